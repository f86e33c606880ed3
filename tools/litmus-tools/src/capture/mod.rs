//! Copies records out of the trace devices, for `ftcat` and for `litmus run`.

pub mod session;

use std::fs::{File, TryLockError};
use std::io::{self, ErrorKind, Read};
use std::os::fd::{AsFd, BorrowedFd};
use std::os::unix::fs::OpenOptionsExt;
use std::path::Path;

use litmus::trace::{Counts, Device};
use litmus_abi::overhead::event::{PAIRS, UNPAIRED};
use nix::fcntl::OFlag;
use nix::sched::{sched_getaffinity, sched_setaffinity};
use nix::unistd::{sysconf, Pid, SysconfVar};

/// An open trace device, and the events that were enabled through it. Reading never waits.
pub struct Tap {
    device: Device,
    enabled: Vec<u32>,
    buffer: Vec<u8>,
}

/// What one read found.
pub enum Flow<'a> {
    /// Whole records, which the caller may change before it passes them on.
    Records(&'a mut [u8]),
    /// Nothing for now.
    Dry,
    /// Nothing, and no event is enabled on the device.
    Ended,
}

impl Tap {
    /// Opens a device for reads of at most `read_size` bytes. Any readable file will do for copying.
    pub fn open(path: &Path, read_size: usize) -> io::Result<Self> {
        let mut options = File::options();
        options.read(true).custom_flags(OFlag::O_NONBLOCK.bits());
        let file = options.write(!path.is_file()).open(path)?;
        // Two readers would each get only some of the records. A tracing daemon locks others out.
        if !path.is_file() && matches!(file.try_lock_shared(), Err(TryLockError::WouldBlock)) {
            let why = "a session of `litmus trace` is reading it";
            return Err(io::Error::new(ErrorKind::ResourceBusy, why));
        }
        Ok(Self {
            device: file.into(),
            enabled: Vec::new(),
            buffer: vec![0; read_size],
        })
    }

    /// Starts an event, on all CPUs.
    pub fn enable(&mut self, id: u32) -> litmus::Result<()> {
        self.device.enable(id)?;
        self.enabled.push(id);
        Ok(())
    }

    /// How many events [`disable_all`](Self::disable_all) would stop.
    pub fn enabled(&self) -> usize {
        self.enabled.len()
    }

    /// Stops the events, latest first, so that a pair's start goes before its end.
    pub fn disable_all(&mut self) -> litmus::Result<()> {
        self.enabled
            .drain(..)
            .rev()
            .try_for_each(|id| self.device.disable(id))
    }

    /// Takes what records are ready.
    pub fn read(&mut self) -> io::Result<Flow<'_>> {
        match self.device.read(&mut self.buffer) {
            Ok(0) => Ok(Flow::Ended),
            Ok(length) => Ok(Flow::Records(&mut self.buffer[..length])),
            Err(error) if error.kind() == ErrorKind::WouldBlock => Ok(Flow::Dry),
            Err(error) => Err(error),
        }
    }

    /// The buffer's figures.
    pub fn counts(&self) -> litmus::Result<Counts> {
        self.device.counts()
    }

    /// Measures the cycle-counter offsets from each CPU in turn. `progress` hears of each CPU,
    /// with the error if this thread could not move there.
    pub fn calibrate(
        &self,
        log: bool,
        mut progress: impl FnMut(u32, litmus::Result<()>),
    ) -> litmus::Result<()> {
        let this_thread = Pid::from_raw(0);
        let affinity = sched_getaffinity(this_thread);
        let cpus = sysconf(SysconfVar::_NPROCESSORS_CONF)
            .ok()
            .flatten()
            .unwrap_or(1);
        let result = (0..cpus as u32).try_for_each(|cpu| {
            let moved = litmus::domain::migrate_to_cpus(&[cpu].into_iter().collect());
            if moved.is_ok() {
                self.device.calibrate(log)?;
            }
            progress(cpu, moved);
            Ok(())
        });
        // Failing this only leaves the reader on the last CPU.
        let _ = affinity.and_then(|cpus| sched_setaffinity(this_thread, &cpus));
        result
    }
}

impl AsFd for Tap {
    fn as_fd(&self) -> BorrowedFd<'_> {
        self.device.as_fd()
    }
}

/// The IDs behind a decimal number, an overhead event's name, or a pair's name.
///
/// A pair's end comes first, so that enabling them in order records no start without its end.
pub fn event_ids(name: &str) -> Option<Vec<u32>> {
    let find = |table: &[(&str, u8)], name: &str| {
        table
            .iter()
            .find(|&&(known, _)| known == name)
            .map(|&(_, id)| u32::from(id))
    };
    let single = (name.parse().ok())
        .or_else(|| find(UNPAIRED, name))
        .or_else(|| find(PAIRS, name.strip_suffix("_START")?))
        .or_else(|| Some(find(PAIRS, name.strip_suffix("_END")?)? + 1));
    match single {
        Some(id) => Some(vec![id]),
        None => find(PAIRS, name).map(|start| vec![start + 1, start]),
    }
}

/// The CPUs that have a device whose path is `prefix` and the CPU's number, in order.
pub(crate) fn cpus_with_device(prefix: &str) -> Vec<u32> {
    let (folder, stem) = prefix.rsplit_once('/').unwrap_or((".", prefix));
    let entries = std::fs::read_dir(format!("{folder}/"))
        .into_iter()
        .flatten()
        .flatten();
    let mut cpus: Vec<_> = entries
        .filter_map(|entry| entry.file_name().to_str()?.strip_prefix(stem)?.parse().ok())
        .collect();
    cpus.sort_unstable();
    cpus
}

/// This machine's name, for the names of trace files.
pub(crate) fn host_name() -> String {
    let name = nix::unistd::gethostname().unwrap_or_default();
    name.to_string_lossy().replace('/', "-")
}

#[cfg(test)]
mod tests {
    use super::event_ids;

    #[test]
    fn an_event_is_a_number_a_name_or_a_pair() {
        assert_eq!(event_ids("501"), Some(vec![501]));
        assert_eq!(event_ids("CXS_START"), Some(vec![104]));
        assert_eq!(event_ids("CXS_END"), Some(vec![105]));
        assert_eq!(event_ids("CXS"), Some(vec![105, 104]));
        assert_eq!(event_ids("RELEASE_LATENCY"), Some(vec![208]));
        assert_eq!(event_ids("RELEASE_LATENCY_END"), None);
    }
}
