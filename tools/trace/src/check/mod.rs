//! Judges whether a schedule obeys its policy, and accounts for a job's response time.
//!
//! The rules are written from the policies' definitions. They share no code with the plugins, so
//! that a mistake there does not repeat itself here.

mod activity;
mod conduct;
mod domain;
mod explain;
mod finding;
mod locks;
mod pfair;
mod policy;
mod replay;
mod reservations;
mod setting;
mod steps;
mod task;
mod text;

use std::sync::mpsc;
use std::thread;

use serde::Serialize;

pub use activity::Activity;
pub use explain::{Explanation, Span};
use finding::Findings;
pub use finding::{Finding, JobId, Rule};
pub use policy::Policy;
use replay::Replay;
pub use setting::Options;
use setting::Setting;
pub use steps::Step;

use crate::run::{Run, TimeKind};
use crate::schedule::{Event, Job, JobTracker, Untimed};
use crate::{Result, Trace};

/// How many batches of events may wait for the replay.
const BACKLOG: usize = 16;
/// Under P-RES, how long each visit of the recorder's guard keeps other budgets from draining.
const GUARD_BUDGET: u64 = 100_000;

/// The judgement of the scheduler. A deadline miss under a correct schedule passes.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize)]
#[serde(rename_all = "lowercase")]
pub enum Verdict {
    /// No rule was broken.
    Pass,
    /// A rule was broken.
    Fail,
    /// The trace cannot tell.
    Inconclusive,
}

/// A verdict and its grounds. It prints as a few lines, without the findings.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Report {
    /// The judgement.
    pub verdict: Verdict,
    /// What the schedule was held against.
    pub policy: Policy,
    /// The longest delay, in nanoseconds, that was put down to overheads.
    pub tolerance: u64,
    /// The completed jobs, from the synchronous release on and within the run's duration.
    pub jobs: u64,
    /// Those of them that completed after their deadline.
    pub deadline_misses: u64,
    /// The longest inversions beyond the tolerance, longest first.
    pub inversions: Vec<Finding>,
    /// How many there are in all.
    pub inversion_count: u64,
    /// The longest findings under the other rules, longest first.
    pub violations: Vec<Finding>,
    /// How many there are in all.
    pub violation_count: u64,
    /// What bears on the verdict apart from the findings.
    pub reasons: Vec<String>,
}

impl Report {
    /// Judges the schedule of `trace`, and keeps the `top` longest findings of either kind.
    pub fn of(trace: &Trace, options: &Options, top: usize) -> Result<Self> {
        let setting = Setting::of(trace, options)?;
        let (mut replay, mut tracker) = (Replay::new(&setting, top), JobTracker::new());
        let (mut jobs, mut deadline_misses) = (0, 0);
        let mut count = |job: Job| {
            if let Some(lateness) = job.lateness().filter(|_| setting.counts(&job)) {
                jobs += 1;
                deadline_misses += u64::from(lateness > 0);
            }
        };
        // The replay is the slowest stage, so it has a thread to itself.
        thread::scope(|scope| {
            let (sender, receiver) = mpsc::sync_channel::<Vec<Event>>(BACKLOG);
            scope.spawn(|| {
                for batch in receiver {
                    batch.iter().for_each(|it| replay.feed(it, &mut |_| {}));
                }
            });
            for batch in setting.schedule.batches(Untimed::ByPid) {
                let batch = batch?;
                batch.iter().for_each(|it| tracker.feed(it, &mut count));
                // It fails only if the replay has panicked, which the scope passes on.
                let _ = sender.send(batch);
            }
            Result::Ok(())
        })?;
        tracker.finish(&mut count);
        replay.finish(&mut |_| {});

        let mut reasons = losses(trace, &setting, &tracker);
        if replay.has_lost_budgets {
            reasons.push("the records have a gap too long to follow the budgets across".into());
        }
        let (run, findings) = (trace.run(), &replay.findings);
        let excusable = run.filter(|_| options.tolerance.is_none() && !findings.any_certain);
        let excuse = excusable.and_then(|run| excuse(run, &setting, findings));
        let is_broken = findings.any_certain || findings.delay > 0;
        let verdict = if run.is_some_and(|run| run.plugin_fault.is_some()) {
            reasons.insert(0, "the plugin was thrown out; run.json says why".into());
            Verdict::Fail
        } else if is_broken && excuse.is_none() && reasons.is_empty() {
            Verdict::Fail
        } else {
            reasons.extend(excuse.filter(|_| is_broken).map(String::from));
            reasons.extend((jobs == 0).then(|| "the trace holds no completed job".into()));
            reasons.extend(unranked(&replay, setting.policy));
            match reasons.is_empty() {
                true => Verdict::Pass,
                false => Verdict::Inconclusive,
            }
        };
        let (inversions, violations) = (replay.findings.inversions, replay.findings.violations);
        Ok(Self {
            verdict,
            policy: setting.policy,
            tolerance: setting.tolerance,
            jobs,
            deadline_misses,
            inversion_count: inversions.count,
            inversions: inversions.into_sorted(),
            violation_count: violations.count,
            violations: violations.into_sorted(),
            reasons,
        })
    }
}

/// The signs of missing records, which can hide a violation as well as feign one.
fn losses(trace: &Trace, setting: &Setting, tracker: &JobTracker) -> Vec<String> {
    let is_partial = trace.run().is_some_and(|run| run.partial);
    let signs = [
        (
            trace.lacks_schedule_records(),
            "records were lost, cut off or changed",
        ),
        (
            setting.schedule.invalid_records() > 0,
            "some records have no known type",
        ),
        (
            is_partial,
            "the run is partial, so its last records may be missing",
        ),
        (tracker.breaks().any(), &tracker.breaks().to_string()),
    ];
    let shown = signs.iter().filter(|sign| sign.0);
    shown.map(|sign| sign.1.to_owned()).collect()
}

/// What else than the scheduler can have caused findings that are all delays.
fn excuse(run: &Run, setting: &Setting, findings: &Findings) -> Option<&'static str> {
    // The guard wakes once a second, and at each of the two steps that end a run.
    let length = setting.schedule.end().saturating_sub(setting.judged_from);
    let visits = length.div_ceil(1_000_000_000) + 2;
    let guarded = run.guarded.then_some(setting.policy);
    if run.time == TimeKind::Emulated {
        Some(
            "time was emulated, and a stall of the host looks like a late scheduler; \
             `--exact` and `litmus sim` have none",
        )
    } else if guarded == Some(Policy::Pfair) && findings.delay <= visits * pfair::QUANTUM {
        Some("the recorder's guard, which the trace leaves out, may have had those quanta")
    } else if guarded == Some(Policy::PRes)
        && findings.longest_delay <= (visits * GUARD_BUDGET).saturating_add(setting.tolerance)
    {
        Some("the recorder's guard, which the trace leaves out, may have put off those budgets")
    } else {
        None
    }
}

/// Names a task whose priority the trace does not give.
fn unranked(replay: &Replay, policy: Policy) -> Option<String> {
    let mut tasks = replay.tasks.iter().filter(|it| it.last_release.is_some());
    let task = tasks.find(|task| match policy {
        Policy::PFp => task.facts.level.is_none(),
        Policy::PRes => task.facts.reservation.is_none(),
        Policy::Pfair => task.facts.demand.is_none() || task.domain.is_none(),
        _ => task.domain.is_none(),
    })?;
    let pid = task.pid;
    Some(format!(
        "the parameters of task {pid} are unknown, or do not fit the machine"
    ))
}
