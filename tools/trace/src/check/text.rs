//! Reports, findings and explanations as text.

use std::collections::BTreeMap;
use std::fmt::{self, Display, Formatter};

use litmus_abi::lock;

use super::{Activity, Explanation, Finding, JobId, Report, Rule, Verdict};
use crate::table::{self, tame, Table};

/// A duration in milliseconds, to the nanosecond.
fn millis(nanos: u64) -> String {
    format!("{}.{:06} ms", nanos / 1_000_000, nanos % 1_000_000)
}

fn counted(count: u64, one: &str, many: &str) -> String {
    format!("{count} {}", if count == 1 { one } else { many })
}

impl Display for Verdict {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        f.write_str(match self {
            Self::Pass => "pass",
            Self::Fail => "fail",
            Self::Inconclusive => "inconclusive",
        })
    }
}

impl Display for Report {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        writeln!(
            f,
            "{}: {}, {}; {} longer than {} ms, {}",
            self.policy,
            counted(self.jobs, "job", "jobs"),
            counted(self.deadline_misses, "deadline miss", "deadline misses"),
            counted(self.inversion_count, "inversion", "inversions"),
            self.tolerance as f64 / 1e6,
            counted(self.violation_count, "other violation", "other violations"),
        )?;
        for reason in &self.reasons {
            writeln!(f, "note: {reason}")?;
        }
        writeln!(f, "verdict: {}", self.verdict)
    }
}

/// The alternate form, `{:#}`, leaves out the span and the job.
impl Display for Finding {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        let (job, length) = (self.job, millis(self.length()));
        if !f.alternate() {
            write!(f, "{} to {} ({length}): job {job} ", self.start, self.end)?;
        }
        let (cpu, other) = (table::cell(self.cpu), table::cell(self.other));
        let lock = table::cell(self.lock.map(by_number));
        let how = match (self.rule, self.instead) {
            (Rule::Inversion, Some(other)) => return write!(f, "waited while {other} ran"),
            (Rule::Inversion, None) => return write!(f, "waited while a CPU ran no job"),
            (Rule::TwoHolders, _) => return write!(f, "held {lock}, and so did {other}"),
            (Rule::OutOfTurn, _) => return write!(f, "held {lock}, which was due to {other}"),
            (Rule::BelowCeiling, _) => {
                return write!(f, "ignored the ceiling of {lock}, which {other} held")
            }
            (Rule::NeedlessWait, _) => {
                return write!(f, "waited for {lock} with nothing in its way")
            }
            (Rule::WrongCpu, _) => "which its task may not use",
            (Rule::TwoCpus, _) => "while its task ran on another CPU",
            (Rule::BeforeRelease, _) => "before its release",
            (Rule::OverBudget, _) => "beyond its budget",
            (Rule::OffBoundary, _) => "in a quantum that began before it was ready",
            (Rule::OutsideSlot, _) => "outside its reservation's slots",
            (Rule::LateMove, _) => "which it had to leave at a lock's request or unlock",
        };
        write!(f, "ran on CPU {cpu}, {how}")
    }
}

fn by_number(lock: lock::Name) -> String {
    match lock.space {
        0 => format!("{} lock {}", lock.protocol, lock.id),
        space => format!("{} lock {} of name space {space}", lock.protocol, lock.id),
    }
}

impl Activity {
    /// Its place in the table of parts, its name there, and the job that it is due to.
    fn part(self, lock_name: impl Fn(lock::Name) -> String) -> (u8, String, Option<JobId>) {
        let (place, name, other) = match self {
            Self::ReleaseLatency => (0, "release latency", None),
            Self::Execution { .. } => (1, "execution", None),
            Self::Predecessor => (2, "waiting for its predecessor", None),
            Self::Preemption(other) => (3, "preemption by", Some(other)),
            Self::Section(other) => (4, "non-preemptive section of", Some(other)),
            Self::CriticalSection(other) => (5, "critical section of", Some(other)),
            Self::Lock { lock, holder } => {
                let name = format!("waiting for {}, held by", lock_name(lock));
                return (6, name, Some(holder));
            }
            Self::Turn(other) => (7, "waiting for its turn after", Some(other)),
            Self::Move => (8, "moving for a lock", None),
            Self::Suspension => (9, "self-suspension", None),
            Self::Boundary => (10, "waiting for a quantum boundary", None),
            Self::Budget => (11, "waiting for its reservation's budget", None),
            Self::Inversion => (12, "inversion", None),
        };
        (place, name.into(), other)
    }

    fn describe(self, lock_name: impl Fn(lock::Name) -> String) -> String {
        match (self, self.part(lock_name)) {
            (Self::Execution { cpu, also }, (_, name, _)) => match also {
                None => format!("{name} on CPU {cpu}"),
                Some(also) => format!("{name} on CPUs {cpu} and {also}"),
            },
            (_, (_, name, Some(other))) => format!("{name} {other}"),
            (_, (_, name, None)) => name,
        }
    }
}

impl Display for Activity {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        f.write_str(&self.describe(by_number))
    }
}

impl Explanation {
    fn name(&self, pid: u16) -> String {
        let name = self.names.get(&pid).map(|name| format!(" ({name})"));
        tame(&name.unwrap_or_default())
    }

    fn lock_name(&self, lock: lock::Name) -> String {
        let name = self.lock_names.get(&lock);
        name.map_or_else(|| by_number(lock), |name| format!("lock {name:?}"))
    }

    /// The table of parts: the name of each, and its nanoseconds.
    pub fn shares(&self) -> Vec<(String, u64)> {
        let mut parts = BTreeMap::<_, u64>::new();
        for span in self.parts() {
            let (place, what, other) = span.activity.part(|lock| self.lock_name(lock));
            let part = (place, what, other.map(|job| job.pid));
            *parts.entry(part).or_default() += span.end - span.start;
        }
        let rows = parts.into_iter().map(|((_, what, pid), time)| {
            let whom = pid.map(|pid| format!(" {pid}{}", self.name(pid)));
            (format!("{what}{}", whom.unwrap_or_default()), time)
        });
        rows.collect()
    }

    fn write_parts(&self, f: &mut Formatter<'_>) -> fmt::Result {
        let mut table = Table::new("<,");
        for (name, time) in self.shares() {
            table.push([name, millis(time)]);
        }
        let total = match self.is_complete {
            true => "response time",
            false => "pending at the end of the trace",
        };
        table.push([total.to_owned(), millis(self.response_time())]);
        table.fmt(f)
    }

    fn write_steps(&self, f: &mut Formatter<'_>) -> fmt::Result {
        let Some(slowest) = self.slowest_step() else {
            return Ok(());
        };
        let mut table = Table::new("<event, at, then executed");
        for it in &self.steps {
            table.push([it.words.clone(), it.time.to_string(), millis(it.executed)]);
        }
        write!(f, "\n{table}")?;
        if self.steps_left_out > 0 {
            let others = counted(self.steps_left_out, "quicker step", "quicker steps");
            writeln!(f, "and {others}")?;
        }
        let (time, words) = (millis(slowest.executed), tame(&slowest.words));
        writeln!(f, "\nThe slowest step, with {time}, begins at {words}")
    }
}

impl Display for Explanation {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        let margin = millis(self.end.abs_diff(self.deadline));
        let outcome = match (self.is_complete, self.end > self.deadline) {
            (true, true) => format!("missed its deadline by {margin}"),
            (true, false) => format!("met its deadline with {margin} to spare"),
            (false, true) => format!("is unfinished {margin} after its deadline"),
            (false, false) => format!("is unfinished {margin} before its deadline"),
        };
        writeln!(f, "Job {}{} {outcome}.", self.job, self.name(self.job.pid))?;
        writeln!(f, "Release {}, deadline {}.\n", self.release, self.deadline)?;
        self.write_parts(f)?;

        let mut table = Table::new("<timeline, from, for");
        for span in &self.timeline {
            let early = if span.start < self.release {
                ", before its release"
            } else {
                ""
            };
            let what = span.activity.describe(|lock| self.lock_name(lock)) + early;
            table.push([what, span.start.to_string(), millis(span.end - span.start)]);
        }
        write!(f, "\n{table}")?;
        self.write_steps(f)
    }
}
