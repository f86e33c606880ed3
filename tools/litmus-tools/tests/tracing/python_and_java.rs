//! The bridges for Python's `logging` and `java.util.logging`.

use std::fs;
use std::process::Command;

use crate::installed::installed;
use crate::*;

fn python(world: &World) -> Command {
    let mut command = world.command("python3");
    command.env("PYTHONPATH", installed("lib/python3/dist-packages"));
    command.env_remove("LD_LIBRARY_PATH");
    // From 3.12 on, `fork` warns of the tracer's thread.
    command.env("PYTHONWARNINGS", "ignore::DeprecationWarning");
    command
}

/// `programs/logger.py`, which then does not have to know of the bridge.
fn unchanged(world: &World) -> Command {
    let mut command = python(world);
    command
        .args(["-m", "litmus_trace"])
        .arg(source("logger.py"));
    command
}

/// The running program's events that `list` shows with this option, each with its level.
fn listed(world: &World, option: &str) -> Vec<String> {
    let list = world.trace(&format!("list {option}"));
    let mut events: Vec<_> = list.lines().skip(1).map(|it| it.trim().into()).collect();
    events.sort();
    events
}

#[test]
fn a_session_reaches_a_running_python_program_which_formats_nothing_until_then() {
    let world = World::new();
    let mut program = Subject::start(&mut unchanged(&world));
    program.ask("install");
    assert_eq!(program.ask("costly"), 0);
    world.script(&[
        "create s -o out",
        "enable-event --python shop --loglevel PYTHON_ERROR",
        "start",
    ]);
    program.ask("levels");
    assert_eq!(program.ask("costly"), 0);
    let levels = ["CRIT", "DEBUG", "ERR", "INFO", "WARNING"].map(|it| format!("python:shop  {it}"));
    let mut events = listed(&world, "--python");
    events.dedup();
    assert_eq!(events[..5], levels);
    assert_eq!(events[5..], ["python:shop.till  INFO"]);

    world.trace("enable-event -p -a -x shop");
    assert_eq!(program.ask("costly"), 1);
    world.script(&["enable-event -u camera:*", "disable-event --python -a"]);
    program.ask("levels");
    assert_eq!(program.ask("costly"), 1);
    let rules = &world.json("status")["sessions"][0]["session"]["channels"][0]["rules"];
    assert_eq!(
        [0, 1, 2].map(|n| rules[n]["enabled"] == true),
        [false, false, true]
    );

    let script = fs::read_to_string(source("logger.py")).unwrap();
    let line = 1 + script.lines().position(|it| it.contains("sold")).unwrap();
    let sold = format!(
        "python:shop.till {{ msg = \"sold café 😀\", logger_name = \"shop.till\", funcName = \"costly\", \
        lineno = {line}, int_loglevel = 20, thread = *, threadName = \"MainThread\" }}"
    );
    let level = |level| format!("python:shop {{ msg = \"level {level}\", *");
    assert_like(&world.finish().events, &[level(40), level(50), sold]);
}

#[test]
fn python_records_odd_messages_and_forked_children_and_prints_what_it_would_without_the_bridge() {
    let world = World::with_session(&["add-context -u -t vpid", "enable-event -p -a", "start"]);
    let orders = ["odd", "fork", "configure"];
    let traced = succeed(unchanged(&world).args(orders));
    let plain = succeed(python(&world).arg(source("logger.py")).args(orders));
    assert_eq!(text(&plain.stderr), "WARNING:root:by default\n");
    assert_eq!((traced.stdout, traced.stderr), (plain.stdout, plain.stderr));
    let trace = world.finish();
    let expected = [
        "python:shop *msg = \"*%d* cannot be formatted: *",
        r#"python:shop *msg = "half \\ud800 a pair"*"#,
        "python:shop.\"a\"?éé*msg = \"odd name\"*",
        r#"python:shop *msg = "failed\nTraceback*KeyError: *apple*"#,
        "python:shop *msg = \"child\"*",
        "python:root *msg = \"by default\"*",
    ];
    assert_like(&trace.events, &expected);
    let processes = trace.numbers("vpid");
    assert!(processes[4] != processes[0] && processes[5] == processes[0]);
}

#[test]
fn the_python_handler_obeys_levels_filters_and_its_formatter() {
    let world = World::new();
    let mut record = world.litmus("record -o out --python -f 'int_loglevel != 30' -- python3");
    record.env("PYTHONPATH", installed("lib/python3/dist-packages"));
    succeed(record.arg(source("logger.py")).args(["handler", "levels"]));
    let expected = ["* msg = \"<level 20>\", *", "* msg = \"<level 50>\", *"];
    assert_like(&Trace::read(&world.path("out")).events, &expected);
}

#[test]
fn python_runs_a_module_and_names_a_missing_script() {
    let world = World::new();
    let mut command = python(&world);
    command.args(["-m", "litmus_trace", "-m", "calendar", "2000", "2"]);
    assert!(text(&succeed(&mut command).stdout).contains("February 2000"));
    let output = (python(&world)
        .args(["-m", "litmus_trace", "absent.py"])
        .output())
    .unwrap();
    assert_eq!(output.status.code(), Some(2));
    assert!(text(&output.stderr).starts_with("error: cannot find absent.py\nusage: "));
}

#[test]
fn a_session_reaches_a_running_java_program_that_has_the_handler_only_in_its_configuration() {
    let world = World::new();
    let configuration = "handlers = litmus.jul.TraceHandler\n.level = ALL\n";
    fs::write(world.path("logging.properties"), configuration).unwrap();
    let mut java = world.command("java");
    java.env_remove("LD_LIBRARY_PATH");
    java.args([
        "-XX:TieredStopAtLevel=1",
        "-Djava.util.logging.config.file=logging.properties",
    ]);
    java.arg("-cp").arg(installed("share/java/litmus-jul.jar"));
    let mut program = Subject::start(java.arg(source("Shop.java")));
    assert_eq!(program.ask("costly"), 0);
    world.script(&[
        "create s -o out",
        "enable-event --jul shop --loglevel-only JUL_FINE",
        "start",
    ]);
    program.ask("levels");
    assert_eq!(program.ask("costly"), 0);
    let levels = "DEBUG DEBUG_FUNCTION DEBUG_MODULE DEBUG_SYSTEM ERR INFO WARNING".split(' ');
    let levels: Vec<_> = levels.map(|it| format!("jul:shop  {it}")).collect();
    assert_eq!(listed(&world, "--jul")[..7], levels);

    world.script(&["disable-event --jul shop", "enable-event -j -a"]);
    assert_eq!(program.ask("costly"), 1);
    program.ask("odd");
    let expected = [
        "jul:shop { msg = \"FINE\", * int_loglevel = 500, *",
        "jul:shop.till { msg = \"sold café 😀\", logger_name = \"shop.till\", class_name = \"Shop\", \
        method_name = \"costly\", long_millis = *, int_loglevel = 800, int_threadid = * }",
        "jul:shop { msg = \"\", *",
        "jul:shop.\"a\"?éé* { msg = \"odd name\", *",
        "jul: { msg = \"no name\", logger_name = \"\", *",
        r#"jul:shop { msg = "failed\njava.lang.IllegalStateException: apple\n\tat Shop.odd(*"#,
    ];
    assert_like(&world.finish().events, &expected);
}
