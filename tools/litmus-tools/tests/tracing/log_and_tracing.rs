//! The bridges for the `log` and `tracing` crates.

use crate::*;

fn start(world: &World, bridge: &str) -> Subject {
    Subject::start(world.command(example("traced-logger")).arg(bridge))
}

/// The events that a rule takes from these orders, and the last answer.
fn record(bridge: &str, rule: &str, orders: &[&str]) -> (Trace, i64) {
    let world = World::with_session(&[&format!("enable-event -u {rule}"), "start"]);
    let mut program = start(&world, bridge);
    let answers: Vec<_> = orders.iter().map(|order| program.ask(order)).collect();
    (world.finish(), answers[orders.len() - 1])
}

#[test]
fn a_session_reaches_a_running_user_of_log_which_formats_nothing_until_then() {
    let world = World::new();
    let mut program = start(&world, "log");
    assert_eq!([program.ask("costly"), program.ask("ask")], [0, 0]);
    world.script(&[
        "create s -o out",
        "enable-event -u log:* -x *::till",
        "start",
    ]);
    assert_eq!([program.ask("costly"), program.ask("ask")], [0, 0]);
    program.ask("odd");
    world.trace("enable-event -u log:shop::*");
    assert_eq!([program.ask("costly"), program.ask("ask")], [1, 2]);
    let expected = [
        "log:shop?éé* { msg = \"odd name\", *",
        "log:shop::till { msg = \"sold café\", line = *, file = \"*/logger.rs\" }",
    ];
    assert_like(&world.finish().events, &expected);
}

#[test]
fn both_crates_have_the_same_five_levels() {
    let names = ["ERROR", "WARN", "INFO", "DEBUG", "TRACE"];
    for bridge in ["log", "tracing"] {
        let world = World::with_session(&[]);
        let mut program = start(&world, bridge);
        world.trace("start");
        for level in ["ERR", "WARNING", "INFO", "DEBUG_LINE", "DEBUG"] {
            world.trace(&format!("enable-event -u *:shop --loglevel-only {level}"));
            program.ask("levels");
            world.trace("disable-event -u -a");
        }
        let expected = names.map(|name| format!("{bridge}:shop {{ msg = \"{name}\", line = *"));
        assert_like(&world.finish().events, &expected);
    }
}

#[test]
fn the_programs_own_logger_or_layer_gets_what_it_would_without_the_bridge() {
    for (bridge, own_share) in [("log-beside", 2), ("layer", 5)] {
        let (trace, work) = record(bridge, "*:shop --loglevel INFO", &["levels", "levels"]);
        assert_eq!((trace.events.len(), work), (2 * 3, 2 * own_share));
        assert_eq!(start(&World::new(), bridge).ask("levels"), own_share);
    }
}

#[test]
fn tracing_evaluates_an_unwanted_event_only_once_to_learn_its_types() {
    let world = World::new();
    let mut program = start(&world, "tracing");
    assert_eq!(program.ask("costly"), 0);
    world.script(&["create s -o out", "start"]);
    assert_eq!([(); 3].map(|()| program.ask("costly")), [1, 1, 1]);
    world.trace("enable-event -u tracing:shop::till");
    assert_eq!([(); 2].map(|()| program.ask("costly")), [2, 3]);
    assert_eq!(world.finish().numbers("n"), [1, 2]);
}

#[test]
fn the_fields_of_tracing_keep_their_types_so_that_filters_work() {
    let expected = "tracing:shop { msg = \"3 left\", signed = -1, unsigned = 18446744073709551615, \
        float = 0.5, yes = 1, text = \"café\", _bytes_length = 2, bytes = [ [0] = 0x1, [1] = 0xFF ], \
        debug = \"Some(3)\", wide = \"-170141183460469231731687303715884105728\", a_b = 1, a_b_ = 2, \
        in = 3, line = \"own\", line_ = *, file = \"*/logger.rs\" }";
    assert_like(
        &record("tracing", "tracing:*", &["types"]).0.events,
        &[expected],
    );
    let (trace, _) = record("tracing", "tracing:* -f 'size > 100'", &["sizes", "sizes"]);
    assert_like(&trace.events, &["tracing:shop::scales { size = 500, *"; 2]);
}

#[test]
fn a_span_is_recorded_from_its_creation_to_its_end() {
    let (trace, _) = record("tracing", "tracing:*", &["span"]);
    let span = trace.numbers("span")[0];
    let expected = [
        format!("new {{ item = \"pear\", span = {span}, line = *, file = * }}"),
        format!("enter {{ span = {span} }}"),
        format!("record {{ price = 12, span = {span} }}"),
        format!("exit {{ span = {span} }}"),
        format!("close {{ span = {span} }}"),
    ];
    assert_like(
        &trace.events,
        &expected.map(|it| format!("tracing:shop::sale:{it}")),
    );
    let (trace, _) = record("tracing", "*:exit", &["whole-span"; 2]);
    assert_like(&trace.events, &["tracing:shop::visit:exit *"; 2]);
}

#[test]
fn a_session_that_begins_within_a_span_without_fields_records_the_next_ones_creation() {
    let world = World::new();
    let mut program = start(&world, "layer");
    program.ask("next-span");
    world.script(&["create s -o out", "enable-event -u *:new", "start"]);
    program.ask("next-span");
    assert_like(&world.finish().events, &["tracing:shop::day:new *"]);
}
