//! Records the tracepoints of a run's programs, in a tracing session of the run's own.

use std::fs::{self, Permissions};
use std::io;
use std::os::unix::fs::PermissionsExt;
use std::path::{Path, PathBuf};

use litmus_analysis::task_set::TaskSet;
use litmus_sessions::config::{Channel, Context, Rule, Session};
use litmus_sessions::protocol::{Action, Request};
use litmus_trace::run::TRACEPOINTS;

use crate::messages::warn;
use crate::private_daemon::PrivateDaemon;

/// The size of a program's ring for each CPU. Making it resident is part of the first job.
pub const RING_MIB: u32 = 2;
/// Each reading is a timer's interrupt, which may fall into a job.
const READ_EVERY_MICROS: u64 = 50_000;

/// The daemon for a set that has programs. Without it, a run only lacks their events.
pub fn start_daemon(set: &TaskSet) -> Option<PrivateDaemon> {
    let has_program = set.tasks.iter().any(|task| !task.command.is_empty());
    has_program.then(|| PrivateDaemon::start().map_err(warn_unrecorded).ok())?
}

fn warn_unrecorded(error: anyhow::Error) {
    warn(format_args!(
        "the programs' tracepoints are not recorded: {error:#}"
    ));
}

/// The trace in a run folder.
pub fn trace_in(folder: &Path) -> PathBuf {
    folder.join(TRACEPOINTS).join("ust")
}

/// Removes that trace, if there is one.
pub fn remove(folder: &Path) -> io::Result<()> {
    if trace_in(folder).exists() {
        fs::remove_dir_all(trace_in(folder))?;
    }
    // It stays if the user keeps something else there.
    let _ = fs::remove_dir(folder.join(TRACEPOINTS));
    Ok(())
}

/// A session that is recording.
pub struct Recording<'a> {
    daemon: PrivateDaemon,
    folder: &'a Path,
}

impl<'a> Recording<'a> {
    /// Do so before the release, at which the programs start.
    pub fn begin(mut daemon: PrivateDaemon, folder: &'a Path) -> Option<Self> {
        let default = Channel::default();
        let channel = Channel {
            rules: vec![Rule::new("*")],
            contexts: vec![Context::Vpid, Context::Vtid, Context::Job],
            subbuf_size: (u64::from(RING_MIB) << 20) / u64::from(default.num_subbuf),
            read_timer: READ_EVERY_MICROS,
            // The daemon then never wakes for programs without tracepoints.
            switch_timer: 0,
            ..default
        };
        let session = Session {
            name: "run".into(),
            active: true,
            channels: vec![channel],
            ..Session::default()
        };
        let request = Request::Create(session, folder.join(TRACEPOINTS));
        daemon
            .client
            .request(&request)
            .map_err(warn_unrecorded)
            .ok()?;
        Some(Self { daemon, folder })
    }

    /// Writes out the events, and warns of any that are missing.
    pub fn finish(mut self) -> anyhow::Result<()> {
        let answer = self.daemon.client.act(None, Action::Destroy)?;
        let status = &answer.sessions[0];
        let notices = status.notices.iter().map(|notice| &notice.text);
        for trouble in notices.chain(&status.failure) {
            warn(trouble);
        }
        match (status.total.written, status.total.lost) {
            (0, 0) => return Ok(remove(self.folder)?),
            (_, 0) => {}
            (_, lost) => warn(format_args!("{lost} events of tracepoints were lost")),
        }
        Ok(share_like_the_run(self.folder)?)
    }
}

/// A session's trace is for its owner alone, but a run that root records is read by others.
fn share_like_the_run(folder: &Path) -> io::Result<()> {
    let mode = fs::metadata(folder)?.permissions().mode() & 0o755;
    for entry in fs::read_dir(trace_in(folder))? {
        fs::set_permissions(entry?.path(), Permissions::from_mode(mode & 0o644))?;
    }
    [trace_in(folder), folder.join(TRACEPOINTS)]
        .iter()
        .try_for_each(|path| fs::set_permissions(path, Permissions::from_mode(mode)))
}
