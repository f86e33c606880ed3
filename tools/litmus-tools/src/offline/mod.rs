//! What the commands that read recorded traces share.

pub mod extract;
pub mod input;
pub mod listing;
mod reorder;
pub mod sample_names;
pub mod shuffle;
pub mod sort;
pub mod text;

use std::io::{self, StdoutLock, Write};
use std::path::PathBuf;
use std::process::ExitCode;

use crate::messages::{is_closed_pipe, note};

/// Standard output.
pub type Out = StdoutLock<'static>;

/// How a command ends when it is asked for help or used wrongly. Scripts know these statuses.
#[derive(Clone, Copy, Debug)]
pub struct Manners {
    /// The status after `--help`.
    pub help: u8,
    /// Whether help goes to stderr.
    pub help_on_stderr: bool,
    /// The status after a bad command line.
    pub misuse: u8,
}

impl Manners {
    /// Those of the tools that were C programs or shell scripts.
    pub const GETOPT: Self = Self {
        help: 0,
        help_on_stderr: true,
        misuse: 1,
    };
    /// Those of the tools that were Python scripts.
    pub const OPTPARSE: Self = Self {
        help: 0,
        help_on_stderr: false,
        misuse: 2,
    };

    /// Parses the command line, runs the command and reports its error, which exits with 1.
    pub fn main<A: clap::Parser>(
        self,
        run: impl FnOnce(A, &mut Out) -> anyhow::Result<()>,
    ) -> ExitCode {
        crate::manual::write_if_asked(A::command);
        let matches = A::command().args_override_self(true).try_get_matches();
        let args = match matches.and_then(|matches| A::from_arg_matches(&matches)) {
            Ok(args) => args,
            Err(error) => return self.instead_of_running(&error),
        };
        let mut out = io::stdout().lock();
        match run(args, &mut out).and_then(|()| Ok(out.flush()?)) {
            Err(error) if !is_closed_pipe(&error) => {
                note(format_args!("error: {error:#}"));
                ExitCode::FAILURE
            }
            _ => ExitCode::SUCCESS,
        }
    }

    fn instead_of_running(self, error: &clap::Error) -> ExitCode {
        let is_help = error.kind() == clap::error::ErrorKind::DisplayHelp;
        if is_help && self.help_on_stderr {
            note(error.to_string().trim_end());
        } else {
            let _ = error.print();
        }
        ExitCode::from(match error.use_stderr() {
            true => self.misuse,
            false if is_help => self.help,
            false => 0,
        })
    }
}

/// Begins a script that takes only files: unless the first exists, it prints its usage and fails.
pub fn require_files(name: &str, files: &[PathBuf], out: &mut Out) -> anyhow::Result<()> {
    let problem = match files.first().map(|first| (first, first.metadata())) {
        None => "no file was named".to_owned(),
        Some((first, Err(cause))) => format!("{}: {cause}", first.display()),
        Some((first, Ok(found))) if found.is_dir() => {
            format!("{}: it is a folder", first.display())
        }
        Some(_) => return Ok(()),
    };
    writeln!(out, "Usage: {name} FILE...")?;
    anyhow::bail!(problem)
}

/// The output of a command whose results are files. Its work goes on when nobody listens, since
/// stopping quietly would pass for success.
pub struct Commentary<'a>(pub &'a mut Out);

impl Write for Commentary<'_> {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        match self.0.write(bytes) {
            Err(cause) if cause.kind() == io::ErrorKind::BrokenPipe => Ok(bytes.len()),
            outcome => outcome,
        }
    }

    fn flush(&mut self) -> io::Result<()> {
        self.0.flush()
    }
}
