//! Programs, daemons and disks that fail.

use std::fs;
use std::os::unix::fs::{MetadataExt, PermissionsExt};
use std::os::unix::process::{CommandExt, ExitStatusExt};

use nix::sys::signal::{kill, Signal};

use crate::*;

#[test]
fn a_program_that_is_killed_within_an_event_loses_only_that_one() {
    for mode in ["--discard", "--overwrite"] {
        let world = World::recording(mode);
        let output = world
            .command(subject())
            .args(["pin", "tick 5", "die"])
            .output()
            .unwrap();
        assert_eq!(output.status.signal(), Some(Signal::SIGKILL as i32));
        let trace = world.finish();
        assert_eq!(
            (trace.ticks(), trace.events.len(), trace.lost),
            (count(0..8), 8, 1)
        );
    }
}

#[test]
fn a_dead_daemon_frees_a_blocked_program_and_a_new_one_takes_over() {
    let world = World::recording(
        "--subbuf-size 4k --blocking-timeout inf --read-timer 3600s --switch-timer 0",
    );
    let mut subject = world.spawn();
    subject.ask("pin");
    subject.ask("tick 512");
    subject.tell("tick 100000");
    world.kill_daemon(Signal::SIGKILL);
    let evaluated = subject.answer();
    assert!((512..=513).contains(&evaluated));
    assert!(world.refusal("status").contains("no current session"));

    fs::remove_dir_all(world.path("out")).unwrap();
    world.script(&["create s -o out", "enable-event -u *:tick", "start"]);
    subject.ask("tick 1");
    assert_eq!(world.finish().ticks(), [evaluated]);
}

#[test]
fn the_state_dump_does_not_wait_for_ever_in_a_full_blocking_channel() {
    let world = World::with_session(&[
        "enable-channel -u channel0 --subbuf-size 4k --num-subbuf 2 --blocking-timeout inf \
         --read-timer 3600s --switch-timer 0",
        "enable-event -u *:tick",
    ]);
    let mut subject = Subject::start(world.command(subject()).env("LITMUS_TRACE_TIMEOUT", "20"));
    until(|| world.trace("list -u").contains("subject:tick"));
    // The tracer's thread must write to the ring that the ticks fill.
    let cpu = subject.ask("pin") as u32;
    for thread in fs::read_dir(format!("/proc/{}/task", subject.pid())).unwrap() {
        let id = thread.unwrap().file_name().into_string().unwrap();
        litmus::support::pin(id.parse().unwrap(), cpu).unwrap();
    }
    world.trace("start");
    subject.ask("tick 256");
    world.trace("enable-event -u litmus_statedump:*");
    assert!(!world
        .trace("regenerate statedump")
        .contains("does not answer"));
    let trace = world.finish();
    assert_eq!((trace.ticks(), trace.events.len()), (count(0..256), 256));
    assert!(trace.lost > 0);
}

#[test]
fn a_daemon_that_hangs_delays_a_program_only_by_the_time_outs() {
    let world = World::recording("--subbuf-size 4k --blocking-timeout 10");
    let mut running = world.spawn();
    kill(world.daemon().unwrap(), Signal::SIGSTOP).unwrap();
    assert_eq!(running.ask("tick 1200"), 1200);
    let output = succeed(
        world
            .command(subject())
            .arg("tick 1")
            .env("LITMUS_TRACE_TIMEOUT", "20"),
    );
    assert_eq!(text(&output.stdout), "0\n");
    kill(world.daemon().unwrap(), Signal::SIGCONT).unwrap();
    let trace = world.finish();
    assert_eq!(trace.events.len() + trace.lost, 1200);
}

#[test]
fn a_program_that_hangs_does_not_hold_up_its_session() {
    let world = World::new();
    succeed(
        world
            .litmus("create s -o out")
            .env("LITMUS_TRACE_TIMEOUT", "50"),
    );
    world.script(&["enable-event -u *:tick", "start"]);
    let mut subject = world.spawn();
    subject.ask("tick 3");
    kill(subject.pid(), Signal::SIGSTOP).unwrap();
    nix::sys::wait::waitpid(subject.pid(), Some(nix::sys::wait::WaitPidFlag::WUNTRACED)).unwrap();
    assert!(world.trace("stop").contains("does not answer"));
    assert_eq!(world.finish().ticks(), [0, 1, 2]);
}

#[test]
fn a_daemon_that_is_told_to_end_writes_out_the_buffers() {
    let world = World::recording("--read-timer 3600s --switch-timer 0");
    let mut subject = world.spawn();
    subject.ask("tick 3");
    world.kill_daemon(Signal::SIGTERM);
    assert_eq!(Trace::read(&world.path("out")).ticks(), [0, 1, 2]);
}

#[test]
fn a_full_disk_loses_events_by_count_and_leaves_a_sound_trace() {
    let world = World::recording("--blocking-timeout inf --switch-timer 0");
    let mut subject = world.spawn();
    subject.ask("pin");
    // A limit on the size of files cuts a write short and then fails it, as a full disk does.
    let limit = |bytes: &str| {
        succeed(
            world
                .command("prlimit")
                .arg(format!("--pid={}", world.daemon().unwrap()))
                .arg(format!("--fsize={bytes}:")),
        );
    };
    limit("100000");
    assert_eq!(subject.ask("tick 100000"), 100_000);
    let output = world.litmus("stop").output().unwrap();
    assert!(
        output.status.code() == Some(1) && text(&output.stderr).contains("cannot write"),
        "{output:?}"
    );
    limit("unlimited");
    world.trace("start");
    subject.ask("tick 10");
    world.litmus("destroy").output().unwrap();
    let trace = Trace::read(&world.path("out"));
    assert!(trace.lost > 0 && trace.ticks().ends_with(&count(100_000..100_010)));
    assert_eq!(trace.events.len() + trace.lost, 100_010);
}

#[test]
fn a_program_that_scribbles_on_its_buffers_harms_neither_the_daemon_nor_the_trace() {
    let world = World::new();
    for (name, mode) in [("a", "--discard"), ("b", "--overwrite"), ("c", "")] {
        world.trace(&format!(
            "create {name} -o {name} {}",
            if mode.is_empty() { "--snapshot" } else { "" }
        ));
        world.trace(&format!(
            "enable-channel -u channel0 --subbuf-size 4k --read-timer 3600s {mode}"
        ));
        world.script(&["enable-event -u subject:*,shop:*", "start"]);
    }
    for seed in 0..12 {
        let scribble = format!("scribble {seed}");
        let answers = world.run(&[
            "types", "shop", "tick 50", "types", "blob 99", &scribble, "tick 50", "shop",
        ]);
        assert_eq!(answers[5], 3);
    }
    world.run(&["messages", "tick 60"]);
    world.trace("snapshot record");
    assert!(world.trace("destroy -a").contains("the program wrote over"));
    for name in ["a", "b", "c"] {
        assert!(
            Trace::read(&world.path(name))
                .numbers("n")
                .ends_with(&count(0..60)),
            "{name}"
        );
        world.trace(&format!("view -t {name}"));
    }
}

#[test]
fn other_users_can_neither_control_nor_read_a_session() {
    let world = World::recording("");
    world.run(&["tick 1"]);
    world.trace("stop");
    world.trace("save -o saved");
    let files = fs::read_dir(world.path("out/ust"))
        .unwrap()
        .map(|file| file.unwrap().path());
    let others = [
        "run",
        "run/control",
        "run/programs",
        "out",
        "out/ust",
        "saved/s.toml",
    ]
    .map(|name| world.path(name));
    for path in files.chain(others) {
        assert_eq!(fs::metadata(&path).unwrap().mode() & 0o077, 0, "{path:?}");
    }
    let open_up = |name: &str, mode| {
        fs::set_permissions(world.path(name), fs::Permissions::from_mode(mode)).unwrap()
    };
    open_up("run", 0o777);
    let output = world.litmus("status").output().unwrap();
    assert!(
        text(&output.stderr).contains("only you can write to"),
        "{output:?}"
    );
    open_up("run", 0o755);
    if !nix::unistd::geteuid().is_root() {
        return eprintln!("skipped the rest: only root can be another user");
    }
    // The daemon itself turns a stranger away, even if the files let one through.
    open_up("", 0o755);
    open_up("run/control", 0o666);
    fs::copy(
        compile("cc", "visitor.c", "visitor", &["-Wl,--as-needed"]),
        world.path("visitor"),
    )
    .unwrap();
    let greeting = |user| {
        let mut result = None;
        // A process that another test is starting may still have the new file open.
        until(|| {
            result = world
                .command(world.path("visitor"))
                .arg("run/control")
                .uid(user)
                .output()
                .ok();
            result.is_some()
        });
        text(&result.unwrap().stdout)
    };
    assert_eq!([0, 65534].map(greeting), ["greeted\n", "turned away\n"]);
}
