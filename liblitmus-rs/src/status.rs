//! What `/proc/litmus` and the core module's parameters say.

use crate::text_file::{read_parsed, read_text, write_text};
use crate::Result;
use litmus_abi::paths::{self, parameter};
use std::time::Duration;

/// Whether the running kernel has the interface that this library speaks.
pub fn is_available() -> bool {
    std::path::Path::new(paths::ACTIVE_PLUGIN).exists()
}

/// How many real-time tasks there are.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct TaskCounts {
    /// All of them.
    pub total: u32,
    /// Those that wait for a synchronous release.
    pub waiting: u32,
}

/// Counts the real-time tasks.
pub fn task_counts() -> Result<TaskCounts> {
    read_parsed(paths::STATS, parse_counts)
}

fn parse_counts(text: &str) -> Option<TaskCounts> {
    let mut numbers = (text.lines()).map(|line| line.split_once('=')?.1.trim().parse().ok());
    Some(TaskCounts {
        total: numbers.next()??,
        waiting: numbers.next()??,
    })
}

/// A real-time task as the kernel lists it.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct TaskInfo {
    /// Its thread ID.
    pub pid: u32,
    /// Its partition, or a CPU of its cluster.
    pub cpu: u32,
    /// Each job's budget.
    pub wcet: Duration,
    /// The least time between releases.
    pub period: Duration,
    /// From a release to its deadline.
    pub deadline: Duration,
    /// The current job's number.
    pub job: u32,
    /// A word for what it is doing.
    pub state: String,
    /// Its command name.
    pub name: String,
}

/// Lists the real-time tasks.
pub fn tasks() -> Result<Vec<TaskInfo>> {
    read_parsed(paths::TASKS, |text| {
        text.lines().skip(1).map(parse_task).collect()
    })
}

fn parse_task(mut line: &str) -> Option<TaskInfo> {
    let mut field = || {
        let rest = line.trim_start();
        let field;
        (field, line) = rest.split_once([' ', '\t']).unwrap_or((rest, ""));
        field
    };
    Some(TaskInfo {
        pid: field().parse().ok()?,
        cpu: field().parse().ok()?,
        wcet: Duration::from_nanos(field().parse().ok()?),
        period: Duration::from_nanos(field().parse().ok()?),
        deadline: Duration::from_nanos(field().parse().ok()?),
        job: field().parse().ok()?,
        state: field().to_owned(),
        name: line.trim_start().to_owned(),
    })
}

/// Why this thread was last refused admission. The kernel remembers only a few refusals.
pub fn refusal_of(pid: u32) -> Result<Option<String>> {
    Ok(find_refusal(&read_text(paths::REFUSALS)?, pid).map(str::to_owned))
}

fn find_refusal(text: &str, pid: u32) -> Option<&str> {
    let mut refusals = (text.lines().rev()).filter_map(|line| line.trim().split_once(' '));
    let (_, cause) = refusals.find(|(refused, _)| refused.parse() == Ok(pid))?;
    Some(cause.trim_start())
}

/// The rate in hertz of the counter that overhead records are stamped with.
pub fn cycles_per_second() -> Result<u64> {
    read_number(paths::CYCLES_PER_SECOND)
}

fn read_number(path: &str) -> Result<u64> {
    read_parsed(path, |text| text.trim().parse().ok())
}

/// A parameter of the core module.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Setting {
    /// The size in records of each schedule buffer opened from now on.
    ScheduleRecords,
    /// The same for the overheads of a CPU.
    OverheadRecords,
    /// The same for the overheads of messages to a CPU.
    MessageRecords,
    /// How many microseconds a non-preemptive section may defer a preemption.
    NonPreemptiveLimitMicros,
    /// The share of each CPU that is kept for ordinary work, in percent.
    ReservePercent,
}

impl Setting {
    fn path(self) -> &'static str {
        match self {
            Self::ScheduleRecords => parameter::SCHED_TRACE_RECORDS,
            Self::OverheadRecords => parameter::FT_CPU_TRACE_RECORDS,
            Self::MessageRecords => parameter::FT_MSG_TRACE_RECORDS,
            Self::NonPreemptiveLimitMicros => parameter::NP_LIMIT_US,
            Self::ReservePercent => parameter::RESERVE_PERCENT,
        }
    }

    /// The current value.
    pub fn get(self) -> Result<u64> {
        read_number(self.path())
    }

    /// Changes the value. This needs root.
    pub fn set(self, value: u64) -> Result<()> {
        write_text(self.path(), &value.to_string())
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn stats_has_the_total_first() {
        let counts = parse_counts("real-time tasks   = 3\nready for release = 2\n").unwrap();
        assert_eq!((counts.total, counts.waiting), (3, 2));
        assert_eq!(parse_counts("real-time tasks   = 3\n"), None);
    }

    #[test]
    fn a_task_name_may_hold_spaces_or_be_empty() {
        let task = parse_task("  71 1  10 100 80 4 ready  left camera").unwrap();
        assert_eq!((task.pid, task.cpu, task.job), (71, 1, 4));
        assert_eq!(task.deadline, Duration::from_nanos(80));
        assert_eq!((&*task.state, &*task.name), ("ready", "left camera"));
        assert_eq!(parse_task("71 1 10 100 80 4 ready").unwrap().name, "");
        assert_eq!(parse_task("71 1 10"), None);
    }

    #[test]
    fn the_latest_refusal_of_a_thread_counts() {
        let text = "7 first cause\n7 second cause\n71 another thread\n";
        assert_eq!(find_refusal(text, 7), Some("second cause"));
        assert_eq!(find_refusal(text, 1), None);
    }
}
