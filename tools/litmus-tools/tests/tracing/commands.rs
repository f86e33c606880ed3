//! The subcommands that other tests do not cover.

use std::fs;

use serde_json::json;

use crate::*;

#[test]
fn record_takes_the_command_and_its_children_only_and_passes_on_its_status() {
    let world = World::new();
    let mut bystander = world.spawn();
    let script = format!(
        "'{}' 'tick 2'; \"$0\" trace log --loglevel err two words; exit 7",
        subject().display()
    );
    let mut command = world.litmus("record -o out -x litmus_statedump:* -t procname -- sh -c");
    let output = command.args([&script, LITMUS]).output().unwrap();
    assert_eq!(
        (output.status.code(), text(&output.stdout)),
        (Some(7), "2\n".into())
    );
    assert!(
        text(&output.stderr).contains("3 events written, 0 lost"),
        "{output:?}"
    );
    let trace = Trace::read(&world.path("out"));
    assert_eq!(
        trace.events[2],
        "litmus_log:event { procname = \"litmus\" }, { msg = \"two words\" }"
    );
    assert_eq!(bystander.ask("tick 1"), 0);

    assert!(world
        .refusal("record -o out -- true")
        .contains("already holds a trace"));
    assert!(world
        .refusal("record -o new -- ./missing")
        .contains("cannot run ./missing"));
    assert!(!world.path("new").exists());
}

#[test]
fn record_ends_its_own_session_when_the_command_has_made_another() {
    let world = World::new();
    let script = "\"$0\" trace create inner --no-output && \"$0\" trace log word";
    let mut command = world.litmus("record -o out -e litmus_log:* -- sh -c");
    let report = text(&succeed(command.args([script, LITMUS])).stderr);
    assert!(report.contains("session sh: 1 events written"), "{report}");
}

#[test]
fn the_daemon_starts_for_the_first_session_and_leaves_after_the_last() {
    let world = World::new();
    assert_eq!(world.json("list")["sessions"], json!([]));
    assert_eq!(
        world.json("log nobody listens"),
        json!({ "enabled": false })
    );
    assert!(!world.path("run/daemon.pid").exists());
    let racers = ["a", "b", "c"].map(|name| {
        world
            .litmus(&format!("--json create {name}"))
            .stdout(std::process::Stdio::null())
            .spawn()
            .unwrap()
    });
    assert!(racers.map(|mut racer| racer.wait().unwrap().success()) == [true; 3]);
    world.trace("set-session b");
    let list = world.trace("list");
    assert!(
        list.lines().count() == 3
            && list.contains("b [inactive, current] ")
            && list.contains("home/litmus-traces/a-"),
        "{list}"
    );
    world.trace("destroy");
    assert!(world.refusal("start").contains("no current session"));
    world.trace("destroy --all");
    until(|| world.daemon().is_none());
}

#[test]
fn list_shows_the_tracepoints_of_running_programs() {
    let world = World::new();
    let subject = world.spawn();
    let list = world.trace("list -u --fields");
    assert!(
        list.starts_with(&format!("subject ({})\n", subject.pid())),
        "{list}"
    );
    assert!(
        list.contains(
            "  shop:fail  ERR\n    size: i32\n    name: string\n    twice: i32, for filters only\n"
        ),
        "{list}"
    );
}

#[test]
fn mistakes_are_refused_with_their_cause() {
    let world = World::with_session(&["enable-channel -u c"]);
    let mistakes = [
        ("create s", "exists already"),
        ("create t -o out", "session s writes to"),
        ("create ../t", "cannot name a session"),
        ("start t", "no session \"t\""),
        ("enable-channel -u a/b", "cannot name a channel"),
        ("enable-channel -u c --overwrite", "options cannot change"),
        (
            "enable-channel -u d --overwrite --blocking-timeout 5",
            "cannot block",
        ),
        ("enable-channel -u d --subbuf-size 99G", "more than 4 GiB"),
        ("enable-channel -u d --subbuf-size 4x", "a size is"),
        ("enable-channel -u d -W 2", "needs one on their size"),
        ("enable-channel -u d --notify-at 0", "from 1 to 100"),
        ("enable-event -u -c d x", "no channel \"d\""),
        ("enable-event -u x --loglevel loud", "unknown log level"),
        ("disable-event -u -c c x", "no rule for \"x\""),
        ("add-context -u -t perf:thread:cycles", "the contexts are"),
        ("track -u --pid", "either process ids"),
        ("snapshot record", "not created with --snapshot"),
        ("create t -U net://lab/../x", "cannot name a folder"),
        ("create t -U net://lab --snapshot", "not to a relay"),
        ("create t --live=5", "from 1 ms"),
        ("relay -C ftp://lab", "is not a URL"),
        ("view -t run", "no CTF trace"),
    ];
    for (line, cause) in mistakes {
        assert!(
            world.refusal(line).contains(cause),
            "{line}: {}",
            world.refusal(line)
        );
    }
    let output = world.litmus("--json start t").output().unwrap();
    assert!(text(&output.stdout).starts_with("{\"error\":\"there is no session"));
}

#[test]
fn a_saved_session_comes_back_as_it_was() {
    let world = World::with_session(&[
        "enable-channel -u c --subbuf-size 5000 --num-subbuf 3 --blocking-timeout inf -C 1M -W 2 --notify-at 50",
        "add-context -u -t job,vtid",
        "enable-event -u -c c shop:* -x shop:fail --loglevel info -f 'name != \"p*\"'",
        "enable-event -u gone",
        "disable-event -u gone",
        "untrack -u --pid 1",
    ]);
    let session = || world.json("status")["sessions"][0]["session"].clone();
    let before = session();
    assert_eq!(
        (
            &before["channels"][0]["subbuf_size"],
            &before["channels"][0]["num_subbuf"]
        ),
        (&json!(8192), &json!(4))
    );
    world.trace("save");
    assert!(world.refusal("save s").contains("--force"));
    assert!(world.refusal("load s").contains("--force"));
    world.trace("destroy");
    world.trace("load s");
    assert_eq!(session(), before);
    world.trace("load --force");
    world.trace("start");
    world.run(&["shop"]);
    assert_eq!(world.finish().numbers("size"), [2]);
}

/// Every later version must read this.
const FORMAT_1: &str = "format = 1
[session]
name = 'kept'
output = 'out'
active = true
[[session.channels]]
contexts = ['procname']
[[session.channels.rules]]
pattern = 'shop:*'
loglevel_only = 'ERR'
";

#[test]
fn a_file_of_format_1_loads_and_a_bad_one_is_refused_with_its_line() {
    let world = World::new();
    let mistakes = [
        ("format = 1", "format = 2", "has format 2"),
        ("pattern", "patern", "kept.toml:9: unknown field `patern`"),
        ("ERR", "LOUD", "unknown log level"),
    ];
    for (right, wrong, cause) in mistakes {
        fs::write(world.path("kept.toml"), FORMAT_1.replace(right, wrong)).unwrap();
        assert!(
            world.refusal("load -i kept.toml").contains(cause),
            "{wrong}"
        );
    }
    fs::write(
        world.path("kept.toml"),
        format!("\u{feff}{}", FORMAT_1.replace('\n', "\r\n")),
    )
    .unwrap();
    world.trace("load -i kept.toml --override-name new");
    world.run(&["shop"]);
    assert_eq!(
        world.finish().events,
        ["shop:fail { procname = \"subject\" }, { size = 1, name = \"apple\" }"]
    );
}

#[test]
fn view_shows_what_is_left_of_a_damaged_trace() {
    let world = World::recording("--switch-timer 0");
    let mut subject = world.spawn();
    let path = world.path(&format!("out/ust/channel0_0-{}", subject.ask("pin")));
    for _ in 0..2 {
        subject.ask("tick 2");
        world.script(&["stop", "start"]);
    }
    world.trace("stop");
    assert_eq!(world.trace("view --viewer babeltrace2").lines().count(), 4);
    let bytes = fs::read(&path).unwrap();
    fs::write(&path, &bytes[..bytes.len() - 1]).unwrap();
    let output = world.litmus("view").output().unwrap();
    assert_eq!(
        (output.status.code(), text(&output.stdout).lines().count()),
        (Some(1), 2)
    );
    assert!(text(&output.stderr).contains("cut short"));
}
