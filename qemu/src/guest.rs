//! The description of a guest.

use std::ffi::{OsStr, OsString};
use std::path::PathBuf;
use std::time::Duration;

use crate::build::Flavour;
use crate::host::{self, Streams};
use crate::{Outcome, Result};

/// A virtual machine that boots, runs one command as root, and is gone.
///
/// It sees the host's files read-only and the current folder read-write, each at the same path.
/// The core module and the bundled plugins are loaded. The command inherits the host's
/// environment, with our commands, `modprobe` and `rmmod` first on its `PATH`.
#[derive(Clone, Debug, Default)]
pub struct Guest {
    pub(crate) command: Vec<OsString>,
    pub(crate) env: Vec<(OsString, OsString)>,
    pub(crate) input: Option<Vec<u8>>,
    pub(crate) current_dir: Option<PathBuf>,
    pub(crate) writable: Vec<PathBuf>,
    pub(crate) cpus: Option<u32>,
    pub(crate) cluster_size: Option<u32>,
    pub(crate) memory_mib: Option<u32>,
    pub(crate) exact: bool,
    pub(crate) flavour: Flavour,
    pub(crate) plugin: Option<OsString>,
    pub(crate) timeout: Option<Duration>,
    pub(crate) console_log: Option<PathBuf>,
    pub(crate) forward_signals: bool,
    pub(crate) interactive: bool,
}

impl Guest {
    /// The most CPUs that the test kernel supports.
    pub const MAX_CPUS: u32 = 64;

    /// A guest with two CPUs, 1 GiB of memory and no time-out, which runs a shell.
    pub fn new() -> Self {
        Self::default()
    }

    /// The program and its arguments, which no shell interprets. Name our commands without a
    /// folder: they start faster from the guest's `PATH`.
    pub fn command(&mut self, words: impl IntoIterator<Item = impl AsRef<OsStr>>) -> &mut Self {
        self.command = words.into_iter().map(|word| word.as_ref().into()).collect();
        self
    }

    /// Sets a variable of the command's environment.
    pub fn env(&mut self, name: impl Into<OsString>, value: impl Into<OsString>) -> &mut Self {
        self.env.push((name.into(), value.into()));
        self
    }

    /// Gives the command these bytes as its stdin.
    pub fn input(&mut self, bytes: impl Into<Vec<u8>>) -> &mut Self {
        self.input = Some(bytes.into());
        self
    }

    /// The writable folder in which the command starts, instead of the host's current one.
    pub fn current_dir(&mut self, folder: impl Into<PathBuf>) -> &mut Self {
        self.current_dir = Some(folder.into());
        self
    }

    /// Lets the guest write to one more folder, which must exist. It appears at its canonical path.
    pub fn writable(&mut self, folder: impl Into<PathBuf>) -> &mut Self {
        self.writable.push(folder.into());
        self
    }

    /// The number of CPUs.
    pub fn cpus(&mut self, count: u32) -> &mut Self {
        self.cpus = Some(count);
        self
    }

    /// Makes each group of this many CPUs share an L2 and an L3 cache. Otherwise each CPU has its
    /// own L2 and all share the L3.
    pub fn cluster_size(&mut self, cpus: u32) -> &mut Self {
        self.cluster_size = Some(cpus);
        self
    }

    /// The size of the guest's memory.
    pub fn memory_mib(&mut self, mebibytes: u32) -> &mut Self {
        self.memory_mib = Some(mebibytes);
        self
    }

    /// One CPU, and a clock that advances by a nanosecond for each instruction and skips idle time.
    pub fn exact(&mut self, exact: bool) -> &mut Self {
        self.exact = exact;
        self
    }

    /// Boots a much slower kernel, which checks locks, objects and memory, and can be made to fail
    /// allocations. It is built at first use.
    pub fn debug_kernel(&mut self, debug: bool) -> &mut Self {
        self.flavour = if debug { Flavour::Debug } else { Flavour::Test };
        self
    }

    /// The plugin to activate: a name, in any case, or a folder with `src/lib.rs` to build and load.
    pub fn plugin(&mut self, name_or_folder: impl Into<OsString>) -> &mut Self {
        self.plugin = Some(name_or_folder.into());
        self
    }

    /// How long the command may run, by the host's clock, not counting the build and the boot.
    /// It then gets `SIGTERM` and two seconds.
    pub fn timeout(&mut self, limit: Duration) -> &mut Self {
        self.timeout = Some(limit);
        self
    }

    /// Copies the kernel's console into this file as it is written.
    pub fn console_log(&mut self, file: impl Into<PathBuf>) -> &mut Self {
        self.console_log = Some(file.into());
        self
    }

    /// Catches `SIGINT`, `SIGTERM` and `SIGHUP` while the guest runs, sends them to the command's
    /// process group, and notes it in [`Outcome::interrupted`]. The command then has 20 s to end,
    /// and a second signal ends the guest at once. Only one guest of a process may do this at a time.
    pub fn forward_signals(&mut self, forward: bool) -> &mut Self {
        self.forward_signals = forward;
        self
    }

    /// Under [`status`](Self::status), gives the command a terminal if stdin and stdout are one.
    /// Ctrl-C is then a key for the guest, not a signal to the host.
    pub fn interactive(&mut self, interactive: bool) -> &mut Self {
        self.interactive = interactive;
        self
    }

    /// Runs the guest on this process's stdin, stdout and stderr.
    pub fn status(&self) -> Result<Outcome> {
        host::run(self, Streams::Inherit)
    }

    /// Runs the guest and captures the command's output. Its stdin is [`input`](Self::input).
    pub fn output(&self) -> Result<Outcome> {
        host::run(self, Streams::Capture)
    }
}
