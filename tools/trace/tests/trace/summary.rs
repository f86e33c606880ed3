//! The table of tasks, and what is known of missing records.

use std::fs;

use litmus_abi::sched_trace::kind::{BLOCK, COMPLETION, RELEASE, SWITCH_AWAY, SWITCH_TO};
use litmus_trace::run::{file_name, FileKind, Run, Task, TimeKind, TraceFile};
use litmus_trace::schedule::Summary;
use litmus_trace::Trace;
use tempfile::TempDir;

use crate::records::record;

/// Type, job, time and the second word, for the one task.
type Row = (u8, u32, u64, u64);

const FORCED: u64 = 1;

/// A run with a period of 100 that is released at 1000.
fn folder(rows: &[Row], lost: u64) -> TempDir {
    let folder = tempfile::tempdir().unwrap();
    let name = file_name(FileKind::Schedule, "h", "DEMO", "t", 0);
    let bytes = |&(kind, job, time, value): &Row| record(kind, 0, 7, job, [time, value]);
    fs::write(
        folder.path().join(&name),
        rows.iter().flat_map(bytes).collect::<Vec<_>>(),
    )
    .unwrap();
    let mut run = Run::new("DEMO", 1, TimeKind::Exact);
    run.synchronous_release = Some(1000);
    run.tasks.push(Task::new("camera", 65_536 + 7, 10, 100));
    run.files
        .push(TraceFile::measure(folder.path(), &name, FileKind::Schedule, lost).unwrap());
    run.write(folder.path()).unwrap();
    folder
}

fn job(number: u32, response: u64, forced: u64) -> Vec<Row> {
    let release = 800 + 100 * u64::from(number);
    vec![
        (RELEASE, number, release, release + 100),
        (SWITCH_TO, number, release + response - 5, 0),
        (SWITCH_AWAY, number, release + response, 5),
        (COMPLETION, number, release + response, 10 | forced),
    ]
}

fn summary(rows: &[Vec<Row>]) -> Summary {
    Summary::of(&Trace::open(&[folder(&rows.concat(), 0)]).unwrap()).unwrap()
}

#[test]
fn neither_the_set_up_job_nor_the_exit_is_a_finished_job_but_an_exhausted_budget_is() {
    let exit_before_release = vec![(RELEASE, 5, 1300, 1400), (COMPLETION, 5, 1290, FORCED)];
    for exit in [exit_before_release, job(5, 6, FORCED)] {
        let summary = summary(&[
            job(1, 90, 0),
            job(2, 10, 0),
            job(3, 120, FORCED),
            job(4, 50, 0),
            exit,
        ]);
        let (task, times) = (&summary.tasks[0], summary.tasks[0].response.unwrap());
        assert_eq!(
            (&*task.name, task.jobs, task.misses, task.unfinished),
            ("camera", 3, 1, 0)
        );
        assert_eq!((times.min, times.mean, times.max), (10, 60, 120));
        assert!(!summary.breaks.any());
    }
}

#[test]
fn a_job_is_unfinished_only_once_the_trace_has_passed_its_deadline() {
    let until = |end| summary(&[vec![(RELEASE, 2, 1000, 1100), (BLOCK, 2, end, 0)]]);
    let ends = [until(1100), until(1101), summary(&[job(2, 150, FORCED)])];
    assert_eq!(ends.map(|summary| summary.tasks[0].unfinished), [0, 1, 1]);
}

#[test]
fn a_missing_job_completion_or_switch_is_a_break() {
    let without = |lost: &[usize]| {
        let middle = job(3, 10, 0)
            .into_iter()
            .enumerate()
            .filter(|(n, _)| !lost.contains(n));
        let breaks = summary(&[
            job(2, 10, 0),
            middle.map(|(_, row)| row).collect(),
            job(4, 10, 0),
        ])
        .breaks;
        (breaks.job_numbers, breaks.switch_pairs)
    };
    assert_eq!([without(&[0, 1, 2, 3]), without(&[3])], [(1, 0); 2]);
    assert_eq!([without(&[1]), without(&[2])], [(0, 1); 2]);
}

#[test]
fn loss_and_change_are_known_from_the_runs_description() {
    let lacks = |folder: &TempDir| Trace::open(&[folder]).unwrap().lacks_schedule_records();
    let whole = folder(&job(2, 10, 0), 0);
    assert!(!lacks(&whole) && lacks(&folder(&job(2, 10, 0), 3)));
    let name = &Run::read(whole.path()).unwrap().files[0].name;
    fs::write(whole.path().join(name), "").unwrap();
    assert!(lacks(&whole));
}

#[test]
fn a_very_long_name_is_printed_whole_and_does_not_widen_the_other_rows() {
    let mut summary = summary(&[job(2, 10, 0)]);
    summary.tasks[0].name = "x".repeat(70_000);
    let text = summary.to_string();
    let lengths: Vec<_> = text.lines().map(str::len).collect();
    assert!(lengths[0] < 1000 && lengths[1] > 70_000, "{lengths:?}");
}
