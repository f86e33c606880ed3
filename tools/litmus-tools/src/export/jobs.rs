//! The table of jobs.

use litmus_trace::schedule::{Job, JobTracker, Schedule, Untimed};
use litmus_trace::Trace;

use super::row::{Column, TakeRow, Type::*};
use super::Tasks;
use crate::messages::warn;

pub const COLUMNS: &[Column] = &[
    ("pid", Integer),
    ("task", Text),
    ("job", Integer),
    ("release_ns", Integer),
    ("deadline_ns", Integer),
    ("completion_ns", Integer),
    ("response_ns", Integer),
    ("lateness_ns", Integer),
    ("execution_ns", Integer),
    ("preemptions", Integer),
    ("migrations", Integer),
    ("missed", Flag),
    ("forced", Flag),
    ("in_experiment", Flag),
];

pub fn rows(
    trace: &Trace,
    schedule: &Schedule,
    tasks: &Tasks,
    mut take: impl TakeRow,
) -> anyhow::Result<()> {
    let experiment = trace.experiment(schedule);
    let mut row = |job: Job| {
        let missed = job.lateness().map(|lateness| lateness > 0);
        let is_in_experiment = job.release.is_some_and(|it| experiment.contains(&it.time));
        take(&[
            job.pid.into(),
            tasks.name(job.pid).into(),
            job.number.into(),
            job.release.map(|it| it.time).into(),
            job.release.map(|it| it.deadline).into(),
            job.completion.map(|it| it.time).into(),
            job.response_time().into(),
            job.lateness().into(),
            job.execution_time().into(),
            job.preemptions.into(),
            job.migrations.into(),
            missed
                .or(job.is_overdue(schedule.end()).then_some(true))
                .into(),
            job.completion.map(|it| it.forced).into(),
            is_in_experiment.into(),
        ])
    };
    let (mut tracker, mut jobs) = (JobTracker::new(), Vec::new());
    for batch in schedule.batches(Untimed::ByPid) {
        for event in &batch? {
            tracker.feed(event, &mut |job| jobs.push(job));
        }
        jobs.drain(..).try_for_each(&mut row)?;
    }
    tracker.finish(&mut |job| jobs.push(job));
    if tracker.breaks().any() {
        warn(tracker.breaks());
    }
    jobs.into_iter().try_for_each(row)
}
