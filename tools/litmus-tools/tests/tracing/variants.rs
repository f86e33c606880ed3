//! The remaining field types, levels and ways to link, from C and from Rust.

use std::path::Path;

use nix::sys::signal::{kill, Signal};

use crate::installed::installed;
use crate::*;

/// Written by hand from the values in the programs.
const TYPES: &str = "variants:types { yes = 1, size = 18446744073709551615, \
    offset = -9223372036854775808, huge = ( \"Huge\" : container = 18446744073709551615 ), \
    bytes = [ [0] = -1, [1] = 127 ], floats = [ [0] = 0.25, [1] = -8 ], \
    network_hex_array = [ [0] = 0x100, [1] = 0x201 ], \
    _hex_sequence_length = 2, hex_sequence = [ [0] = 0x1, [1] = 0x102 ], \
    _network_sequence_length = 2, network_sequence = [ [0] = 256, [1] = 513 ] }";

fn record(world: &World, program: &Path) -> (Vec<String>, String) {
    world.script(&[
        "create s -o out",
        "enable-event -u -a -x litmus_statedump:*",
        "start",
    ]);
    let output = succeed(&mut world.command(program));
    (world.finish().events, text(&output.stdout))
}

#[test]
fn babeltrace_reads_the_other_types_and_every_level_from_a_static_c_program() {
    let world = World::new();
    let mut cc = world.command("cc");
    cc.args(["-static", "-Wall", "-Wextra", "-Werror"])
        .arg(source("variants.c"));
    cc.arg("-I").arg(installed("include"));
    succeed(cc.arg(installed("lib/liblitmus.a")));
    let (events, _) = record(&world, &world.path("a.out"));
    let expected = [
        TYPES,
        "variants:late { a = -2, b = 0xBEEF, c = 0.25, d = -0.5, _e_length = 2, e = [ [0] = 1, [1] = 258 ] }",
        "litmus_tracef:event { msg = \"2 said\" }",
        "litmus_tracelog:NOTICE { * func = \"say\", msg = \"2 said\" }",
    ];
    assert_like(&events[..4], &expected);

    // babeltrace2 has names of its own for LTTng's numbers.
    let output = succeed(
        world
            .command("babeltrace2")
            .args(["--fields=loglevel", "out"]),
    );
    let lines: Vec<_> = text(&output.stdout)
        .lines()
        .skip(4)
        .map(String::from)
        .collect();
    assert_eq!(lines.len(), 15);
    for (number, line) in lines.iter().enumerate() {
        let name = line
            .split_once("TRACE_")
            .unwrap()
            .1
            .split(' ')
            .next()
            .unwrap();
        let like =
            format!("* TRACE_{name} ({number}) litmus_tracelog:{name}: *\"level {number}\" }}");
        assert_like(std::slice::from_ref(line), &[like]);
    }
}

#[test]
fn babeltrace_reads_the_other_types_from_rust_where_only_a_long_message_allocates() {
    let (events, allocations) = record(&World::new(), &example("traced-variants"));
    let expected = [
        TYPES,
        "litmus_tracef:event { msg = \"[1, 258]\" }",
        "litmus_tracelog:NOTICE *",
        "litmus_tracef:event *",
    ];
    assert_like(&events, &expected);
    assert_eq!(allocations, "0 true\n");
}

#[test]
fn a_library_in_rust_is_recorded_beside_its_host_and_may_be_closed() {
    let world = World::with_session(&["enable-event -u plugin:*,*:tick", "start"]);
    let mut subject = world.spawn();
    std::os::unix::fs::symlink(example("libtraced_plugin.so"), world.path("plugin.so")).unwrap();
    for _ in 0..2 {
        assert_eq!(subject.ask("plugin ./plugin.so"), 0);
        assert!(subject.ask("fork 1") > 0);
        world.script(&["stop", "start"]);
    }
    let round = ["plugin:life { stage = \"visit\" }", "subject:tick *"];
    assert_like(&world.finish().events, &round.repeat(2));
}

#[test]
fn a_tracepoint_does_not_wait_for_a_thread_that_has_the_tracers_lock() {
    let world = World::recording("");
    let mut subject = world.spawn();
    let daemon = world.daemon().unwrap();
    kill(daemon, Signal::SIGSTOP).unwrap();
    // With the lock, the defining thread waits for an answer that cannot come.
    let definer = subject.ask("define");
    let call = format!("/proc/{}/task/{definer}/syscall", subject.pid());
    let polls = || {
        let call = std::fs::read_to_string(&call).unwrap();
        call.starts_with(&format!("{} ", nix::libc::SYS_poll))
    };
    until(polls);
    assert_eq!(subject.ask("tick 3"), 3);
    until(polls);
    kill(daemon, Signal::SIGCONT).unwrap();
    assert_eq!(world.finish().ticks(), count(0..3));
}
