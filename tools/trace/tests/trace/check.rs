//! The checker on descriptions that no run has.

use litmus_trace::check::{Options, Report, Verdict};
use litmus_trace::run::{Reservation, Run, Slot, Supply, TimeKind};
use litmus_trace::Trace;

#[test]
fn the_greatest_latency_beside_a_guard_does_not_overflow() {
    let folder = tempfile::tempdir().unwrap();
    let mut run = Run::new("P-RES", 1, TimeKind::Simulated);
    let table = Supply::Table {
        major_cycle: 9,
        slots: vec![Slot { start: 2, end: 4 }],
    };
    run.reservations = vec![Reservation::new("a", 0, None, table)];
    run.charged.insert("latency".into(), u64::MAX);
    run.guarded = true;
    run.write(folder.path()).unwrap();
    let report = Report::of(&Trace::open(&[&folder]).unwrap(), &Options::default(), 1).unwrap();
    assert_eq!(report.verdict, Verdict::Inconclusive);
}
