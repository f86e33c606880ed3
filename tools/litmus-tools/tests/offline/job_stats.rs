use litmus_abi::sched_trace::kind::*;

use crate::support::{rows, schedule, Scratch};

const MS: u64 = 1_000_000;

/// The preemptions and migrations of each row.
fn switches(records: &[(u8, u8, u16, u32, u64, u64)]) -> Vec<String> {
    let outcome = Scratch::new()
        .with("t", schedule(records))
        .run("st-job-stats t");
    assert!(!outcome.err.contains("missing"), "{}", outcome.err);
    rows(&outcome.out)
        .iter()
        .map(|row| row[9..].join("/"))
        .collect()
}

#[test]
fn only_a_real_loss_of_the_cpu_is_a_preemption() {
    let with = |between: &[_], back_at: u64, cpu: u8| {
        let before = [
            (RELEASE, 0, 7, 3, MS, 99 * MS),
            (SWITCH_TO, 0, 7, 3, MS, 0),
            (SWITCH_AWAY, 0, 7, 3, 2 * MS, MS),
        ];
        let after = [
            (SWITCH_TO, cpu, 7, 3, back_at, 0),
            (SWITCH_AWAY, cpu, 7, 3, 9 * MS, 0),
            (COMPLETION, cpu, 7, 3, 9 * MS, 2),
        ];
        switches(&[&before, between, &after].concat())
    };
    let soon = 2 * MS + 900;
    assert_eq!(with(&[], soon, 0), ["0/0"]);
    assert_eq!(with(&[], 5 * MS, 0), ["1/0"]);
    assert_eq!(with(&[], soon, 1), ["1/1"]);
    assert_eq!(with(&[(BLOCK, 0, 7, 3, 2 * MS + 1, 0)], soon, 0), ["1/0"]);
    let other = [
        (SWITCH_TO, 0, 8, 3, 2 * MS + 1, 0),
        (SWITCH_AWAY, 0, 8, 3, 2 * MS + 2, 0),
    ];
    assert_eq!(with(&other, soon, 0), ["1/0"]);
}

#[test]
fn a_migration_within_one_nanosecond_counts_in_either_order() {
    let records = [
        (SWITCH_TO, 1, 7, 3, MS, 0),
        (RELEASE, 0, 7, 3, MS, 99 * MS),
        (SWITCH_TO, 0, 7, 3, 2 * MS, 0),
        (SWITCH_AWAY, 1, 7, 3, 2 * MS, 0),
        (SWITCH_AWAY, 0, 7, 3, 3 * MS, 0),
        (COMPLETION, 0, 7, 3, 3 * MS, 2),
    ];
    assert_eq!(switches(&records), ["1/1"]);
}

#[test]
fn an_early_job_can_be_preempted_before_its_release() {
    let records = [
        (SWITCH_TO, 0, 7, 3, MS, 0),
        (SWITCH_AWAY, 0, 7, 3, 2 * MS, MS),
        (SWITCH_TO, 1, 7, 3, 3 * MS, 0),
        (SWITCH_TO, 0, 7, 3, 4 * MS, 0),
        (SWITCH_AWAY, 1, 7, 3, 4 * MS, 0),
        (RELEASE, 0, 7, 3, 5 * MS, 99 * MS),
        (SWITCH_AWAY, 0, 7, 3, 6 * MS, 0),
        (COMPLETION, 0, 7, 3, 6 * MS, 2),
    ];
    assert_eq!(switches(&records), ["2/2"]);
}

#[test]
fn a_switch_under_the_next_jobs_number_does_not_preempt_that_job() {
    let records = [
        (RELEASE, 0, 7, 3, MS, 2 * MS),
        (SWITCH_TO, 0, 7, 3, MS, 0),
        (COMPLETION, 0, 7, 3, 3 * MS, 2),
        (RELEASE, 0, 7, 4, 2 * MS, 3 * MS),
        (SWITCH_AWAY, 0, 7, 4, 3 * MS + 500, 0),
        (SWITCH_TO, 1, 7, 4, 4 * MS, 0),
        (COMPLETION, 1, 7, 4, 5 * MS, 2),
    ];
    assert_eq!(switches(&records), ["0/0", "0/0"]);
}

#[test]
fn many_tasks_with_a_deep_backlog_keep_every_row() {
    let jobs = (1..=600).flat_map(|pid| (1..=50).map(move |job| (pid, job, u64::from(job))));
    let records = jobs.flat_map(|(pid, job, at)| {
        [
            (RELEASE, 0, pid, job, at, at + 1),
            (COMPLETION, 0, pid, job, at + 1000, 2),
        ]
    });
    let scratch = Scratch::new().with("t", schedule(&records.collect::<Vec<_>>()));
    let out = scratch.run("st-job-stats t").out;
    assert_eq!(
        rows(&out).iter().filter(|row| row[3] == "1000").count(),
        600 * 50
    );
    assert!(out.contains("# task NAME=<unknown> PID=600 COST=0 PERIOD=0 CPU=-1\n"));
}

#[test]
fn an_overdue_job_has_no_row_and_is_reported() {
    let records = [
        (RELEASE, 0, 7, 3, 10, 20),
        (RELEASE, 0, 8, 3, 10, 40),
        (BLOCK, 0, 7, 3, 30, 0),
    ];
    let outcome = Scratch::new()
        .with("t", schedule(&records))
        .run("st-job-stats t");
    assert!(rows(&outcome.out).is_empty());
    assert!(outcome.err.contains("no row: 1\n"), "{}", outcome.err);
}

#[test]
fn times_beyond_32_bits_come_from_run_json() {
    let set = "task = [{ wcet = '1ms', period = '1s' }, { wcet = '5s', period = '6s' }]";
    let scratch = Scratch::new().with("set.toml", set);
    let out = scratch
        .run("litmus sim set.toml -qo run && st-job-stats -m run")
        .out;
    assert!(out.contains("PID=2 COST=5000.00 PERIOD=6000.00 "), "{out}");
}

#[test]
fn the_filters_select_tasks_and_must_all_hold() {
    let scratch = Scratch::with_fixtures();
    let tasks = |flags| {
        scratch
            .run(&format!("st-job-stats {flags} st-*"))
            .out
            .matches("# task")
            .count()
    };
    let flags = [
        "-p 40001",
        "-n rtspin",
        "-n rt",
        "-t 20000000",
        "-mt20",
        "-mt20 -p2101",
        "-r",
    ];
    assert_eq!(flags.map(tasks), [1, 5, 0, 1, 1, 0, 5]);
    scratch.fail("st-job-stats -p 0 st-*", 1);
    let error = scratch.fail("st-job-stats -r st-gedf-1.bin", 1);
    assert!(error.contains("Could not find task system release time."));
}

#[test]
fn st_dump_falls_back_to_the_first_event_only_when_asked() {
    let records = [
        (NAME, 0, 7, 0, u64::MAX / 3, u64::MAX / 3),
        (BLOCK, 0, 7, 1, 1_500_000, 0),
    ];
    let scratch = Scratch::new().with("t", schedule(&records));
    assert_eq!(scratch.run("st-dump -r t").out, "");
    assert_eq!(
        scratch.run("st-dump -crf t").out,
        "Loaded 2 events.\n  1.50ms\n"
    );
    assert!(scratch
        .run("st-dump t")
        .out
        .contains(&format!("CPU  0 {}\n", "U".repeat(15))));
}

#[test]
fn showst_keeps_file_order_and_the_oldest_numbering_and_passes_over_a_missing_file() {
    let records = [
        (BLOCK, 1, 7, 1, 9, 0),
        (10, 1, 0, 0, 5, 2 * MS),
        (11, 1, 0, 0, 1, 0),
    ];
    let outcome = Scratch::new()
        .with("t", schedule(&records))
        .run("showst absent t");
    let expected = "BLOCK              7/1     on CPU  1 \n\
                    SYS_RELEASE        0/0     on CPU  1   2.00ms\n\
                    INVALID            0/0     on CPU  1  type=11\n";
    assert_eq!(outcome.out, expected);
    assert!(outcome.err.contains("absent"));
}
