//! The command-line habits of liblitmus's tools: bare numbers for times, and 1 for bad usage.

use std::ffi::OsString;
use std::fmt::Display;
use std::process::ExitCode;
use std::time::Duration;

use clap::error::ErrorKind;
use litmus_analysis::time;

use crate::messages::{is_closed_pipe, note};

/// Parses a command line. As with `getopt`, the last of a repeated flag counts.
pub fn parse<T: clap::Parser>(
    words: impl IntoIterator<Item = OsString>,
    help_status: u8,
) -> Result<T, ExitCode> {
    crate::manual::write_if_asked(T::command);
    let command = T::command().args_override_self(true);
    let matches = command.try_get_matches_from(words);
    matches
        .and_then(|it| T::from_arg_matches(&it))
        .map_err(|error| {
            let _ = error.print();
            ExitCode::from(match error.kind() {
                ErrorKind::DisplayHelp => help_status,
                ErrorKind::DisplayVersion => 0,
                _ => 1,
            })
        })
}

/// The whole of a command that exits with 1 on any error, and quietly once nobody reads it.
pub fn run<T: clap::Parser>(
    help_status: u8,
    body: impl FnOnce(T) -> anyhow::Result<()>,
) -> ExitCode {
    match parse(std::env::args_os(), help_status).map(body) {
        Ok(Err(error)) if !is_closed_pipe(&error) => {
            note(format_args!("{error:#}"));
            ExitCode::FAILURE
        }
        Ok(_) => ExitCode::SUCCESS,
        Err(status) => status,
    }
}

/// Reports bad usage that only shows after parsing.
pub fn refuse<T: clap::Parser>(problem: impl Display) -> ExitCode {
    let _ = T::command()
        .error(ErrorKind::ValueValidation, problem)
        .print();
    ExitCode::FAILURE
}

fn time_in(unit: Duration, text: &str) -> Result<Duration, String> {
    match text.trim().parse::<f64>() {
        Ok(count) if count >= 0.0 && time::scaled(unit, count) <= time::LONGEST => {
            Ok(time::scaled(unit, count))
        }
        Ok(_) => Err("a time lies between zero and a year".to_owned()),
        Err(_) => time::parse(text).map_err(|error| error.to_string()),
    }
}

/// A number of milliseconds, or a time with its unit.
pub fn millis(text: &str) -> Result<Duration, String> {
    time_in(Duration::from_millis(1), text)
}

/// The same, above zero.
pub fn positive_millis(text: &str) -> Result<Duration, String> {
    millis(text).and_then(positive)
}

/// A number of seconds, or a time with its unit.
pub fn seconds(text: &str) -> Result<Duration, String> {
    time_in(Duration::from_secs(1), text)
}

/// The same, above zero.
pub fn positive_seconds(text: &str) -> Result<Duration, String> {
    seconds(text).and_then(positive)
}

fn positive(time: Duration) -> Result<Duration, String> {
    Some(time)
        .filter(|time| !time.is_zero())
        .ok_or("it must be above zero".to_owned())
}
