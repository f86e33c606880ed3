//! How a run ends when things go wrong.

use std::fs;
use std::time::{Duration, Instant};

use nix::sys::signal::{kill, Signal};
use nix::unistd::Pid;

use crate::{task, Bench, Said, MS};

/// Ignores a polite request to end, and never ends a job.
const HOG: &str =
    "enforcement = 'none'; command = ['sh', '-c', 'trap \"\" TERM;: >started;while :;do :;done']";

/// How long after the synchronous release the trace ends. Also checks that it is whole, and
/// shows no task but the set's.
fn length_of_whole_trace(bench: &Bench) -> u64 {
    let run = bench.description();
    assert!(
        run.files.iter().all(|file| file.lost == 0),
        "{:?}",
        run.files
    );
    assert_eq!(bench.job_counts().len(), run.tasks.len());
    bench.trace().schedule().unwrap().end() - run.synchronous_release.unwrap()
}

#[test]
fn an_overloaded_set_ends_on_time_and_loses_nothing() {
    let tasks: String = ["a", "b", "c", "d"]
        .map(|name| task(name, "1ms", "1ms", ""))
        .concat();
    let bench = Bench::with(&tasks);
    bench.run("--exact --duration 2s").exits(0);
    assert!(length_of_whole_trace(&bench) < 3300 * MS);
    assert!(
        bench.job_counts().iter().all(|&jobs| jobs > 700),
        "{:?}",
        bench.job_counts()
    );
    assert!(!bench.description().partial);
}

#[test]
fn a_program_that_takes_the_only_cpu_for_ever_is_killed_on_time() {
    let bench = Bench::with(&task("hog", "1ms", "10ms", HOG));
    bench.run("--cpus 1 --duration 3s").exits(0);
    assert!(bench.path("started").exists());
    assert!(length_of_whole_trace(&bench) >= 4200 * MS);
}

#[test]
fn a_program_is_held_to_its_budget_and_asked_to_end_with_the_duration() {
    let bench = Bench::with(&task(
        "loop",
        "1ms",
        "50ms",
        "command = ['sh', '-c', 'while :;do :;done']",
    ));
    bench.run("--exact --duration 1s").exits(0);
    assert!((1000 * MS..1010 * MS).contains(&length_of_whole_trace(&bench)));
    assert!(!bench.path("out/tracepoints").exists());
    assert!(bench
        .jobs_of("loop")
        .iter()
        .all(|job| job.execution_time() < 1_100_000));
}

#[test]
fn a_program_whose_reservation_is_the_whole_cpu_ends_with_the_duration() {
    let program = "reservation = 'all'; command = ['sh', '-c', 'while :;do :;done']";
    let bench = Bench::with(&format!(
        "[[reservation]]\nname = 'all'\nbudget = '10ms'\nperiod = '10ms'\npriority = 1\n{}",
        task("loop", "1ms", "50ms", program)
    ));
    bench
        .run("--exact --plugin P-RES --duration 100ms")
        .exits(0);
    assert!(bench.description().guarded);
    assert!((100 * MS..110 * MS).contains(&length_of_whole_trace(&bench)));
}

#[test]
fn a_long_period_does_not_hold_up_the_end() {
    let bench = Bench::with(&task("rare", "1ms", "1h", ""));
    bench.run("--exact --duration 1s").exits(0);
    assert_eq!(bench.job_counts(), [1]);
    let bytes: u64 = bench
        .description()
        .files
        .iter()
        .map(|file| file.records * 16)
        .sum();
    assert!(bytes < 1 << 20, "{bytes}");
}

#[test]
fn a_program_that_fails_fails_the_run() {
    let bench = Bench::with(&task("broken", "50ms", "100ms", "command = ['false']"));
    let said = bench.run("--exact --duration 60s");
    said.exits(1)
        .complains("task \"broken\" exited with status 1")
        .complains("partial");
    assert!(bench.description().partial);
}

#[test]
fn a_refused_task_is_named_with_the_cause_and_leaves_nothing_behind() {
    let bench = Bench::with(&task("camera", "1ms", "10ms", "command = ['touch', 'ran']"));
    let script = "litmus run tasks.toml -o out --plugin linux || echo status $?; litmus status";
    bench
        .script("--exact", script)
        .exits(0)
        .complains(
            "error: Linux refused task \"camera\" (Invalid argument)\n  cause: the Linux plugin",
        )
        .prints("status 1")
        .prints("tasks:  0");
    assert!(!bench.path("ran").exists() && !bench.path("out/run.json").exists());
}

#[test]
fn an_unknown_plugin_is_bad_input() {
    let bench = Bench::with(&format!(
        "plugin = 'DEMOO'\n{}",
        task("a", "1ms", "10ms", "")
    ));
    bench
        .run("--exact")
        .exits(2)
        .complains("tasks.toml:1: ")
        .complains("DEMOO");
}

fn interrupt_once_started(task_set: &str) {
    let bench = Bench::with(task_set);
    let mut run = bench
        .litmus("run tasks.toml -o out --cpus 1 --duration 10min")
        .spawn()
        .unwrap();
    let since = Instant::now();
    while !bench.path("started").exists() {
        assert!(
            run.try_wait().unwrap().is_none(),
            "{:?}",
            run.wait_with_output()
        );
        assert!(
            since.elapsed() < Duration::from_secs(3600),
            "the task never started"
        );
        std::thread::sleep(Duration::from_millis(20));
    }
    let children = fs::read_dir("/proc")
        .unwrap()
        .flatten()
        .map(|entry| entry.path());
    let is_child = |process: &std::path::PathBuf| {
        let status = fs::read_to_string(process.join("status")).unwrap_or_default();
        status.contains(&format!("\nPPid:\t{}\n", run.id()))
    };
    let qemu: Vec<_> = children.filter(is_child).collect();
    kill(Pid::from_raw(run.id() as i32), Signal::SIGINT).unwrap();

    let said = Said::from(run.wait_with_output().unwrap());
    said.exits(1).complains("interrupted").prints("(partial)");
    assert!(bench.description().partial);
    assert!(length_of_whole_trace(&bench) > 0);
    assert!(!qemu.is_empty() && qemu.iter().all(|process| !process.exists()));
}

#[test]
fn ctrl_c_keeps_what_was_recorded() {
    interrupt_once_started(
        &(task("a", "1ms", "50ms", "")
            + &task("b", "50ms", "100ms", "command = ['touch', 'started']")),
    );
}

#[test]
fn ctrl_c_gets_through_when_the_cpu_is_full() {
    interrupt_once_started(&task("hog", "1ms", "10ms", HOG));
}

#[test]
fn a_guest_that_outlasts_its_time_out_leaves_a_partial_run() {
    let bench = Bench::with(&task("a", "1ms", "100ms", ""));
    // On a busy host, the time may be up before the run has begun.
    for limit in ["15s", "60s", "240s"] {
        bench
            .run(&format!("--cpus 1 --duration 10min --timeout {limit}"))
            .exits(1)
            .complains(&format!("did not finish within {limit}"));
        if bench.path("out/run.json").exists() {
            break;
        }
    }
    assert!(bench.description().partial);
}
