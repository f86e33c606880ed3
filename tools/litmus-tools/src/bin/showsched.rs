//! `showsched`

#![forbid(unsafe_code)]

use std::process::ExitCode;

use litmus_tools::launch::usage;
use litmus_tools::messages::{announce, note};

/// Print the name of the active scheduler plugin
#[derive(clap::Parser)]
#[command(version)]
struct Args;

fn main() -> ExitCode {
    match usage::parse(std::env::args_os(), 0).map(|Args| litmus::plugin::active()) {
        Ok(Ok(name)) => announce(name),
        Ok(Err(error)) => {
            note(format_args!("Error: {error}"));
            return ExitCode::FAILURE;
        }
        Err(status) => return status,
    }
    ExitCode::SUCCESS
}
