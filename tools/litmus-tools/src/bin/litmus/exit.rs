//! How an error becomes a message and an exit status.

use std::fmt;
use std::io::{self, Write};
use std::process::ExitCode;

use litmus_tools::messages::is_closed_pipe;

/// A negative verdict or a failed run.
pub const FAILED: u8 = 1;
/// Bad usage or unusable input.
pub const UNUSABLE: u8 = 2;
/// A verdict that the input does not allow.
pub const INCONCLUSIVE: u8 = 3;

/// Marks an error as the fault of the command line or an input file, so that it exits with
/// [`UNUSABLE`]. Any other error exits with [`FAILED`].
pub fn unusable(error: impl Into<anyhow::Error>) -> anyhow::Error {
    Unusable(error.into()).into()
}

/// Prints an error with a `cause:` line for each of its sources. A message that knows a cure
/// ends with its own `  help:` line.
pub fn report(error: &anyhow::Error) -> ExitCode {
    let marked = error.downcast_ref::<Unusable>();
    if is_closed_pipe(marked.map_or(error, |it| &it.0)) {
        return ExitCode::SUCCESS;
    }
    let mut stderr = io::stderr().lock();
    for (depth, cause) in error.chain().enumerate() {
        let label = if depth == 0 { "error" } else { "  cause" };
        // With stderr gone, the status is all that is left to tell.
        let _ = writeln!(stderr, "{label}: {cause}");
    }
    if error.chain().any(is_bad_input) {
        ExitCode::from(UNUSABLE)
    } else {
        ExitCode::from(FAILED)
    }
}

fn is_bad_input(error: &(dyn std::error::Error + 'static)) -> bool {
    let of_guest = error.downcast_ref::<litmus_qemu::Error>();
    error.is::<Unusable>()
        || matches!(error.downcast_ref(), Some(litmus_sim::Error::Input(_)))
        || of_guest.is_some_and(litmus_qemu::Error::is_bad_input)
}

#[derive(Debug)]
struct Unusable(anyhow::Error);

impl fmt::Display for Unusable {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}", self.0)
    }
}

impl std::error::Error for Unusable {
    fn source(&self) -> Option<&(dyn std::error::Error + 'static)> {
        self.0.source()
    }
}
