//! `st-job-stats`

#![forbid(unsafe_code)]

mod row;
mod store;

use std::collections::HashMap;
use std::ffi::OsString;
use std::io::Write;
use std::os::unix::ffi::OsStrExt;
use std::path::PathBuf;
use std::process::ExitCode;

use anyhow::Context;
use clap::value_parser;
use litmus_tools::messages::{note, warn};
use litmus_tools::offline::input::{survey, ScheduleFlags};
use litmus_tools::offline::text::{Line, Text};
use litmus_tools::offline::{Manners, Out};
use litmus_trace::parallel;
use litmus_trace::run;
use litmus_trace::schedule::{JobTracker, Layout, Schedule, Task, Untimed};

use row::{Row, Unit, HEADING};
use store::{Piece, Store};

/// Print each job's response time, lateness, execution time and preemptions
#[derive(clap::Parser)]
#[command(name = "st-job-stats", version)]
struct Args {
    /// Keep only the jobs from the synchronous release on
    #[arg(short)]
    released: bool,
    /// Use milliseconds instead of nanoseconds
    #[arg(short)]
    millis: bool,
    /// Keep only the task with this PID
    #[arg(short, value_parser = value_parser!(u32).range(1..))]
    pid: Option<u32>,
    /// Keep only the tasks with this name
    #[arg(short)]
    name: Option<OsString>,
    /// Keep only the tasks with this period
    #[arg(short = 't', value_parser = value_parser!(u64).range(1..))]
    period: Option<u64>,
    #[command(flatten)]
    input: ScheduleFlags,
    /// Schedule files, or a run folder
    #[arg(required = true, value_name = "FILE")]
    files: Vec<PathBuf>,
}

/// What a `# task` line says.
struct Header<'a> {
    name: &'a [u8],
    pid: u16,
    cost: u64,
    period: u64,
    cpu: i64,
}

impl<'a> Header<'a> {
    fn new(task: &'a Task, listed: Option<&run::Task>) -> Self {
        // PARAM wraps at 4.3 s, and `run.json` does not.
        let widen = |traced: Option<u32>, listed: Option<u64>| {
            let exact = listed.filter(|&listed| Some(listed as u32) == traced);
            exact.unwrap_or(traced.unwrap_or(0).into())
        };
        Self {
            name: task
                .name
                .as_ref()
                .map_or(b"<unknown>", |name| name.as_bytes()),
            pid: task.pid,
            cost: widen(task.param.map(|p| p.wcet), listed.map(|t| t.wcet)),
            period: widen(task.param.map(|p| p.period), listed.map(|t| t.period)),
            cpu: task.param.map_or(-1, |param| param.partition.into()),
        }
    }

    fn is_selected(&self, args: &Args) -> bool {
        let scale = if args.millis { 1_000_000 } else { 1 };
        args.pid.is_none_or(|pid| pid as u16 == self.pid)
            && args.name.as_ref().is_none_or(|n| n.as_bytes() == self.name)
            && args
                .period
                .is_none_or(|t| t.checked_mul(scale) == Some(self.period))
    }

    fn write(&self, text: &mut Line<'_>, unit: Unit) {
        text.put("# task NAME=").put(self.name);
        text.put(" PID=").unsigned(self.pid, 0);
        unit.write(text.put(" COST="), self.cost, 0);
        unit.write(text.put(" PERIOD="), self.period, 0);
        text.put(" CPU=").signed(self.cpu, 0).put("\n");
    }
}

fn main() -> ExitCode {
    Manners::GETOPT.main(run)
}

fn run(args: Args, out: &mut Out) -> anyhow::Result<()> {
    let trace = args.input.open(&args.files)?;
    let schedule = survey(&trace)?;
    let start = match args.released {
        true => {
            (schedule.synchronous_release()).context("Could not find task system release time.")?
        }
        false => 0,
    };
    let (tracker, store, overdue) = gather(&schedule, start)?;
    let listed = trace.run().into_iter().flat_map(|run| &run.tasks);
    let listed: HashMap<_, _> = listed.map(|task| (task.pid as u16, task)).collect();
    let headers = (tracker.tasks().iter()).map(|t| Header::new(t, listed.get(&t.pid).copied()));
    let headers: Vec<_> = headers.filter(|header| header.is_selected(&args)).collect();
    let unit = if args.millis {
        Unit::Millis
    } else {
        Unit::Nanos
    };
    print(&headers, &store, unit, out)?;

    if schedule.layout() != Layout::Current {
        note("note: these records hold no execution times, so ACET is the time between switches");
    }
    let overdue: u64 = headers.iter().map(|h| overdue[usize::from(h.pid)]).sum();
    if overdue > 0 {
        warn(format_args!(
            "jobs past their deadline that have no completion, and so no row: {overdue}"
        ));
    }
    if tracker.breaks().any() {
        warn(tracker.breaks());
    }
    Ok(())
}

/// The tasks, their rows, and by PID the count of overdue jobs.
fn gather(schedule: &Schedule, start: u64) -> anyhow::Result<(JobTracker, Store, Vec<u64>)> {
    let (mut tracker, mut store) = (JobTracker::new(), Store::default());
    let mut overdue = vec![0; 1 << 16];
    let mut batches = schedule.batches(Untimed::ByPid);
    loop {
        let mut take = |job: litmus_trace::schedule::Job| {
            if job.release.is_some_and(|release| release.time >= start) {
                match Row::of(&job) {
                    Some(row) => store.push(job.pid, &row),
                    None => {
                        overdue[usize::from(job.pid)] += u64::from(job.is_overdue(schedule.end()))
                    }
                }
            }
        };
        match batches.next().transpose()? {
            Some(batch) => batch
                .iter()
                .for_each(|event| tracker.feed(event, &mut take)),
            None => break tracker.finish(&mut take),
        }
        store.make_room()?;
    }
    Ok((tracker, store, overdue))
}

fn print(headers: &[Header<'_>], store: &Store, unit: Unit, out: &mut Out) -> anyhow::Result<()> {
    // No piece stands for a task's `# task` line.
    let parts: Vec<(&Header<'_>, Option<Piece<'_>>)> = (headers.iter())
        .flat_map(|header| {
            let pieces = std::iter::once(None).chain(store.pieces(header.pid).map(Some));
            pieces.map(move |piece| (header, piece))
        })
        .collect();
    let worker = || {
        let (mut buffer, parts) = (Vec::new(), &parts);
        move |part: usize| {
            let mut text = Text::default();
            match parts[part] {
                (header, None) => text.line(|line| header.write(line, unit)),
                (header, Some(piece)) => {
                    let rows = store.read(piece, &mut buffer)?;
                    text = row::text(rows, header.pid, header.period, unit);
                }
            }
            Ok(text)
        }
    };
    writeln!(out, "{HEADING}")?;
    parallel::in_order(parts.len(), worker, |text| Ok(out.write_all(&text)?))
}
