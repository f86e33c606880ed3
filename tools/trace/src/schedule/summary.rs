//! Response times and deadline misses, task by task.

use std::collections::{BTreeMap, BTreeSet};
use std::fmt;

use super::{Breaks, Job};
use crate::table::{cell, Table};
use crate::{Result, Trace};

/// How each task fared. It prints as a table.
///
/// Jobs count if they were released from the synchronous release on, and within the run's
/// duration, where those are known.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Summary {
    /// In the order of `run.json`, and then of the trace.
    pub tasks: Vec<TaskSummary>,
    /// Where the records show that some are missing.
    pub breaks: Breaks,
}

/// How one task fared.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct TaskSummary {
    /// From `run.json`, or else from the trace.
    pub name: String,
    /// The thread ID, or its low bits if only the trace knows the task.
    pub pid: u32,
    /// The finished jobs. The job that a task ends by leaving real-time mode is not one.
    pub jobs: u64,
    /// Of the finished jobs, if there are any.
    pub response: Option<ResponseTimes>,
    /// The jobs that finished after their deadline.
    pub misses: u64,
    /// The jobs that passed their deadline and never finished.
    pub unfinished: u64,
}

/// Response times in nanoseconds. A job that finished before its release counts as 0.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct ResponseTimes {
    /// The shortest.
    pub min: u64,
    /// The mean, rounded down.
    pub mean: u64,
    /// The longest.
    pub max: u64,
}

#[derive(Default)]
struct Tally {
    summary: TaskSummary,
    total: u128,
    /// Only the next job tells whether a forced completion was the task's exit.
    latest: Option<Job>,
}

impl Tally {
    fn count(&mut self, job: Job, is_last: bool, end_of_trace: u64) {
        let summary = &mut self.summary;
        let missed = u64::from(job.lateness().is_some_and(|lateness| lateness > 0));
        match job.completion {
            None => summary.unfinished += u64::from(job.is_overdue(end_of_trace)),
            Some(end) if end.forced && is_last => summary.unfinished += missed,
            Some(_) => {
                let time = job.response_time().unwrap_or(0);
                summary.jobs += 1;
                summary.misses += missed;
                self.total += u128::from(time);
                let (min, max) = summary.response.map_or((time, time), |r| (r.min, r.max));
                summary.response = Some(ResponseTimes {
                    min: min.min(time),
                    mean: (self.total / u128::from(summary.jobs)) as u64,
                    max: max.max(time),
                });
            }
        }
    }
}

impl Summary {
    /// Reads the schedule of `trace`.
    pub fn of(trace: &Trace) -> Result<Self> {
        let schedule = trace.schedule()?;
        let span = trace.experiment(&schedule);
        let counts = |job: &Job| job.release.is_some_and(|r| span.contains(&r.time));

        let mut tallies = BTreeMap::<u16, Tally>::new();
        let tracker = schedule.for_each_job(|job| {
            let tally = tallies.entry(job.pid).or_default();
            if let Some(previous) = tally.latest.replace(job).filter(counts) {
                tally.count(previous, job.number <= previous.number, schedule.end());
            }
        })?;

        let listed = trace.run().map_or(&[][..], |run| &run.tasks);
        let listed_pids = BTreeSet::from_iter(listed.iter().map(|task| task.pid as u16));
        let traced = tracker.tasks().iter();
        let others = traced.filter(|task| !listed_pids.contains(&task.pid));
        let others = others.map(|task| {
            let name = task.name.as_ref().map_or(&b"?"[..], |name| name.as_bytes());
            (String::from_utf8_lossy(name).into_owned(), task.pid.into())
        });
        let tasks = listed.iter().map(|task| (task.name.clone(), task.pid));
        let tasks = tasks.chain(others).map(|(name, pid)| {
            let mut tally = tallies.remove(&(pid as u16)).unwrap_or_default();
            if let Some(last) = tally.latest.filter(counts) {
                tally.count(last, true, schedule.end());
            }
            TaskSummary {
                name,
                pid,
                ..tally.summary
            }
        });
        Ok(Self {
            tasks: tasks.collect(),
            breaks: tracker.breaks(),
        })
    }
}

impl fmt::Display for Summary {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        if self.tasks.is_empty() {
            return writeln!(f, "The trace holds no task.");
        }
        let mut table = Table::new("<task, pid, jobs, min response, mean, max, misses, unfinished");
        for task in &self.tasks {
            let time = |pick: fn(ResponseTimes) -> u64| {
                cell(
                    task.response
                        .map(|r| format!("{:.3} ms", pick(r) as f64 / 1e6)),
                )
            };
            table.push([
                task.name.clone(),
                task.pid.to_string(),
                task.jobs.to_string(),
                time(|r| r.min),
                time(|r| r.mean),
                time(|r| r.max),
                task.misses.to_string(),
                task.unfinished.to_string(),
            ]);
        }
        write!(f, "{table}")?;
        if self.breaks.any() {
            writeln!(f, "These figures are incomplete: {}.", self.breaks)?;
        }
        Ok(())
    }
}
