//! `litmus sim`

use std::fs;
use std::process::Command;
use std::time::Duration;

use litmus_abi::lock::Protocol;
use litmus_analysis::task_set::TaskSet;
use litmus_sim::{End, Plugin, Scenario};
use litmus_trace::run::{FileKind, TimeKind, TraceFile};
use nix::sys::signal::{kill, Signal};
use nix::unistd::Pid;

use crate::{await_progress, task, Bench, Said, MS};

const BEHAVIOURS: &str = include_str!("../../../../examples/behaviours.toml");

impl Bench {
    pub fn say(&self, words: &str) -> Said {
        self.litmus(words).output().unwrap().into()
    }

    pub fn sim(&self, flags: &str) -> Said {
        self.say(&format!("sim tasks.toml -o out {flags}"))
    }

    /// The names and contents of a folder's files.
    pub fn files(&self, folder: &str) -> Vec<(String, Vec<u8>)> {
        let entries = fs::read_dir(self.path(folder)).unwrap().map(Result::unwrap);
        let read = |it: fs::DirEntry| {
            (
                it.file_name().into_string().unwrap(),
                fs::read(it.path()).unwrap(),
            )
        };
        let mut files: Vec<_> = entries.map(read).collect();
        files.sort();
        files
    }
}

#[test]
fn a_simulation_is_an_ordinary_run_folder_and_always_the_same() {
    let bench = Bench::with(BEHAVIOURS);
    let flags = "--plugin c-edf --cpus 4 --cluster-size 2 --release-master 3 --charge switch=2us";
    bench
        .sim(flags)
        .exits(0)
        .prints("C-EDF on 4 simulated CPUs for 1s")
        .prints("overrunning");
    let run = bench.description();
    assert_eq!(
        (run.time, run.partial, run.files.len()),
        (TimeKind::Simulated, false, 4)
    );
    assert_eq!(
        (run.cluster_size, run.release_master, run.charged["switch"]),
        (Some(2), Some(3), 2000)
    );
    for file in &run.files {
        let measured = TraceFile::measure(&bench.path("out"), &file.name, FileKind::Schedule, 0);
        assert_eq!(*file, measured.unwrap());
    }
    assert_eq!(bench.job_counts()[1..], [20, 10, 10]);
    assert_eq!(bench.releases_of("suspending")[..2], [0, 50 * MS]);

    let mut stats = Command::new(env!("CARGO_BIN_EXE_st-job-stats"));
    stats.args(
        run.files
            .iter()
            .map(|file| bench.path("out").join(&file.name)),
    );
    Said::from(stats.output().unwrap())
        .exits(0)
        .prints("NAME=suspending");

    bench
        .say(&format!("sim tasks.toml -o again {flags}"))
        .exits(0);
    assert!(bench.files("out") == bench.files("again"));
}

#[test]
fn an_old_run_goes_only_by_force_and_only_once_the_tasks_are_admitted() {
    let bench = Bench::with(&task("camera", "1ms", "10ms", "deadline = '5ms'"));
    bench.sim("--cpus 3").exits(0);
    let before = bench.files("out");
    bench.sim("").exits(2).complains("holds a run already");
    let refusal = "PFAIR refused task \"camera\"\n  cause: its deadline differs from its period";
    bench
        .sim("--force --plugin pfair")
        .exits(1)
        .complains(refusal);
    assert!(bench.files("out") == before);
    bench.sim("--force --cpus 1").exits(0);
    assert_eq!(bench.files("out").len(), 2);
}

#[test]
fn a_machine_or_plugin_that_cannot_be_is_bad_usage() {
    let bench = Bench::with(&format!(
        "plugin = 'GSN-EFD'\n{}",
        task("a", "1ms", "10ms", "")
    ));
    for (flags, complaint) in [
        ("", "tasks.toml:1: the simulator has no plugin named \"GSN-EFD\"\n  help: did you mean `GSN-EDF`?"),
        ("--plugin ./absent", "it has no src/lib.rs"),
        ("--cpus 257", "1..=256"),
        ("--cpus 4 --cluster-size 3", "clusters of 3 do not divide 4 CPUs"),
        ("--release-master 2", "CPU 2, does not exist"),
        ("--charge cache=1us", "the kinds are latency,"),
        ("--charge switch=1", "has no unit"),
    ] {
        bench.sim(flags).exits(2).complains(complaint);
    }
    assert!(!bench.path("out").exists());
}

#[test]
fn what_a_plugin_lacks_is_refused_before_a_run_and_counted_in_a_sweep() {
    let bench = Bench::with(include_str!("../../../../examples/locks.toml"));
    let complaint = "tasks.toml:7: lock \"bus\" needs the PCP, which GSN-EDF lacks";
    bench.sim("--plugin GSN-EDF").exits(2).complains(complaint);
    bench.run("--plugin GSN-EDF").exits(2).complains(complaint);
    assert!(!bench.path("out").exists());
    bench
        .say("sweep tasks.toml -o out --plugin GSN-EDF --plugin P-FP")
        .exits(0);
    let results = fs::read_to_string(bench.path("out/summary.csv")).unwrap();
    assert!(
        results.contains("refused") && results.contains("needs the PCP"),
        "{results}"
    );
}

#[test]
fn a_set_is_refused_beforehand_exactly_if_its_plugin_would_refuse_it() {
    let user = |keys| task("a", "1ms", "10ms", keys);
    let with_lock = |protocol| {
        let user = user("critical_sections = [{ lock = 'l', length = '1us' }]");
        format!("[[lock]]\nname = 'l'\nprotocol = '{protocol}'\n{user}")
    };
    let reserved =
        user("reservation = 'r'; [[reservation]]; name = 'r'; budget = '1s'; period = '1s'");
    for text in Protocol::ALL
        .iter()
        .map(with_lock)
        .chain([user(""), reserved])
    {
        let text = format!("duration = '10ms'\n{text}");
        let set = TaskSet::parse("f".as_ref(), text.as_bytes(), &Default::default()).unwrap();
        let scenario = Scenario::of(&set, Duration::from_secs(1)).unwrap();
        for name in Plugin::bundled() {
            let outcome = Plugin::find(name)
                .unwrap()
                .simulate(&scenario, &mut Vec::new());
            let runs = outcome.unwrap().end == End::Finished;
            assert_eq!(set.check_plugin(name).is_ok(), runs, "{name}: {text}");
        }
    }
}

#[test]
fn tasks_give_up_on_their_backlog_a_second_after_the_last_deadline() {
    let bench = Bench::with(&format!(
        "duration = '1s'\n{}",
        task("a", "10ms", "10ms", "scale = 8")
    ));
    bench.sim("").exits(0);
    assert_eq!(bench.job_counts(), [25]);
}

#[test]
fn an_interrupted_simulation_keeps_what_it_recorded() {
    // Every millisecond is simulated, and few of them leave a record.
    let bench = Bench::with(&format!(
        "duration = '8000h'\n{}",
        task("a", "1ms", "1s", "")
    ));
    let mut child = bench
        .litmus("sim tasks.toml -o out --plugin pfair")
        .spawn()
        .unwrap();
    await_progress(&mut child, || bench.path("out/run.json").exists());
    kill(Pid::from_raw(child.id() as i32), Signal::SIGINT).unwrap();
    Said::from(child.wait_with_output().unwrap())
        .exits(1)
        .complains("the run is partial");
    assert!(bench.description().partial && bench.job_counts()[0] > 0);
}
