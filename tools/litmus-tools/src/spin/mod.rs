//! `rtspin`

mod args;
mod column;
mod events;
mod jobs;
mod locks;
mod spinner;

use std::ffi::CString;
use std::io::{self, Write};
use std::process::ExitCode;
use std::time::Duration;

use anyhow::{anyhow, ensure, Context};
use litmus::{thread_cpu_time, Class};

use crate::launch::usage;
use crate::messages::{announce, note};
use args::Args;
use jobs::Jobs;
use locks::LockName;
use spinner::Spinner;

/// How long after the end of its run a task may go on with a job.
pub(crate) const OVERTIME: Duration = Duration::from_secs(1);

/// The whole command.
pub fn main() -> ExitCode {
    let args: Args = match usage::parse(args::mark_attached_values(std::env::args_os()), 0) {
        Ok(args) => args,
        Err(status) => return status,
    };
    run(&args).unwrap_or_else(|error| match error.downcast_ref() {
        Some(failed_call) => args.task.fail(failed_call),
        None => {
            note(format_args!("rtspin: {error:#}"));
            ExitCode::FAILURE
        }
    })
}

fn run(args: &Args) -> anyhow::Result<ExitCode> {
    let mut spinner = Spinner::new(args.pages, args.loops_per_ms)
        .with_context(|| format!("could not allocate {} pages", args.pages))?;
    if args.loops_per_ms == Some(0) {
        return Ok(calibrate(&mut spinner));
    } else if args.test_loop || args.background {
        args.task.migrate()?;
        return Ok(spin_endlessly(&mut spinner, args.test_loop));
    }
    let (Some(wcet), Some(period), Some(duration)) = (args.wcet, args.period, args.duration) else {
        return Ok(usage::refuse::<Args>(
            "WCET, PERIOD and DURATION are required",
        ));
    };
    let params = match args
        .task
        .params(wcet, period, Class::Hard, args.flip_enforcement)
    {
        Ok(params) => params,
        Err(problem) => return Ok(usage::refuse::<Args>(problem)),
    };
    let least_gap = args.least_gap.unwrap_or(period);
    let most_gap = args.most_gap.or(args.max_interarrival).unwrap_or(least_gap);
    ensure!(
        least_gap <= most_gap,
        "the greatest time between arrivals is below the least"
    );
    if let Some(name) = &args.name {
        nix::sys::prctl::set_name(&CString::new(&**name)?).context("could not set the name")?;
    }
    let (mut names, critical_sections) = locks::number(&args.critical_section);
    let (id, cpu) = (args.lock_id, None);
    names.extend(args.protocol.map(|protocol| LockName { protocol, id, cpu }));
    let jobs = Jobs::new(args, params, &critical_sections, spinner)?;
    let mut task = args.task.enter(params)?;
    // Ceilings must be complete before the release.
    let locks = names.iter().map(|name| name.open(&task, &args.name_space));
    // As text, the error gives the status 1 instead of one from its number.
    let locks = (locks.collect::<Result<Vec<_>, _>>()).map_err(|error| anyhow!("{error}"))?;
    args.task.await_release(&mut task)?;
    jobs.run(task, &locks, duration)?;
    Ok(ExitCode::SUCCESS)
}

fn calibrate(spinner: &mut Spinner) -> ExitCode {
    for (label, millis) in [("1 ms", 1), ("10 ms", 10), ("100 ms", 100), ("1 s", 1000)] {
        let loops = spinner.loops_in(Duration::from_millis(millis));
        announce(format_args!("In {label} {loops} loops."));
    }
    ExitCode::SUCCESS
}

/// Returns only if the report has lost its reader.
fn spin_endlessly(spinner: &mut Spinner, report: bool) -> ExitCode {
    for millis in (10..=500).rev().step_by(10).cycle() {
        let length = Duration::from_millis(millis);
        let start = litmus::now();
        spinner.spin(thread_cpu_time(), length, || true);
        let (wanted, took) = (
            length.as_secs_f64(),
            litmus::now().saturating_since(start).as_secs_f64(),
        );
        let (delta, error) = (took - wanted, 100.0 * (took - wanted) / wanted);
        let line = format!(
            "{wanted:6.4}s: looped for {took:10.8}s, delta={delta:11.8}s, error={error:7.4}%"
        );
        if report && writeln!(io::stdout(), "{line}").is_err() {
            break;
        }
    }
    ExitCode::SUCCESS
}
