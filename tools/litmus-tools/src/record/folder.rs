//! The folder that a run is recorded into.

use std::fs::{self, File, TryLockError};
use std::io;
use std::path::{Path, PathBuf};

use anyhow::{bail, Context};
use litmus_trace::run::{FileKind, Run, TraceFile, CONSOLE_LOG, RUN_JSON};

use super::tracepoints;
use crate::offline::sample_names::unpacked;

/// The host asks a guest to stop by writing to this file, since real-time tasks can keep the
/// guest's init from passing on a signal.
pub const STOP_FILE: &str = ".stop";
/// Tells a new run from the one that it was to replace.
const BEGUN_FILE: &str = ".begun";

/// A run folder that no other run may use while this lives.
pub struct Claim {
    /// The canonical path.
    pub path: PathBuf,
    /// Whether it holds a run, which stays until the new one is ready to begin.
    pub holds_run: bool,
    _lock: File,
}

impl Claim {
    /// Creates the folder if need be. One that holds a run needs `force`.
    pub fn of(folder: &Path, force: bool) -> anyhow::Result<Self> {
        let cannot = || format!("cannot use {} as the run folder", folder.display());
        fs::create_dir_all(folder).with_context(cannot)?;
        let lock = File::open(folder).with_context(cannot)?;
        // Some file systems have no locks, which is no reason to refuse them.
        if let Err(TryLockError::WouldBlock) = lock.try_lock() {
            bail!("another run is being recorded into {}", folder.display());
        }
        let holds_run = folder.join(RUN_JSON).exists()
            || !trace_files(folder)?.is_empty()
            || tracepoints::trace_in(folder).exists();
        if holds_run && !force {
            bail!(
                "{} holds a run already\n  help: choose another folder, or replace it with `--force`",
                folder.display()
            );
        }
        let _ = fs::remove_file(folder.join(BEGUN_FILE));
        File::create(folder.join(STOP_FILE)).with_context(cannot)?;
        Ok(Self {
            path: folder.canonicalize().with_context(cannot)?,
            holds_run,
            _lock: lock,
        })
    }

    /// Whether a new run has begun, and so has replaced any earlier one.
    pub fn has_begun(&self) -> bool {
        self.path.join(BEGUN_FILE).exists()
    }

    /// The run that was recorded under this claim, if one began. One whose recorder died is
    /// completed from the files that it left.
    pub fn finish(&self) -> anyhow::Result<Option<Run>> {
        if !self.has_begun() {
            return Ok(None);
        }
        let mut run = Run::read(&self.path)?;
        if run.files.is_empty() {
            for (name, kind) in trace_files(&self.path)? {
                run.files
                    .push(TraceFile::measure(&self.path, &name, kind, 0)?);
            }
            run.write(&self.path)?;
        }
        Ok(Some(run))
    }
}

impl Drop for Claim {
    fn drop(&mut self) {
        for name in [STOP_FILE, BEGUN_FILE] {
            let _ = fs::remove_file(self.path.join(name));
        }
    }
}

/// Replaces any earlier run by the description of a new one. Other files stay.
pub(crate) fn begin(folder: &Path, run: &Run) -> anyhow::Result<()> {
    let old = trace_files(folder)?.into_iter().map(|(name, _)| name);
    // A new console log exists only where there was no earlier run.
    let old_log = folder
        .join(RUN_JSON)
        .exists()
        .then(|| CONSOLE_LOG.to_owned());
    for path in old
        .chain(old_log)
        .map(|name| folder.join(name))
        .filter(|path| path.exists())
    {
        fs::remove_file(&path).with_context(|| format!("cannot remove {}", path.display()))?;
    }
    tracepoints::remove(folder).context("cannot remove the earlier run's tracepoints")?;
    run.write(folder)?;
    File::create(folder.join(BEGUN_FILE))?;
    Ok(())
}

/// Those of an earlier run may have been compressed since.
fn trace_files(folder: &Path) -> io::Result<Vec<(String, FileKind)>> {
    let mut files = Vec::new();
    for entry in fs::read_dir(folder)? {
        let name = entry?.file_name().to_string_lossy().into_owned();
        let kind = match unpacked(&name).strip_suffix(".bin") {
            Some(stem) if stem.starts_with("schedule_") => FileKind::Schedule,
            Some(stem) if !stem.starts_with("overheads_") => continue,
            Some(stem) if stem.contains("_msg=") => FileKind::MessageOverheads,
            Some(_) => FileKind::CpuOverheads,
            None => continue,
        };
        files.push((name, kind));
    }
    files.sort_by(|a, b| a.0.cmp(&b.0));
    Ok(files)
}

#[cfg(test)]
mod tests {
    use super::*;
    use litmus_trace::run::TimeKind;

    #[test]
    fn compressed_traces_are_a_run_and_go_with_it() {
        let folder = tempfile::tempdir().unwrap();
        let names = [
            "schedule_cpu=0.bin.gz",
            "overheads_msg=0.bin.zst",
            "notes.gz",
        ];
        let paths = names.map(|name| folder.path().join(name));
        paths.iter().for_each(|path| fs::write(path, "").unwrap());
        assert!(Claim::of(folder.path(), true).unwrap().holds_run);
        begin(folder.path(), &Run::new("DEMO", 1, TimeKind::Simulated)).unwrap();
        assert_eq!(paths.map(|path| path.exists()), [false, false, true]);
    }
}
