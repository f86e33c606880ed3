//! What became of a guest.

use std::fmt;

/// Why the guest stopped.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum End {
    /// The command exited with this status.
    Exited(u8),
    /// This signal killed the command, or was forwarded and the guest did not end in time.
    Signaled(i32),
    /// The command outlasted its time-out.
    TimedOut,
    /// The kernel panicked, oopsed or warned, or the machine went down under the command.
    KernelFailure,
}

/// What the guest's time is worth.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Clock {
    /// The guest ran on the host's processor, under KVM.
    Real,
    /// The guest was emulated against the host's clock, so it was slow and the host's load shows.
    Emulated,
    /// Each instruction took one nanosecond.
    Exact,
}

/// The result of a guest's run. It prints as a report fit for a failed assertion.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Outcome {
    /// Why the guest stopped.
    pub end: End,
    /// The signal that the host caught and forwarded, whatever the command made of it.
    pub interrupted: Option<i32>,
    /// The plugin that was active when the command started, unless it never did.
    pub plugin: Option<String>,
    /// What the guest's time is worth.
    pub clock: Clock,
    /// The command's output, if captured.
    pub stdout: Vec<u8>,
    /// The command's error output, if captured.
    pub stderr: Vec<u8>,
    /// The kernel's console.
    pub console: String,
}

impl Outcome {
    /// Whether the command exited with 0 and the kernel had no complaint.
    pub fn success(&self) -> bool {
        self.end == End::Exited(0)
    }

    /// The status for a shell: the command's, 128 plus a signal, 124 for a time-out, or 125 for
    /// a failure of the kernel.
    pub fn exit_status(&self) -> u8 {
        match self.end {
            End::Exited(status) => status,
            End::Signaled(signal) => 128 | signal as u8,
            End::TimedOut => 124,
            End::KernelFailure => 125,
        }
    }
}

impl fmt::Display for End {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Exited(status) => write!(f, "the guest's command exited with status {status}"),
            Self::Signaled(signal) => write!(f, "the guest's command was ended by signal {signal}"),
            Self::TimedOut => f.write_str("the guest timed out"),
            Self::KernelFailure => f.write_str("the guest's kernel failed"),
        }
    }
}

impl fmt::Display for Outcome {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}", self.end)?;
        for (name, bytes) in [("stdout", &self.stdout), ("stderr", &self.stderr)] {
            if !bytes.is_empty() {
                let text = String::from_utf8_lossy(bytes);
                write!(f, "\n--- {name}\n{}", text.trim_end())?;
            }
        }
        if self.end == End::KernelFailure {
            let tail = crate::host::console::tail(&self.console);
            write!(f, "\n--- the console's last lines\n{tail}")?;
        }
        Ok(())
    }
}
