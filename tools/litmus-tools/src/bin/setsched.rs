//! `setsched`

#![forbid(unsafe_code)]

use std::io::{self, IsTerminal};
use std::process::ExitCode;

use litmus::plugin;
use litmus_tools::launch::usage;
use litmus_tools::messages::note;

/// Choose the scheduler plugin
#[derive(clap::Parser)]
#[command(version)]
struct Args {
    /// A loaded plugin; without it, a terminal gets a menu
    name: Option<String>,
}

fn main() -> ExitCode {
    let args: Args = match usage::parse(std::env::args_os(), 0) {
        Ok(args) => args,
        Err(status) => return status,
    };
    run(args).unwrap_or_else(|error| {
        note(format_args!("Error: Setting new plugin failed.\n{error}"));
        ExitCode::FAILURE
    })
}

fn run(args: Args) -> litmus::Result<ExitCode> {
    let name = match args.name {
        Some(name) => name,
        None => match ask(&plugin::loaded()?) {
            Some(name) => name,
            None => return Ok(ExitCode::from(2)),
        },
    };
    plugin::select(&name).map(|()| ExitCode::SUCCESS)
}

fn ask(loaded: &[String]) -> Option<String> {
    if !io::stdin().is_terminal() {
        note(format_args!(
            "Error: name one of the plugins: {}",
            loaded.join(", ")
        ));
        return None;
    }
    for (number, name) in (1..).zip(loaded) {
        note(format_args!("{number:>3}  {name}"));
    }
    note("Enter a plugin's number or name:");
    let answer = io::stdin().lines().next()?.ok()?;
    let answer = answer.trim();
    let by_number = answer
        .parse::<usize>()
        .ok()
        .and_then(|it| loaded.get(it.checked_sub(1)?));
    by_number
        .cloned()
        .or((!answer.is_empty()).then(|| answer.to_owned()))
}
