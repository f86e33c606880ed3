//! The kernel's records in sessions, and snapshots on deadline misses.

use std::fs;
use std::path::Path;

use serde_json::Value;

use crate::runs::{assert_one_timeline, camera};
use crate::*;

const SCRIPT: &str = include_str!("kernel.sh");
/// Each one's name, its further keys, and its rules for the kernel.
const SESSIONS: [(&str, &str, &str); 3] = [
    (
        "all",
        "",
        "{ pattern = 'sched_trace:*' }, { pattern = 'overhead:sched_*' }, \
         { pattern = 'overhead:release_latency' }, { pattern = 'overhead:typo' }",
    ),
    (
        "long",
        "live_timer = 100000",
        "{ pattern = 'sched_trace:completion', filter = 'executed > 24000000 && job > 1' }, \
         { pattern = 'sched_trace:name', filter = 'name == \"other*\"' }",
    ),
    (
        "box",
        "mode = 'snapshot'\nsnapshots_on_miss = 9",
        "{ pattern = 'sched_trace:switch_*' }",
    ),
];

fn named<'a>(trace: &'a Trace, name: &'a str) -> impl Iterator<Item = (&'a str, i64)> {
    let all = trace
        .events
        .iter()
        .map(String::as_str)
        .zip(trace.times.iter().copied());
    all.filter(move |(event, _)| event.split(' ').next() == Some(name))
}

#[test]
fn in_a_guest_sessions_share_the_kernels_records_count_its_losses_and_catch_a_deadline_miss() {
    let world = World::new();
    fs::create_dir(world.path("sessions")).unwrap();
    for (name, keys, rules) in SESSIONS {
        let file = format!(
            "format = 1\n[session]\nname = '{name}'\noutput = '../{name}'\nactive = true\n{keys}\n\
             channels = [{{ domain = 'kernel', rules = [{rules}] }}, \
             {{ subbuf_size = 4096, contexts = ['vtid', 'job'], rules = [{{ pattern = 'camera:*' }}] }}]"
        );
        fs::write(world.path(&format!("sessions/{name}.toml")), file).unwrap();
    }
    let mut command = world.command(LITMUS);
    command.args("vm --exact --plugin GSN-EDF --timeout 600s -- sh -c".split(' '));
    succeed(command.args([SCRIPT, "sh"]).arg(camera()));
    let read = |name: &str| text(&fs::read(world.path(name)).unwrap());
    assert!(read("ftcat.txt").contains("a session of `litmus trace` is reading it"));

    let all = Trace::read(&world.path("all"));
    assert_eq!(assert_one_timeline(&all, 0), 30);
    assert!(all
        .events
        .iter()
        .any(|it| it.contains("wcet = 10000000, period = 50000000")));
    assert!(named(&all, "overhead:release_latency").count() >= 10);
    assert_eq!(named(&all, "overhead:cxs_start").count(), 0);
    let is_slow = |event: &&String| event.contains("name = \"denoise\", frame = 7");
    let slow = all.events.iter().find(is_slow).unwrap();
    let [pid, job] = ["vtid", "job"].map(|name| number_in(slow, name).unwrap());
    // The kernel writes a release ahead of its time, and the trace has it at that time.
    let mut releases = named(&all, "sched_trace:release");
    let (release, at) = releases
        .find(|it| number_in(it.0, "job") == Some(job))
        .unwrap();
    assert_eq!(number_in(release, "release"), Some(at));
    let long = Trace::read(&world.path("long/kernel"));
    assert_eq!(long.numbers("job"), [job]);
    assert_eq!(read("live.txt"), world.trace("view -t long"));

    let destroyed: Value = serde_json::from_str(&read("destroyed.json")).unwrap();
    let [of_all, of_box] = [0, 1].map(|index| &destroyed["sessions"][index]);
    assert_eq!(of_all["total"]["written"], all.events.len());
    assert_eq!(of_all["unmatched"][0]["pattern"], "overhead:typo");
    // A slow host can make the first jobs late too, since they wait for the program's files.
    let notice = of_box["notices"].as_array().unwrap().last().unwrap();
    let (miss, folder) = notice["text"]
        .as_str()
        .unwrap()
        .split_once(": see ")
        .unwrap();
    assert!(
        miss.starts_with(&format!("job {pid}.{job} missed its deadline by ")),
        "{miss}"
    );
    let snapshot = Trace::read(Path::new(folder));
    let mut ends = named(&snapshot, "sched_trace:switch_away");
    assert!(snapshot.events.contains(slow) && ends.any(|it| number_in(it.0, "job") == Some(job)));

    let (small, status) = (Trace::read(&world.path("small")), read("status.txt"));
    let counts = status
        .lines()
        .find(|line| line.contains("sched_trace0"))
        .unwrap();
    let counts = Vec::from_iter(
        counts
            .split_whitespace()
            .filter_map(|it| it.parse::<usize>().ok()),
    );
    assert!(
        small.lost > 0 && counts.ends_with(&[small.events.len(), small.lost]),
        "{status}"
    );
    let recorded = Trace::read(&world.path("recorded/kernel"));
    assert!(recorded.numbers("job").starts_with(&[1, 2, 3]));
}

#[test]
fn on_a_stock_kernel_its_events_are_listed_and_refused() {
    let world = World::with_session(&[]);
    let list = world.trace("list -k --fields");
    for part in [
        "  sched_trace:release  INFO\n    pid: u16\n    job: u32\n    release: u64\n    deadline: u64\n",
        "  sched_trace:lock_wait  INFO\n",
        "  overhead:cxs_end  DEBUG_SYSTEM\n",
    ] {
        assert!(list.contains(part), "{list}");
    }
    for (line, cause) in [
        ("enable-channel -k c --blocking-timeout 5", "never waits"),
        ("enable-channel -k c --overwrite", "only a snapshot session"),
        ("add-context -k -t job", "take no contexts"),
        ("track -k --pid 1", "pid == "),
        ("disable-channel -k c", "no kernel channel"),
        ("create t --on-miss", "--snapshot"),
        ("enable-event -k --python shop", "cannot be used with"),
        ("disable-event -k --jul shop", "cannot be used with"),
        ("list -k --python", "cannot be used with"),
    ] {
        assert!(world.refusal(line).contains(cause), "{line}");
    }
    if !litmus::status::is_available() {
        for line in [
            "enable-event -k -a",
            "create t --snapshot --on-miss",
            "record -o both --python -k sched_trace:* -- true",
        ] {
            assert!(
                world.refusal(line).contains("need the litmus-rs kernel"),
                "{line}"
            );
        }
    }
}
