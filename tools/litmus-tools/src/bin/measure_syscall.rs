//! `measure_syscall`

#![forbid(unsafe_code)]

use std::io::{self, Read, Write};
use std::process::ExitCode;
use std::time::Duration;

use anyhow::Context;
use litmus::support::{fenced_cycles, Control};
use litmus_tools::launch::usage::{self, seconds};
use litmus_tools::messages::note;

const HEADINGS: [&str; 6] = ["pre", "in kernel", "post", "entry", "exit", "total"];

/// Measure in cycles what it costs to enter and leave the kernel
#[derive(clap::Parser)]
#[command(version)]
struct Args {
    /// Measure every so many seconds, instead of once for each character of stdin
    #[arg(value_name = "SECONDS", value_parser = seconds)]
    interval: Option<Duration>,
}

fn main() -> ExitCode {
    usage::run(0, |args: Args| {
        let control = Control::open()?;
        if args.interval.is_none() {
            note("Press Enter for each measurement, and Ctrl-D to end.");
        }
        note(row(HEADINGS));
        let mut keys = io::stdin().lock().bytes();
        while args.interval.is_some() || keys.next().transpose()?.is_some() {
            writeln!(io::stdout(), "{}", row(measure(&control)?))?;
            std::thread::sleep(args.interval.unwrap_or_default());
        }
        Ok(())
    })
}

fn measure(control: &Control) -> anyhow::Result<[u64; 6]> {
    let before = fenced_cycles();
    let inside = control.null_call();
    let after = fenced_cycles();
    let inside = inside.context("could not call the kernel")?;
    let spans = [(before, inside), (inside, after), (before, after)];
    let [entry, exit, total] = spans.map(|(from, to)| to.wrapping_sub(from));
    Ok([before, inside, after, entry, exit, total])
}

fn row(cells: [impl std::fmt::Display; 6]) -> String {
    cells.map(|cell| format!("{cell:>10}")).join(", ")
}
