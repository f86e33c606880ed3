//! Lines for the user, whose loss must not stop a command's work.

use std::fmt::Display;
use std::io::{self, Write};

/// Writes a line to stderr, whether or not anyone still reads it.
pub fn note(line: impl Display) {
    let _ = io::stderr().write_all(format!("{line}\n").as_bytes());
}

/// The same for a warning.
pub fn warn(what: impl Display) {
    note(format_args!("warning: {what}"));
}

/// Writes a line to stdout, whether or not anyone still reads it.
pub fn announce(line: impl Display) {
    let _ = writeln!(io::stdout(), "{line}");
}

/// Whether an error only means that nobody reads the output any more.
pub fn is_closed_pipe(error: &anyhow::Error) -> bool {
    let cause = error.downcast_ref::<io::Error>();
    cause.is_some_and(|cause| cause.kind() == io::ErrorKind::BrokenPipe)
}
