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

/// Whether an error only means that nobody reads the output any more. Such an error stands alone:
/// as the cause of another, it is a failure to reach some other party, such as a daemon.
pub fn is_closed_pipe(error: &anyhow::Error) -> bool {
    let outermost = error.chain().next();
    (outermost.and_then(|it| it.downcast_ref::<io::Error>()))
        .is_some_and(|it| it.kind() == io::ErrorKind::BrokenPipe)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_broken_pipe_that_causes_another_error_is_a_failure() {
        let error = anyhow::Error::from(io::Error::from(io::ErrorKind::BrokenPipe));
        assert!(is_closed_pipe(&error));
        assert!(!is_closed_pipe(&error.context("the daemon did not answer")));
    }
}
