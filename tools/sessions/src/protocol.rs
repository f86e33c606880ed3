//! What commands and the daemon say to each other, in JSON. The answers are also what `--json` prints.

use crate::config::{Session, SnapshotOutput};
use crate::Edit;
use serde::{Deserialize, Serialize};
use std::path::PathBuf;

/// The daemon's first message to a command.
pub(crate) const GREETING: &[u8] = b"litmus-trace 3";
/// The socket for commands, in the runtime folder.
pub(crate) const SOCKET: &str = "control";

/// A request. It is answered once the running programs have acted on it.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub enum Request {
    /// Makes a session, with this folder unless it names its own. It becomes the current one.
    Create(Session, PathBuf),
    /// Acts on the named session, or else on the current one.
    On(Option<String>, Action),
    /// Asks for all sessions.
    Sessions,
    /// Asks for the running programs and their tracepoints.
    Programs,
}

/// What can be done with a session. The answer is its status afterwards.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub enum Action {
    /// Nothing.
    Status,
    /// Makes it the current one.
    Select,
    /// Changes it.
    Edit(Edit),
    /// Starts recording.
    Start,
    /// Stops recording, and writes out what is in the buffers.
    Stop,
    /// The same, and ends it.
    Destroy,
    /// Has all programs repeat their state dump.
    DumpState,
    /// Takes a snapshot for each of its outputs, with whatever is set here in place of the output's.
    Snapshot(SnapshotOutput),
}

/// An answer.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct Answer {
    /// The sessions concerned.
    pub sessions: Vec<Status>,
    /// The programs, if they were asked for.
    pub programs: Vec<Program>,
    /// The snapshots that were taken.
    pub snapshots: Vec<Snapshot>,
    /// What did not go as it should.
    pub warnings: Vec<String>,
}

/// Why a request was not carried out.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Refusal {
    /// The message, with its causes.
    pub message: String,
    /// Whether the request itself is at fault, and not the system.
    pub is_misuse: bool,
}

impl std::fmt::Display for Refusal {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.write_str(&self.message)
    }
}

impl std::error::Error for Refusal {}

impl From<anyhow::Error> for Refusal {
    fn from(error: anyhow::Error) -> Self {
        let causes: Vec<_> = error.chain().map(ToString::to_string).collect();
        let is_misuse = !error.chain().any(|cause| cause.is::<std::io::Error>());
        Self {
            message: causes.join("\n  cause: "),
            is_misuse,
        }
    }
}

/// A session and how it is doing.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Status {
    /// What it consists of.
    pub session: Session,
    /// Whether commands mean it when they name none.
    pub current: bool,
    /// Its folder.
    pub path: Option<PathBuf>,
    /// Where its relay keeps it.
    pub relayed: Option<Relayed>,
    /// The sum of `channels`.
    pub total: Counts,
    /// For each channel, in order.
    pub channels: Vec<Counts>,
    /// The enabled rules that no tracepoint has suited.
    pub unmatched: Vec<Unmatched>,
    /// The latest notices.
    pub notices: Vec<Notice>,
    /// Why some of the trace could not be written.
    pub failure: Option<String>,
}

/// What a relay has said of a session.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Relayed {
    /// Its folder, below the relay's.
    pub folder: String,
    /// The relay's port for viewers.
    pub live_port: u16,
}

/// Numbers of events.
#[derive(Clone, Copy, Debug, Default, Serialize, Deserialize)]
pub struct Counts {
    /// Those that reached the session's destination.
    pub written: u64,
    /// Those that never will.
    pub lost: u64,
}

impl std::iter::Sum for Counts {
    fn sum<I: Iterator<Item = Self>>(parts: I) -> Self {
        parts.fold(Self::default(), |sum, part| Self {
            written: sum.written + part.written,
            lost: sum.lost.saturating_add(part.lost),
        })
    }
}

/// A rule that has matched nothing.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Unmatched {
    /// Its channel.
    pub channel: String,
    /// Its pattern.
    pub pattern: String,
    /// Why its filter does not suit an event whose name does.
    pub reason: Option<String>,
}

/// Something that happened in a session.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Notice {
    /// Counts from 1.
    pub number: u64,
    /// In nanoseconds of the trace's clock.
    pub time: u64,
    /// Such as `buffer-usage`.
    pub kind: String,
    /// For people.
    pub text: String,
}

/// A snapshot that was taken.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Snapshot {
    /// Its folder.
    pub path: PathBuf,
    /// The events in it.
    pub written: u64,
    /// The events that no buffer took.
    pub lost: u64,
    /// All other events of the session so far: those that gave way to newer ones.
    pub overwritten: u64,
}

/// A running program.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Program {
    /// Its process id.
    pub pid: u32,
    /// Its process name.
    pub name: String,
    /// Its tracepoints.
    pub events: Vec<Tracepoint>,
}

/// A program's tracepoint.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Tracepoint {
    /// `provider:name`.
    pub name: String,
    /// The name of its level.
    pub loglevel: String,
    /// Its fields.
    pub fields: Vec<TracepointField>,
}

/// A tracepoint's field.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct TracepointField {
    /// Its name.
    pub name: String,
    /// Its type, for people.
    #[serde(rename = "type")]
    pub ty: String,
    /// Whether it goes into the trace.
    pub written: bool,
}
