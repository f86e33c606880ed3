//! The merge, against a plain sort of everything.

use std::fs;

use litmus_abi::sched_trace::kind;
use litmus_trace::Trace;

use crate::records::record;

/// `time` gives the time of a file's nth record; 0 makes it a NAME.
fn assert_exact(files: u8, records: u32, mut time: impl FnMut(u64) -> u64) {
    let folder = tempfile::tempdir().unwrap();
    let (mut paths, mut expected) = (Vec::new(), Vec::new());
    for cpu in 0..files {
        let mut bytes = Vec::new();
        for job in 0..records {
            let (time, pid) = (time(job.into()), (job as u16).wrapping_mul(40_503));
            let kind = if time == 0 { kind::NAME } else { kind::RELEASE };
            bytes.extend(record(kind, cpu, pid, job, [time, 0]));
            expected.push((time, if time == 0 { pid } else { 0 }, cpu, job));
        }
        paths.push(folder.path().join(cpu.to_string()));
        fs::write(&paths[usize::from(cpu)], bytes).unwrap();
    }
    expected.sort_unstable();
    let schedule = Trace::open(&paths).unwrap().schedule().unwrap();
    let merged = schedule
        .events()
        .map(Result::unwrap)
        .map(|e| (e.time(), e.cpu(), e.job()));
    assert!(merged.eq(expected.iter().map(|&(time, _, cpu, job)| (time, cpu, job))));
}

#[test]
fn ties_go_to_the_first_file_and_then_to_file_order() {
    let mut random = fastrand::Rng::with_seed(1);
    assert_exact(5, 9_000, |n| n / 8 + random.u64(..40));
    assert_exact(3, 20_000, |_| 7);
}

#[test]
fn a_release_dated_far_from_its_place_is_put_in_order() {
    let mut random = fastrand::Rng::with_seed(2);
    assert_exact(3, 30_000, |n| match random.u32(..5_000) {
        0 => random.u64(..1000),
        1 => u64::MAX - random.u64(..2),
        _ => 1_000_000 + n * 100,
    });
}

#[test]
fn order_stays_exact_when_too_much_waits_to_keep_in_memory() {
    let mut random = fastrand::Rng::with_seed(3);
    assert_exact(2, 450_000, |_| random.u64(..300_000));
    assert_exact(1, 600_000, |n| if n % 500 == 0 { 0 } else { n });
}
