//! `litmus export --format ctf`, read back by babeltrace2.

use std::fs;

use litmus_trace::run::{FileKind, TraceFile};

use crate::emitted::plant;
use crate::planted::{Planted, MS};
use crate::support::{fixture, stamps, Scratch, OVERHEADS, SCHEDULE};

const T: u64 = 100 * MS;

/// The events in `out` as `TIME CPU NAME FIELDS`, and the sum of the losses, which must be all
/// that babeltrace2 has to say.
fn read(scratch: &Scratch) -> (Vec<String>, u64) {
    let outcome = scratch.run("babeltrace2 --clock-cycles --no-delta --fields=emf out");
    let event = |line: &str| {
        let (time, rest) = line[1..].split_once("] ").unwrap();
        let (name, rest) = rest.split_once(": { cpu_id = ").unwrap();
        let (cpu, fields) = rest.split_once(" }, ").unwrap();
        format!("{} {cpu} {name} {fields}", time.parse::<u64>().unwrap())
    };
    let loss = |line: &str| {
        let count = line.strip_prefix("WARNING: Tracer discarded ").expect(line);
        count.split(' ').next().unwrap().parse::<u64>().unwrap()
    };
    let events = outcome.out.lines().map(event).collect();
    (events, outcome.err.lines().map(loss).sum())
}

#[test]
fn each_timed_schedule_record_is_one_event() {
    let scratch = Scratch::with_fixtures();
    scratch.run("litmus export st-*.bin --format ctf -o out");
    let names = "release assigned switch_to switch_away completion block resume action sys_release";
    let names: Vec<_> = names.split(' ').collect();
    let bytes = SCHEDULE.map(fixture).concat();
    let timed = bytes.chunks(24).filter(|record| record[0] > 2);
    let mut expected = Vec::from_iter(timed.map(|record| {
        let word = |at: usize| u64::from_le_bytes(record[at..at + 8].try_into().unwrap());
        let (pid, job) = ((word(0) >> 16) as u16, word(0) >> 32);
        let (cpu, name) = (record[1], names[usize::from(record[0]) - 3]);
        let rest = match name {
            "release" => format!(", release = {}, deadline = {}", word(8), word(16)),
            "switch_to" => format!(", executed = {}", word(16) as u32),
            "switch_away" => format!(", executed = {}", word(16)),
            "completion" => format!(", forced = {}, executed = {}", word(16) & 1, word(16) >> 1),
            "sys_release" => format!(", release = {}", word(16)),
            _ => String::new(),
        };
        format!(
            "{} {cpu} sched_trace:{name} {{ pid = {pid}, job = {job}{rest} }}",
            word(8)
        )
    }));
    let (mut events, lost) = read(&scratch);
    expected.sort();
    events.sort();
    assert!(expected.len() > 400);
    assert_eq!((events, lost), (expected, 0));

    let again = "litmus export st-gedf-0.bin --format ctf -o out";
    assert!(scratch.fail(again, 2).contains("--force"));
    scratch.run(&format!("{again} --force"));
    assert!(!scratch.path().join("out/kernel/sched_trace-1").exists());
    fs::remove_file(scratch.path().join("out/kernel/metadata")).unwrap();
    assert!(scratch
        .fail(&format!("{again} --force"), 2)
        .contains("in the way"));
}

#[test]
fn gaps_in_the_sequence_of_overheads_are_losses_and_disorder_is_none() {
    let rows = [1, 3, 2, 4, 9, 10].map(|n| (n, 104, 0, 7, 1000 * u64::from(n)));
    let scratch = Scratch::with_fixtures().with("gaps.bin", stamps(&rows));
    scratch.run("litmus export gaps.bin --format ctf -o out --cycles-per-usec 2000");
    let (events, lost) = read(&scratch);
    assert_eq!((events.len(), lost), (6, 4));
    let last = "5000 0 overhead:cxs_start { pid = 7, cycles = 10000, task_type = 1, interrupts = 0, seq_no = 10 }";
    assert_eq!(events[5], last);

    scratch.run("litmus export overheads.bin --format ctf -o out --force");
    assert_eq!(read(&scratch).0.len(), fixture(OVERHEADS).len() / 16);
}

#[test]
fn a_runs_schedule_overheads_and_tracepoints_share_one_timeline_and_keep_their_losses() {
    let planted = Planted::new("DEMO", 1, &[(0, 2, 10)]).release((1, 1), T);
    let scratch = planted.ends((1, 1), 0, T + 10, T + MS).write();
    // The 48 bits of the counter wrap between the two records.
    let (wrap, name) = (5 << 48, "overheads_cpu=0.bin");
    let rows = [
        (8, 100, 0, 1, wrap - 60),
        (11, 101, 0, 1, wrap + 60),
        (12, 208, 0, 0, 999),
    ];
    let scratch = scratch.with(name, stamps(&rows));
    let mut run = litmus_trace::run::Run::read(scratch.path()).unwrap();
    run.clock_readings = vec![(wrap - 300, T), (wrap + 2700, T + 1000)];
    run.files[0].lost = 20;
    (run.files)
        .push(TraceFile::measure(scratch.path(), name, FileKind::CpuOverheads, 300).unwrap());
    run.write(scratch.path()).unwrap();
    plant(scratch.path(), &[(T + 100, 1, 1, "within")], 4000);

    scratch.run("litmus export . --format ctf -o out");
    let (events, lost) = read(&scratch);
    let brief = |event: &String| event.split(" {").next().unwrap().to_owned();
    let events: Vec<_> = events
        .iter()
        .map(brief)
        .filter(|it| it.starts_with("100000"))
        .collect();
    let expected = [
        "100000000 0 sched_trace:release",
        "100000010 0 sched_trace:switch_to",
        "100000080 0 overhead:sched_start",
        "100000100 0 app:step",
        "100000120 0 overhead:sched_end",
        "100000120 0 overhead:release_latency",
    ];
    assert_eq!((events, lost), (expected.map(String::from).into(), 4320));
    let metadata = String::from_utf8(scratch.read("out/kernel/metadata")).unwrap();
    assert!(metadata.contains("task_1 = \"task1\";"));
}

#[test]
fn the_metadata_of_tracepoints_is_read_only_to_its_limit() {
    let scratch = Planted::new("DEMO", 1, &[]).write();
    plant(scratch.path(), &[], 0);
    scratch.run("truncate -s 65M tracepoints/ust/metadata");
    let complaint = scratch.fail("litmus export . --format ctf -o out", 2);
    assert!(complaint.contains("at most 64 MiB"), "{complaint}");
}
