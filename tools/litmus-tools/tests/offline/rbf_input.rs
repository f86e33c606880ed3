//! What `rbf-trace` reads: every dialect, and damaged traces.

use std::collections::BTreeMap;
use std::fs;

use serde_json::{json, Value};

use crate::support::{reference, succeed, Scratch};

/// A thread's name, ID and `prio`.
pub type Thread<'a> = (&'a str, u32, i32);
pub const IDLE: Thread = ("swapper/0", 0, 120);

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Dialect {
    Kernel,
    Systrace,
    Short,
    Raw,
    Perf,
}

/// Writes the text of a trace of CPU 0. Times are microseconds after second 100.
pub struct Text {
    dialect: Dialect,
    pub lines: Vec<String>,
}

impl Text {
    pub fn new(dialect: Dialect) -> Self {
        let lines = Vec::new();
        Self { dialect, lines }
    }

    fn event(&mut self, at: u64, (name, pid, _): Thread, event: &str, fields: String) {
        let at = format!("{}.{:06}", 100 + at / 1_000_000, at % 1_000_000);
        self.lines.push(match self.dialect {
            Dialect::Kernel => format!("{name:>16}-{pid:<7} [000] d..2. {at}: {event}: {fields}\n"),
            Dialect::Systrace => {
                format!("{name}-{pid} (-----) [000] dn.3 {at}: {event}: {fields}\n")
            }
            Dialect::Perf => {
                format!("{name:>16} {pid:>5} [000] {at}000:  sched:{event}: {fields}\n")
            }
            _ => format!("{name:>16}-{pid:<5} [000] {at}: {event}:     {fields}\n"),
        });
    }

    pub fn wake(&mut self, at: u64, event: &str, thread @ (name, pid, prio): Thread) {
        let fields = match self.dialect {
            Dialect::Short | Dialect::Perf => format!("{name}:{pid} [{prio}] CPU:000"),
            Dialect::Raw => format!("comm={name} pid={pid} prio={prio} success=1 target_cpu=0"),
            _ => format!("comm={name} pid={pid} prio={prio} target_cpu=000"),
        };
        self.event(at, thread, event, fields);
    }

    pub fn switch(&mut self, at: u64, from: Thread, state: &str, to: Thread) {
        let long = |side, (name, pid, prio): Thread| {
            format!("{side}_comm={name} {side}_pid={pid} {side}_prio={prio}")
        };
        let short = |(name, pid, prio): Thread| format!("{name}:{pid} [{prio}]");
        let (previous, next) = (long("prev", from), long("next", to));
        let number =
            BTreeMap::from([("R", 0), ("R+", 4096), ("S", 1), ("D", 130), ("X", 64)])[state];
        let fields = match self.dialect {
            Dialect::Short | Dialect::Perf => format!("{} {state} ==> {}", short(from), short(to)),
            Dialect::Raw => format!("{previous} prev_state={number} {next}"),
            _ => format!("{previous} prev_state={state} ==> {next}"),
        };
        self.event(at, from, "sched_switch", fields);
    }

    /// A whole cycle on an idle CPU.
    pub fn cycle(&mut self, at: u64, thread: Thread, cost: u64, state: &str) {
        self.wake(at, "sched_wakeup", thread);
        self.switch(at, IDLE, "R", thread);
        self.switch(at + cost, thread, state, IDLE);
    }

    /// Every 10 ms thread 2 runs for 3 ms, and thread 1 preempts it for 1 ms.
    pub fn of_pair(dialect: Dialect, names: [&str; 2]) -> Self {
        let (mut text, high, low) = (Self::new(dialect), (names[0], 1, 9), (names[1], 2, 19));
        for at in (0..30).map(|job| job * 10_000) {
            text.wake(at, "sched_wakeup", low);
            text.switch(at, IDLE, "R", low);
            text.wake(at + 2000, "sched_wakeup", high);
            text.switch(at + 2000, low, "R+", high);
            text.switch(at + 3000, high, "D", low);
            text.switch(at + 4000, low, "S", IDLE);
        }
        text
    }

    pub fn read(&self, flags: &str) -> Value {
        read(self.lines.concat(), flags).0
    }
}

/// The JSON, and the warnings.
fn read(trace: impl AsRef<[u8]>, flags: &str) -> (Value, String) {
    let said = (Scratch::new().with("t", trace)).run(&format!("rbf-trace t --json {flags}"));
    (serde_json::from_str(&said.out).unwrap(), said.err)
}

/// One member of every task, by its JSON pointer.
pub fn each(json: &Value, member: &str) -> Value {
    let tasks = json["tasks"].as_array().unwrap().iter();
    (tasks.map(|task| {
        task.pointer(&format!("/{member}"))
            .cloned()
            .unwrap_or_default()
    }))
    .collect()
}

fn pair() -> Text {
    Text::of_pair(Dialect::Kernel, ["high", "low"])
}

#[test]
fn every_dialect_gives_the_same_models_whatever_the_names() {
    let mut expected = pair().read("");
    assert_eq!(each(&expected, "bound"), json!([1_000_000, 4_000_000]));
    let names = [
        ["Web Content", "kworker/u8:1-ev"],
        ["a-1 [002] b", "[0] 1.5: x"],
        [" sched_switch: ", "x:7 y"],
        ["a prev_pid=7", "b pid=3 ==> c"],
        ["#1 (é)", "LOST 5 EVENTS"],
    ];
    for dialect in [
        Dialect::Kernel,
        Dialect::Systrace,
        Dialect::Short,
        Dialect::Raw,
        Dialect::Perf,
    ] {
        for names in names {
            // The short form cannot tell a name's first blank from the padding.
            let names = names.map(|it| {
                if matches!(dialect, Dialect::Short | Dialect::Perf) {
                    it.trim()
                } else {
                    it
                }
            });
            (0..2).for_each(|task| expected["tasks"][task]["name"] = names[task].into());
            assert!(
                Text::of_pair(dialect, names).read("") == expected,
                "{dialect:?} {names:?}"
            );
        }
    }
}

#[test]
fn encodings_pipes_and_foreign_lines_change_nothing() {
    let (text, expected) = (pair().lines.concat(), pair().read(""));
    let utf16 = format!("\u{feff}{text}")
        .encode_utf16()
        .flat_map(u16::to_le_bytes)
        .collect();
    let quoted = format!(
        "sh-9 [000] ..... 99.0: tracing_mark_write: {}",
        pair().lines[1]
    );
    let forms: [Vec<u8>; 5] = [
        format!("\u{feff}{}", text.replace('\n', "\r\n")).into(),
        text.replace('\n', "\r").into(),
        utf16,
        text.trim_end().into(),
        format!(
            "# tracer: nop\n{quoted}{}\n\n{text}</html>",
            "x".repeat(300_000)
        )
        .into(),
    ];
    for (form, bytes) in forms.iter().enumerate() {
        assert!(
            read(bytes, "") == (expected.clone(), String::new()),
            "form {form}"
        );
    }
    let scratch = Scratch::new().with("t", &text);
    for line in [
        "rbf-trace - <t",
        "gzip <t | rbf-trace -",
        "split -l 100 t; rbf-trace xab xaa",
    ] {
        let json: Value =
            serde_json::from_str(&scratch.run(&format!("{line} --json")).out).unwrap();
        assert!(json == expected, "{line}");
    }
    let latin = text
        .replace("high", "h~gh")
        .bytes()
        .map(|it| if it == b'~' { 0xef } else { it })
        .collect::<Vec<_>>();
    assert_eq!(
        each(&read(latin, "").0, "name"),
        json!(["h\u{fffd}gh", "low"])
    );
}

#[test]
fn zstd_may_have_skippable_frames_or_stop_short_but_not_fail_its_checksum() {
    let frame = |lines: &[String]| {
        let level = ruzstd::encoding::CompressionLevel::Fastest;
        ruzstd::encoding::compress_to_vec(lines.concat().as_bytes(), level)
    };
    let lines = pair().lines;
    let skippable = b"\x50\x2a\x4d\x18\x04\0\0\0size".to_vec();
    let mut bytes = [skippable, frame(&lines[..60]), frame(&lines[60..])].concat();
    assert!(read(&bytes, "") == (pair().read(""), String::new()));

    let (json, warnings) = read(&bytes[..bytes.len() - 20], "");
    assert_eq!(each(&json, "arrivals"), json!([10, 10]));
    assert!(warnings.contains("stops short"), "{warnings}");

    *bytes.last_mut().unwrap() ^= 1;
    let complaint = Scratch::new().with("t", bytes).fail("rbf-trace t", 2);
    assert!(complaint.contains("checksum is wrong"), "{complaint}");
}

#[test]
fn a_trace_may_begin_and_end_anywhere() {
    let lines = pair().lines;
    for first in 0..6 {
        let text = lines[first..].concat();
        let (json, warnings) = read(&text[..text.len() - 60], "");
        let late = [first > 2, first > 0].map(u64::from);
        assert_eq!(each(&json, "arrivals"), json!([30 - late[0], 29 - late[1]]));
        assert_eq!(json["tasks"][1]["dropped"]["partial"], 1 + late[1]);
        assert_eq!(each(&json, "periodic/wcet"), json!([1_000_000, 3_000_000]));
        assert_eq!(each(&json, "inconclusive"), json!([null, null]));
        assert!(warnings.contains("the last line is cut off"), "{warnings}");
    }
}

#[test]
fn lost_events_make_bounds_inconclusive_and_spoil_no_model() {
    let markers = [
        "CPU:0 [LOST 24 EVENTS]\n",
        "CPU:0 [24 EVENTS DROPPED]\n",
        "##### CPU 0 buffer started ####\n",
        "  perf 7 [000] 100.1: PERF_RECORD_LOST lost 24\n",
        "  low-2 [000] d..2. 100.1: sched_switch: prev_comm=low prev_p\n",
    ];
    for marker in markers {
        let mut text = pair();
        text.lines.splice(62..86, [marker.to_owned()]);
        let (json, warnings) = read(text.lines.concat(), "");
        assert_eq!(each(&json, "arrivals"), json!([26, 25]), "{marker}");
        assert_eq!(each(&json, "dropped/broken"), json!([0, 1]));
        assert_eq!(
            each(&json, "periodic/period"),
            json!([10_000_000, 10_000_000])
        );
        assert_eq!(each(&json, "periodic/wcet"), json!([1_000_000, 3_000_000]));
        assert_eq!(each(&json, "bound"), json!([null, null]));
        assert!(warnings.contains("lost events"), "{warnings}");
    }
    // Without a marker, only a sequence that cannot be gives the loss away.
    let mut text = pair();
    text.lines.remove(62);
    let reasons = json!([
        "it has lost events",
        "a thread that can delay it has lost events"
    ]);
    assert_eq!(each(&text.read(""), "inconclusive"), reasons);
    let twice = pair().lines.concat().repeat(2);
    assert_eq!(each(&read(twice, "").0, "bound"), json!([null, null]));
}

#[test]
fn a_wake_up_of_a_running_thread_is_no_arrival_and_a_reused_id_is_another_thread() {
    let (mut text, old, new) = (Text::new(Dialect::Kernel), ("old", 5, 120), ("new", 5, 120));
    text.wake(0, "sched_wakeup", old);
    text.switch(0, IDLE, "R", old);
    text.wake(40, "sched_wakeup", old);
    text.switch(100, old, "S", IDLE);
    text.cycle(1000, old, 70, "X");
    text.cycle(2000, new, 30, "S");
    // The end of this one is not in the trace.
    text.wake(3000, "sched_wakeup_new", ("newer", 5, 120));
    let json = text.read("");
    assert_eq!(each(&json, "name"), json!(["old", "new", "newer"]));
    assert_eq!(each(&json, "arrivals"), json!([2, 1, 0]));
    assert_eq!(each(&json, "max_cost"), json!([100_000, 30_000, 0]));
    assert_eq!(each(&json, "dropped/wakeups"), json!([1, 0, 0]));
}

#[test]
fn sched_waking_or_else_the_switch_stands_in_for_a_wake_up() {
    let (text, expected) = (pair().lines.concat(), pair().read(""));
    assert!(read(text.replace("sched_wakeup", "sched_waking"), "").0 == expected);
    let both = pair()
        .lines
        .into_iter()
        .map(|line| match line.contains("sched_wakeup") {
            true => line.replace("sched_wakeup", "sched_waking") + &line,
            false => line,
        });
    assert!(read(both.collect::<String>(), "").0 == expected);

    let (json, warnings) = read(text.replace("sched_wakeup", "other"), "");
    assert_eq!(
        each(&json, "periodic/period"),
        json!([10_000_000, 10_000_000])
    );
    assert_eq!(each(&json, "bound"), json!([null, null]));
    assert!(
        warnings.contains("record sched_switch, sched_wakeup"),
        "{warnings}"
    );
}

#[test]
fn yaml_is_read_in_each_style() {
    let events = (0..30).flat_map(|job| {
        let kinds = [
            ("Activation", 0),
            ("Dispatch", 1),
            ("Preemption", 5),
            ("Restore", 9),
            ("Deactivation", 15),
        ];
        kinds.map(|(kind, at)| (kind, 2_000_000 + job * 10_000_000 + at))
    });
    let styles = [
        "- etype: KIND\n  pid: 1\n  instant: AT\n",
        "-   instant:\r\n      ns: AT # late\r\n    more: [1, {a: 2}]\r\n    pid: 1\r\n    etype: !KIND\r\n",
        "- {\"etype\": \"KIND\", \"pid\": 1, \"instant\": AT}\n",
    ];
    for style in styles {
        let entries = events
            .clone()
            .map(|(kind, at)| style.replace("KIND", kind).replace("AT", &at.to_string()));
        let text = format!("---\n{}", entries.collect::<String>());
        let task = &read(&text, "").0["tasks"][0];
        let periodic = json!({"period": 10_000_000, "offset": 2_000_000, "jitter": 0, "wcet": 10});
        assert_eq!(
            (&task["arrivals"], &task["periodic"]),
            (&json!(30), &periodic)
        );
        let steps = json!([{"delta": 0, "cost": 0}, {"delta": 1, "cost": 10}, {"delta": 10_000_001, "cost": 20}]);
        assert_eq!(
            task["rbf"].as_array().unwrap()[..3],
            steps.as_array().unwrap()[..]
        );
        for cut in [4, 12, 25] {
            let (json, warnings) = read(&text[..text.len() - cut], "");
            assert!(
                each(&json, "arrivals") == json!([29]) && warnings.contains("cut off"),
                "{cut} {style}"
            );
        }
    }
}

#[test]
fn what_is_no_trace_is_refused_with_the_cause() {
    let entry = "- {etype: Exit, pid: 1, instant: 0}\n";
    let cases = [
        (String::new(), "t: it is empty"),
        ("hello\n".into(), "help: record sched_switch"),
        (
            pair().lines.concat().replace("100.", "100"),
            "line 1: the timestamp is not in seconds",
        ),
        (
            entry.replace("Exit", "Nap") + entry,
            "line 1: the `etype` \"Nap\" is none of",
        ),
        (
            entry.to_owned() + &entry.replace('0', "1.5"),
            "line 2: the `instant` \"1.5\"",
        ),
        (
            entry.replace("pid", "tid") + entry,
            "line 1: the event has no `pid`",
        ),
        ("etype: Exit\n".into(), "expected a list entry"),
        ("PERFILE2\0".into(), "perf script"),
        ("\x7fELF\0".into(), "it looks like a program"),
        ("\x17\x08\x44tracing6\0".into(), "trace-cmd"),
    ];
    for (text, problem) in cases {
        let complaint = Scratch::new().with("t", text).fail("rbf-trace t", 2);
        assert!(complaint.contains(problem), "{complaint}");
    }
}

#[test]
fn switches_in_real_traces_equal_a_plain_count() {
    let Some(folder) = reference("ftrace") else {
        return;
    };
    let files = [
        "kernel-text.txt",
        "systrace.html",
        "trace-cmd-raw-fields.txt",
        "trace-cmd-plugin-form.txt",
        "trace.dat",
    ];
    for file in files {
        let text = match file {
            "trace.dat" => succeed(&folder, "trace-cmd report -R trace.dat").out,
            _ => fs::read_to_string(folder.join(file)).unwrap(),
        };
        let mut counts = BTreeMap::<u64, [u64; 2]>::new();
        for line in text.lines().filter(|line| line.contains(" sched_switch: ")) {
            for (side, key) in ["prev_pid=", "next_pid="].into_iter().enumerate() {
                let pid = match line.split_once(key) {
                    Some((_, rest)) => rest.split(' ').next(),
                    None => line
                        .split(" ==> ")
                        .nth(side)
                        .and_then(|it| it.rsplit_once(" [")?.0.rsplit(':').next()),
                };
                counts.entry(pid.unwrap().parse().unwrap()).or_default()[side] += 1;
            }
        }
        counts.remove(&0);
        assert!(counts.len() > 5, "{file}");
        let json: Value =
            serde_json::from_str(&succeed(&folder, &format!("rbf-trace {file} --json")).out)
                .unwrap();
        let mut found = BTreeMap::<u64, [u64; 2]>::new();
        for task in json["tasks"].as_array().unwrap() {
            let [pid, away, to] =
                ["pid", "switches_away", "switches_to"].map(|key| task[key].as_u64().unwrap());
            let sum = found.entry(pid).or_default();
            *sum = [sum[0] + away, sum[1] + to];
        }
        found.retain(|_, count| *count != [0, 0]);
        assert_eq!(found, counts, "{file}");
    }
}
