//! The task set that a run or a simulation starts from, and the files that describe one.

mod alignment;
mod check;
mod error;
mod fields;
mod from_json;
mod from_toml;
mod lock;
mod names;
mod plugins;
mod reservation;

use crate::arrivals::Arrivals;
use crate::segments::{self, CriticalSection, Section, Segment};
use crate::{text, time};
use error::Problem;
use std::collections::BTreeSet;
use std::path::{Path, PathBuf};
use std::time::Duration;

pub use error::Error;
pub use lock::Lock;
pub use reservation::{intervals, Polling, Reservation, Supply};

/// The largest file that is read.
const MAX_FILE_MIB: u64 = 16;
/// The most CPUs that trace records can tell apart.
pub const MAX_CPUS: u32 = 256;
/// The most tasks that trace records can tell apart.
pub const MAX_TASKS: usize = 65_535;

/// A checked task set. Whether it suits a plugin is for [`TaskSet::check_plugin`] to say.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct TaskSet {
    /// The file that it came from.
    pub path: PathBuf,
    /// A plugin's name, in any case, or the folder of a user's plugin.
    pub plugin: String,
    /// The line that chose the plugin, unless a flag or the default did.
    pub plugin_line: Option<usize>,
    /// How many CPUs the machine has.
    pub cpus: u32,
    /// Jobs are released during this span, from the synchronous release.
    pub duration: Duration,
    /// At least one task.
    pub tasks: Vec<Task>,
    /// The locks, by their numbers.
    pub locks: Vec<Lock>,
    /// The reservations, by their ids.
    pub reservations: Vec<Reservation>,
}

/// The settings that flags can take out of a file's hands.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Overrides {
    /// For [`TaskSet::plugin`].
    pub plugin: Option<String>,
    /// For [`TaskSet::cpus`].
    pub cpus: Option<u32>,
    /// For [`TaskSet::duration`].
    pub duration: Option<Duration>,
}

/// One task, with every default filled in.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Task {
    /// What results call it.
    pub name: String,
    /// The line on which its description begins.
    pub line: usize,
    /// Each job's budget.
    pub wcet: Duration,
    /// The least time between releases.
    pub period: Duration,
    /// From a job's release to its deadline.
    pub deadline: Duration,
    /// From the synchronous release to the first job.
    pub phase: Duration,
    /// The partition, a CPU of the cluster, or the CPU of the reservation.
    pub cpu: u32,
    /// For fixed-priority plugins; 1 is the highest.
    pub priority: Option<u32>,
    /// The share of `wcet` that each job spins for. Above 1, jobs overrun.
    pub scale: f64,
    /// A program and its arguments; empty for a spinning task.
    pub command: Vec<String>,
    /// What happens to a job that overruns `wcet`.
    pub enforcement: Enforcement,
    /// The kernel's release policy.
    pub release: Release,
    /// The greatest time between arrivals. It is `period` unless they are sporadic.
    pub max_interarrival: Duration,
    /// Names the task's sequence of sporadic arrivals.
    pub seed: u64,
    /// Where each job sleeps.
    pub suspensions: Vec<Section>,
    /// Where each job cannot be preempted.
    pub non_preemptive: Vec<Section>,
    /// Where each job holds locks. Two sections are apart, or one lies within the other and both
    /// are on local locks. None holds a suspension.
    pub critical_sections: Vec<CriticalSection>,
    /// Its place in [`TaskSet::reservations`].
    pub reservation: Option<usize>,
}

/// What happens to a job that has used up its budget.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Enforcement {
    /// It runs on.
    None,
    /// It is ended at the next tick, and the rest of its work goes into the next job.
    Quantum,
    /// The same, at once.
    Precise,
}

/// When the kernel releases jobs.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Release {
    /// A period after the previous release.
    Periodic,
    /// The same, and also when the task wakes after its deadline.
    Sporadic,
    /// Periodically, but a job may start before its release.
    Early,
}

impl Enforcement {
    const ALL: &[Self] = &[Self::None, Self::Quantum, Self::Precise];

    /// The word for it in a file.
    pub fn name(self) -> &'static str {
        match self {
            Self::None => "none",
            Self::Quantum => "quantum",
            Self::Precise => "precise",
        }
    }
}

impl Release {
    const ALL: &[Self] = &[Self::Periodic, Self::Sporadic, Self::Early];

    /// The word for it in a file.
    pub fn name(self) -> &'static str {
        match self {
            Self::Periodic => "periodic",
            Self::Sporadic => "sporadic",
            Self::Early => "early",
        }
    }
}

impl TaskSet {
    /// Reads and checks a file: TOML, or the JSON of LITMUS^RT's workload generator.
    pub fn read(path: &Path, overrides: &Overrides) -> Result<Self, Error> {
        Self::parse(path, &read_bytes(path)?, overrides)
    }

    /// The same for the content of a file. `path` only appears in messages.
    pub fn parse(path: &Path, bytes: &[u8], overrides: &Overrides) -> Result<Self, Error> {
        let text = text::decode(bytes)
            .map_err(|error| Problem::at(error.line, error.to_string()).in_file(path))?;
        // A file that is named as JSON but starts otherwise gets JSON's error, not TOML's.
        let is_named_json = path
            .extension()
            .is_some_and(|it| it.eq_ignore_ascii_case("json"));
        let draft = match is_named_json || text.trim_start().starts_with('{') {
            true => from_json::read(&text),
            false => from_toml::read(&text),
        };
        (draft.and_then(|draft| draft.finish(path, overrides))).map_err(|it| it.in_file(path))
    }

    /// An error about this file, for what only the user of a task set can check.
    pub fn error(&self, line: Option<usize>, problem: String, help: Option<String>) -> Error {
        let problem = Problem {
            line,
            problem,
            help,
        };
        problem.in_file(&self.path)
    }
}

/// The content of a task-set file, which may be a pipe.
pub fn read_bytes(path: &Path) -> Result<Vec<u8>, Error> {
    text::read_bytes(path, MAX_FILE_MIB)
        .map_err(|error| Problem::new(error.to_string()).in_file(path))
}

impl Task {
    /// A spinning, periodic task on CPU 0 whose deadline is its period.
    pub fn new(name: impl Into<String>, wcet: Duration, period: Duration) -> Self {
        Self {
            name: name.into(),
            line: 0,
            wcet,
            period,
            deadline: period,
            phase: Duration::ZERO,
            cpu: 0,
            priority: None,
            scale: 0.95,
            command: Vec::new(),
            enforcement: Enforcement::None,
            release: Release::Periodic,
            max_interarrival: period,
            seed: 0,
            suspensions: Vec::new(),
            non_preemptive: Vec::new(),
            critical_sections: Vec::new(),
            reservation: None,
        }
    }

    /// How long each job of a spinning task executes.
    pub fn execution(&self) -> Duration {
        time::scaled(self.wcet, self.scale)
    }

    /// The steps of each job. They always fit in a task that was read from a file.
    pub fn segments(&self) -> Result<Vec<Segment>, segments::Misfit> {
        let plain = segments::plan(self.execution(), &self.suspensions, &self.non_preemptive)?;
        segments::add_locks(&plain, &self.critical_sections)
    }

    /// The numbers of the locks that it uses.
    pub fn locks(&self) -> BTreeSet<usize> {
        self.critical_sections.iter().map(|it| it.lock).collect()
    }

    /// Whether the time between arrivals varies.
    pub fn has_sporadic_arrivals(&self) -> bool {
        self.max_interarrival > self.period
    }

    /// The arrivals within `duration`, counted from the synchronous release.
    pub fn arrivals(&self, duration: Duration) -> impl Iterator<Item = Duration> {
        let phase = self.phase;
        Arrivals::new(self.period, self.max_interarrival, self.seed)
            .map(move |arrival| arrival + phase)
            .take_while(move |&arrival| arrival < duration)
    }

    /// How many jobs arrive within `duration`.
    pub fn jobs(&self, duration: Duration) -> u64 {
        if self.has_sporadic_arrivals() {
            return self.arrivals(duration).count() as u64;
        }
        time::nanos(duration.saturating_sub(self.phase)).div_ceil(time::nanos(self.period).max(1))
    }
}
