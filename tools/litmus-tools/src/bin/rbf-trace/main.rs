//! `rbf-trace`: from a scheduler's trace to request-bound functions and response-time bounds.

#![forbid(unsafe_code)]

mod args;
mod json;
mod live;
mod plot;
mod report;
mod table;
mod task_set;

use std::io::{self, BufWriter, Write};
use std::path::Path;
use std::process::ExitCode;

use anyhow::ensure;
use litmus_analysis::time::nanos;
use litmus_threads::{Facts, Source, System, Threads};
use litmus_tools::messages::{is_closed_pipe, note, warn};
use litmus_tools::output::Output;
use litmus_tools::progress::while_busy;

use args::Args;
use report::{Report, Wanted};

const HOW_TO_RECORD: &str = "record sched_switch, sched_wakeup and sched_wakeup_new, as with \
    `trace-cmd record -e sched_switch -e 'sched_wakeup*'`";

/// What has been read of a trace.
struct Reading {
    system: System,
    facts: Facts,
    wanted: Wanted,
    /// How the traced command failed, if it did.
    failure: Option<String>,
}

fn main() -> ExitCode {
    match run(&litmus_tools::manual::parse()) {
        Ok(None) => ExitCode::SUCCESS,
        Ok(Some(failure)) => {
            note(format_args!("error: {failure}"));
            ExitCode::FAILURE
        }
        Err(error) if is_closed_pipe(&error) => ExitCode::SUCCESS,
        Err(error) => {
            note(format_args!("error: {error:#}"));
            ExitCode::from(2)
        }
    }
}

fn run(args: &Args) -> anyhow::Result<Option<String>> {
    // A name that cannot be written must not cost a live recording.
    let create = |path: Option<&Path>| path.map(|it| Output::create(it, args.force)).transpose();
    let (plot, task_set) = (
        create(args.plot.as_deref())?,
        create(args.task_set.as_deref())?,
    );
    let mut threads = Threads::new(nanos(args.horizon));
    let reading = match args.live {
        true => live::watch(args, &mut threads)?,
        false => read(args, &mut threads)?,
    };
    drop(threads);
    args.check_threads(&reading)?;
    warn_of_missing_events(&reading);
    let report = Report::new(args, &reading);
    if let Some(mut file) = plot {
        plot::write(&report, &mut file)?;
        file.finish()?;
    }
    let is_replayed = task_set.map(|file| task_set::write(&report, file));
    let is_on_stdout = |path: &Path| path == Path::new("-");
    let mut files = args.plot.iter().chain(&args.task_set);
    let shown = match files.any(|it| is_on_stdout(it)) {
        true => Ok(()),
        false => show(args, &report),
    };
    // A closed pipe must not turn a failure into a success.
    is_replayed.transpose()?;
    if reading.failure.is_none() {
        shown?;
    }
    Ok(reading.failure)
}

fn read(args: &Args, threads: &mut Threads) -> anyhow::Result<Reading> {
    let (facts, warnings) = while_busy("reading the trace", || {
        let mut source = Source::open(&args.trace)?;
        threads.read(source.events.as_mut())?;
        anyhow::Ok((source.facts, source.events.warnings()))
    })?;
    warnings.iter().for_each(warn);
    let (system, name) = (threads.system(), args.trace[0].display());
    ensure!(
        system.has_switches || !facts.is_litmus,
        "{name}: no job runs in it"
    );
    ensure!(
        system.has_switches,
        "{name}: it holds no sched_switch event\n  help: {HOW_TO_RECORD}"
    );
    Ok(Reading {
        system,
        facts,
        wanted: Wanted::only(&args.pid),
        failure: None,
    })
}

fn warn_of_missing_events(reading: &Reading) {
    let system = &reading.system;
    if system.losses > 0 {
        warn(format_args!(
            "the trace has lost events (places: {}), so every bound is inconclusive\n  \
             help: record with a larger buffer",
            system.losses
        ));
    }
    if system.has_switches && !system.has_wakeups {
        warn(format_args!(
            "the trace has no wake-ups, so a thread is taken to arrive when it gets a CPU, and \
             every bound is inconclusive\n  help: {HOW_TO_RECORD}"
        ));
    }
}

fn show(args: &Args, report: &Report) -> io::Result<()> {
    let mut out = BufWriter::with_capacity(1 << 16, io::stdout().lock());
    match args.json {
        true => json::write(report, &mut out)?,
        false => table::write(report, &mut out)?,
    }
    out.flush()
}
