//! The run folder: trace files, and `run.json` for what their records cannot hold.
//!
//! Every time and duration is in nanoseconds.

mod limits;
mod names;
mod resources;

use std::collections::BTreeMap;
use std::fs::File;
use std::io::{self, BufRead, BufReader, Write};
use std::path::Path;

use serde::{Deserialize, Serialize};

pub use names::{file_name, FileKind, CONSOLE_LOG, RUN_JSON, TRACEPOINTS};
pub use resources::{Lock, Polling, Reservation, Slot, Supply};

use crate::replace::Replacement;
use crate::{Error, Result};

/// The version of `run.json` that this release writes, and the newest that it reads.
const FORMAT: u32 = 1;

/// The content of `run.json`.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Run {
    format: u32,
    /// The name of the plugin that scheduled the tasks.
    pub plugin: String,
    /// How many CPUs the machine had.
    pub cpus: u32,
    /// How many consecutive CPUs shared a cache and formed a cluster, if not all of them did.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub cluster_size: Option<u32>,
    /// The CPUs that ran tasks in each cluster, if a kernel had several. It overrides the size.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub clusters: Vec<Vec<u32>>,
    /// The CPU that was set aside for timers, under a plugin that supports that.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub release_master: Option<u32>,
    /// The overheads that the simulator charged, by their kind.
    #[serde(default, skip_serializing_if = "BTreeMap::is_empty")]
    pub charged: BTreeMap<String, u64>,
    /// What the clock followed.
    pub time: TimeKind,
    /// The kernel's release, as `uname -r` prints it.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub kernel: Option<String>,
    /// The rate of the counter in overhead records.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub cycles_per_second: Option<u64>,
    /// Readings of that counter, each with the time of the schedule records at the same moment.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub clock_readings: Vec<(u64, u64)>,
    /// The time of the synchronous release, on the clock of the schedule records.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub synchronous_release: Option<u64>,
    /// The span after the synchronous release during which jobs were to be released.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub duration: Option<u64>,
    /// Whether the run stopped early.
    #[serde(default)]
    pub partial: bool,
    /// Whether the recorder had a real-time thread of its own, which the records leave out.
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    pub guarded: bool,
    /// The kernel's report, if it threw the plugin out.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub plugin_fault: Option<String>,
    /// The locks, by their numbers.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub locks: Vec<Lock>,
    /// The reservations, by their ids.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub reservations: Vec<Reservation>,
    /// The task set.
    pub tasks: Vec<Task>,
    /// The trace files.
    pub files: Vec<TraceFile>,
}

/// What a run's clock followed, and so what its figures are worth.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
#[non_exhaustive]
pub enum TimeKind {
    /// Hardware, directly or through KVM.
    Real,
    /// The host's clock under emulation, with the host's stalls in it.
    Emulated,
    /// A count of instructions.
    Exact,
    /// The simulator's clock.
    Simulated,
}

/// One task of a run.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Task {
    /// The name in the task set.
    pub name: String,
    /// The thread ID. Records hold its low 16 bits.
    pub pid: u32,
    /// The budget of each job.
    pub wcet: u64,
    /// The least time between releases.
    pub period: u64,
    /// From a job's release to its deadline; 0 stands for the period.
    #[serde(default)]
    pub deadline: u64,
    /// From the synchronous release to the task's first.
    #[serde(default)]
    pub phase: u64,
    /// The partition, or a CPU of the cluster.
    #[serde(default)]
    pub cpu: u32,
    /// The fixed priority; 1 is the highest.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub priority: Option<u32>,
    /// Its place in [`Run::reservations`]. `cpu` is then that reservation's CPU, while the
    /// task's PARAM record has the id.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub reservation: Option<usize>,
    /// The share of `wcet` that each job of a spinning task used.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub scale: Option<f64>,
    /// The program and its arguments; empty for a spinning task.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub command: Vec<String>,
    /// Every other parameter, under its key in the task set.
    #[serde(flatten)]
    pub other: BTreeMap<String, serde_json::Value>,
}

/// One trace file of a run.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct TraceFile {
    /// The name within the folder.
    pub name: String,
    /// How many records it holds.
    pub records: u64,
    /// How many records the kernel dropped for want of room.
    pub lost: u64,
    /// The IEEE CRC-32 of the file.
    pub crc32: u32,
}

impl Run {
    /// A complete run that has no tasks or files yet.
    pub fn new(plugin: impl Into<String>, cpus: u32, time: TimeKind) -> Self {
        Self {
            format: FORMAT,
            plugin: plugin.into(),
            cpus,
            cluster_size: None,
            clusters: Vec::new(),
            release_master: None,
            charged: BTreeMap::new(),
            time,
            kernel: None,
            cycles_per_second: None,
            clock_readings: Vec::new(),
            synchronous_release: None,
            duration: None,
            partial: false,
            guarded: false,
            plugin_fault: None,
            locks: Vec::new(),
            reservations: Vec::new(),
            tasks: Vec::new(),
            files: Vec::new(),
        }
    }

    /// Reads the `run.json` of `folder`. Fields that this release does not know are passed over.
    pub fn read(folder: &Path) -> Result<Self> {
        #[derive(Deserialize)]
        struct Version {
            format: u32,
        }

        let path = folder.join(RUN_JSON);
        let bytes = limits::read(&path)?;
        let json = bytes.strip_prefix("\u{feff}".as_bytes()).unwrap_or(&bytes);
        let malformed = |cause| Error::content(&path, format!("not a run's description: {cause}"));
        // A newer format may have changed any other field, so the version is read by itself.
        let Version { format } = serde_json::from_slice(json).map_err(malformed)?;
        if format > FORMAT {
            let problem = format!(
                "it has format {format}, and this release reads up to {FORMAT}\n  \
                 help: use a newer litmus-rs"
            );
            return Err(Error::content(&path, problem));
        }
        let run = serde_json::from_slice(json).map_err(malformed)?;
        limits::check(&run).map_err(|problem| Error::content(&path, problem))?;
        Ok(run)
    }

    /// Writes the `run.json` of `folder` in one step.
    pub fn write(&self, folder: &Path) -> Result<()> {
        let path = folder.join(RUN_JSON);
        let mut file = Replacement::of(&path)?;
        serde_json::to_string_pretty(self)
            .map_err(io::Error::from)
            .and_then(|json| writeln!(file, "{json}"))
            .map_err(Error::io(&path))?;
        file.commit()
    }
}

impl Task {
    /// A task on CPU 0 whose deadline is its period.
    pub fn new(name: impl Into<String>, pid: u32, wcet: u64, period: u64) -> Self {
        Self {
            name: name.into(),
            pid,
            wcet,
            period,
            deadline: period,
            phase: 0,
            cpu: 0,
            priority: None,
            reservation: None,
            scale: None,
            command: Vec::new(),
            other: BTreeMap::new(),
        }
    }
}

impl TraceFile {
    /// A file that lost nothing, as its writer knows it.
    pub fn new(name: String, records: u64, crc32: u32) -> Self {
        Self {
            name,
            records,
            lost: 0,
            crc32,
        }
    }

    /// Counts and checksums the finished file `name` in `folder`.
    pub fn measure(folder: &Path, name: &str, kind: FileKind, lost: u64) -> Result<Self> {
        let path = folder.join(name);
        let file = File::open(&path).map_err(Error::io(&path))?;
        let mut reader = BufReader::with_capacity(1 << 16, file);
        let (mut checksum, mut size) = (crc32fast::Hasher::new(), 0);
        loop {
            let bytes = reader.fill_buf().map_err(Error::io(&path))?;
            let count = bytes.len();
            if count == 0 {
                break;
            }
            checksum.update(bytes);
            size += count as u64;
            reader.consume(count);
        }
        Ok(Self {
            name: name.to_owned(),
            records: size / kind.record_size() as u64,
            lost,
            crc32: checksum.finalize(),
        })
    }
}
