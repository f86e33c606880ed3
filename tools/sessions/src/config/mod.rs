//! What a session consists of. These types are also the format of a [saved](crate::saved) session.

mod check;

pub(crate) use check::check_name;

use litmus_events::{glob_matches, Description, Level};
use serde::{Deserialize, Serialize};
use std::collections::BTreeSet;
use std::path::PathBuf;

/// A session.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Session {
    /// Its name.
    pub name: String,
    /// What becomes of its events.
    #[serde(default)]
    pub mode: Mode,
    /// Its folder, if the user chose one.
    pub output: Option<PathBuf>,
    /// Its relay, in that mode.
    pub url: Option<String>,
    /// If it can be viewed as it runs: how often its events are written out, in microseconds.
    pub live_timer: Option<u64>,
    /// After how many deadline misses it takes a snapshot by itself.
    pub snapshots_on_miss: Option<u32>,
    /// Whether it is recording.
    #[serde(default)]
    pub active: bool,
    /// The only processes that it records.
    pub tracked: Option<BTreeSet<u32>>,
    /// Processes that it does not record.
    #[serde(default)]
    pub untracked: BTreeSet<u32>,
    /// Where its snapshots go, in place of its folder.
    #[serde(default)]
    pub snapshot_outputs: Vec<SnapshotOutput>,
    /// Its channels. None is ever removed.
    #[serde(default)]
    pub channels: Vec<Channel>,
}

/// What becomes of a session's events.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum Mode {
    /// They are written to its folder as they come.
    #[default]
    Disk,
    /// They stay in the buffers, of which snapshots are taken.
    Snapshot,
    /// They are sent to a relay as they come.
    Relay,
    /// They are only counted.
    NoOutput,
}

/// Where a snapshot goes.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct SnapshotOutput {
    /// The start of the name of each snapshot's folder.
    pub name: Option<String>,
    /// The folder that holds those, in place of the session's.
    pub path: Option<PathBuf>,
    /// The most bytes of stream files in a snapshot.
    pub max_size: Option<u64>,
}

/// Where a channel's events come from.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum Domain {
    /// Programs' tracepoints.
    #[default]
    Userspace,
    /// The kernel's schedule and overhead records.
    Kernel,
}

impl Domain {
    /// Each at the index of its number.
    pub const ALL: [Self; 2] = [Self::Userspace, Self::Kernel];

    /// The name of its trace's folder, as in LTTng.
    pub fn folder(self) -> &'static str {
        ["ust", "kernel"][self as usize]
    }
}

/// A set of buffers, and the rules for what goes into them. Times are in microseconds.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct Channel {
    /// Its name.
    pub name: String,
    /// Where its events come from.
    pub domain: Domain,
    /// Whether it takes events.
    pub enabled: bool,
    /// Whether a full buffer gives up old events for new ones. Snapshot sessions always do.
    pub overwrite: bool,
    /// In bytes.
    pub subbuf_size: u64,
    /// For each process and CPU.
    pub num_subbuf: u32,
    /// How often packets that are not full are written. 0 is never.
    pub switch_timer: u64,
    /// How often the buffers are read. 0 is as often as they need it.
    pub read_timer: u64,
    /// How long a tracepoint waits for room. -1 is for ever.
    pub blocking_timeout: i64,
    /// The most bytes in a file. 0 is any number.
    pub tracefile_size: u64,
    /// The most files of a stream. 0 is any number.
    pub tracefile_count: u64,
    /// How full a buffer must be for a notice, in percent.
    pub notify_at: Option<u8>,
    /// What is recorded with each event.
    pub contexts: Vec<Context>,
    /// None is ever removed.
    pub rules: Vec<Rule>,
}

impl Default for Channel {
    fn default() -> Self {
        Self {
            name: "channel0".into(),
            domain: Domain::default(),
            enabled: true,
            overwrite: false,
            subbuf_size: 512 << 10,
            num_subbuf: 4,
            switch_timer: 1_000_000,
            read_timer: 0,
            blocking_timeout: 0,
            tracefile_size: 0,
            tracefile_count: 0,
            notify_at: None,
            contexts: Vec::new(),
            rules: Vec::new(),
        }
    }
}

/// Something that is recorded with each event. Ids are those that the program itself sees.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
#[allow(missing_docs)]
pub enum Context {
    Vpid,
    Pid,
    Vtid,
    Tid,
    Procname,
    CpuId,
    Job,
}

impl Context {
    /// Each with its name.
    pub const ALL: [(&'static str, Self); 7] = [
        ("vpid", Self::Vpid),
        ("pid", Self::Pid),
        ("vtid", Self::Vtid),
        ("tid", Self::Tid),
        ("procname", Self::Procname),
        ("cpu_id", Self::CpuId),
        ("job", Self::Job),
    ];

    /// Its name, on the command line and in the trace.
    pub fn name(self) -> &'static str {
        Self::ALL[self as usize].0
    }
}

/// Selects events. One that several rules of a channel select is recorded once.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Rule {
    /// Their names, with `*` as a wildcard.
    pub pattern: String,
    /// Patterns of names that are left out.
    #[serde(default)]
    pub exclude: Vec<String>,
    /// The least severe level.
    pub loglevel: Option<String>,
    /// The only level.
    pub loglevel_only: Option<String>,
    /// What an event's fields and contexts must satisfy.
    pub filter: Option<String>,
    /// Whether the rule is in force.
    #[serde(default = "yes")]
    pub enabled: bool,
}

fn yes() -> bool {
    true
}

impl Rule {
    /// A rule for all events whose names fit.
    pub fn new(pattern: impl Into<String>) -> Self {
        Self {
            pattern: pattern.into(),
            exclude: Vec::new(),
            loglevel: None,
            loglevel_only: None,
            filter: None,
            enabled: true,
        }
    }

    /// Whether an event's name and level suit it.
    pub(crate) fn selects(&self, event: &Description) -> bool {
        let fits = |pattern: &String| glob_matches(pattern.as_bytes(), event.name.as_bytes());
        let level = |name: &Option<String>| name.as_ref()?.parse::<Level>().ok();
        fits(&self.pattern)
            && !self.exclude.iter().any(fits)
            && level(&self.loglevel).is_none_or(|least| event.level <= least)
            && level(&self.loglevel_only).is_none_or(|only| event.level == only)
    }
}

impl Session {
    /// The channels of one domain, each with its index.
    pub(crate) fn channels_of(&self, domain: Domain) -> impl Iterator<Item = (usize, &Channel)> {
        let all = self.channels.iter().enumerate();
        all.filter(move |(_, channel)| channel.domain == domain)
    }

    /// Whether it records this process.
    pub(crate) fn tracks(&self, pid: u32) -> bool {
        !self.untracked.contains(&pid)
            && self.tracked.as_ref().is_none_or(|pids| pids.contains(&pid))
    }
}
