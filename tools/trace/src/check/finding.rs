//! Spans in which a rule was broken.

use std::cmp::Reverse;
use std::fmt;
use std::str::FromStr;

use litmus_abi::lock::{self, Protocol};
use serde::{Serialize, Serializer};

/// One job of one task, written `PID.JOB`.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize)]
pub struct JobId {
    /// The low bits of the task's thread ID.
    pub pid: u16,
    /// The job's number.
    pub job: u32,
}

impl fmt::Display for JobId {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}.{}", self.pid, self.job)
    }
}

impl FromStr for JobId {
    type Err = &'static str;

    /// Takes a whole thread ID too, and the `PID/JOB` that `st-dump` prints.
    fn from_str(text: &str) -> Result<Self, Self::Err> {
        let parts = text.trim().split_once(['.', '/']);
        let id = parts.and_then(|(pid, job)| {
            let (pid, job) = (pid.parse::<u32>().ok()? as u16, job.parse().ok()?);
            Some(Self { pid, job })
        });
        id.ok_or("write PID.JOB, such as 4126.98")
    }
}

/// What a job did, or was denied, against the policy.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize)]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
pub enum Rule {
    /// It ranked high enough for a CPU, and had none.
    Inversion,
    /// It ran outside its partition or cluster, or on the release master.
    WrongCpu,
    /// Its task ran on several CPUs at once.
    TwoCpus,
    /// It ran before its release.
    BeforeRelease,
    /// It ran on after its enforced budget, or its reservation's, was spent.
    OverBudget,
    /// Under PFAIR, it ran in a quantum at whose start it was not ready.
    OffBoundary,
    /// It ran outside the slots of its table-driven reservation.
    OutsideSlot,
    /// It held a lock that another task held already.
    TwoHolders,
    /// It held a lock that was due to a task ahead of it in the queue.
    OutOfTurn,
    /// It got a lock, or ran under the SRP, without being above another lock's ceiling.
    BelowCeiling,
    /// It waited for a lock although nothing was in its way.
    NeedlessWait,
    /// It ran at home when it belonged on its lock's CPU, or the reverse.
    LateMove,
}

/// A span in which a rule was broken. Times are in nanoseconds.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize)]
#[non_exhaustive]
pub struct Finding {
    /// Which rule.
    pub rule: Rule,
    /// The job that waited or ran.
    #[serde(flatten)]
    pub job: JobId,
    /// The first nanosecond of the span.
    pub start: u64,
    /// The first one after it.
    pub end: u64,
    /// Where the job ran, if the rule is about that.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub cpu: Option<u8>,
    /// In an inversion, the job that had the CPU for the longest stretch; none if that was idle.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub instead: Option<JobId>,
    /// The lock that the job held or waited for, or whose ceiling it ignored.
    #[serde(
        skip_serializing_if = "Option::is_none",
        serialize_with = "serialize_lock"
    )]
    pub lock: Option<lock::Name>,
    /// The job that held that lock too, was passed over, or had raised the ceiling.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub other: Option<JobId>,
}

fn serialize_lock<S: Serializer>(lock: &Option<lock::Name>, out: S) -> Result<S::Ok, S::Error> {
    let fields = |lock: lock::Name| {
        let protocol = lock.protocol.name();
        serde_json::json!({ "protocol": protocol, "name_space": lock.space, "id": lock.id })
    };
    lock.map(fields).serialize(out)
}

impl Finding {
    /// The length of the span.
    pub fn length(&self) -> u64 {
        self.end.saturating_sub(self.start)
    }

    #[inline]
    pub(super) fn new(rule: Rule, job: JobId, start: u64) -> Self {
        Self {
            rule,
            job,
            start,
            end: start,
            cpu: None,
            instead: None,
            lock: None,
            other: None,
        }
    }

    pub(super) fn on_cpu(rule: Rule, job: JobId, cpu: u8, start: u64) -> Self {
        Self {
            cpu: Some(cpu),
            ..Self::new(rule, job, start)
        }
    }

    pub(super) fn of_lock(
        rule: Rule,
        job: JobId,
        lock: lock::Name,
        other: Option<JobId>,
        start: u64,
    ) -> Self {
        Self {
            lock: Some(lock),
            other,
            ..Self::new(rule, job, start)
        }
    }

    /// Whether a correct scheduler that is merely slow can cause it.
    #[inline]
    fn is_about_timing(&self) -> bool {
        use Rule::*;
        match self.rule {
            Inversion | OverBudget | OffBoundary | OutsideSlot | NeedlessWait | LateMove => true,
            // No ceiling stops a task that has been killed from running to its exit.
            BelowCeiling => self.lock.is_some_and(|it| it.protocol == Protocol::Srp),
            WrongCpu | TwoCpus | BeforeRelease | TwoHolders | OutOfTurn => false,
        }
    }
}

/// Counts all findings beyond the tolerance, and keeps the longest.
#[derive(Default)]
pub(super) struct Findings {
    tolerance: u64,
    judged_from: u64,
    pub inversions: Longest,
    pub violations: Longest,
    /// The total length of the findings that a delay could explain.
    pub delay: u64,
    /// The length of the longest of those.
    pub longest_delay: u64,
    /// Whether there is one that no delay explains.
    pub any_certain: bool,
}

#[derive(Default)]
pub(super) struct Longest {
    pub count: u64,
    room: usize,
    kept: Vec<Finding>,
}

impl Findings {
    pub fn new(tolerance: u64, judged_from: u64, top: usize) -> Self {
        let mut findings = Self {
            tolerance,
            judged_from,
            ..Self::default()
        };
        (findings.inversions.room, findings.violations.room) = (top, top);
        findings
    }

    #[inline]
    pub fn add(&mut self, mut finding: Finding) {
        if finding.is_about_timing() {
            finding.start = finding.start.max(self.judged_from);
            if finding.length() <= self.tolerance {
                return;
            }
            self.delay = self.delay.saturating_add(finding.length());
            self.longest_delay = self.longest_delay.max(finding.length());
        } else if finding.length() == 0 {
            return;
        } else {
            self.any_certain = true;
        }
        match finding.rule {
            Rule::Inversion => self.inversions.add(finding),
            _ => self.violations.add(finding),
        }
    }
}

impl Longest {
    fn add(&mut self, finding: Finding) {
        self.count += 1;
        self.kept.push(finding);
        if self.kept.len() / 2 > self.room {
            self.trim();
        }
    }

    fn trim(&mut self) {
        let order = |it: &Finding| (Reverse(it.length()), it.start, it.job, it.rule);
        self.kept.sort_unstable_by_key(order);
        self.kept.truncate(self.room);
    }

    /// Longest first.
    pub fn into_sorted(mut self) -> Vec<Finding> {
        self.trim();
        self.kept
    }
}
