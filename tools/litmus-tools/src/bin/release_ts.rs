//! `release_ts`

#![forbid(unsafe_code)]

use std::process::ExitCode;
use std::time::Duration;

use litmus::{status, Time};
use litmus_analysis::time::nanos;
use litmus_tools::launch::usage::{self, millis, positive_millis};
use litmus_tools::messages::announce;

const POLL_INTERVAL: Duration = Duration::from_millis(50);

/// Release the real-time tasks that wait for a synchronous release
#[derive(clap::Parser)]
#[command(version)]
struct Args {
    /// Release no sooner than this from now
    #[arg(short = 'd', value_name = "MS", default_value = "1000", value_parser = millis)]
    delay: Duration,
    /// Release at a multiple of this [default: 1000]; implies -w
    #[arg(short = 'q', value_name = "MS", value_parser = positive_millis)]
    quantum: Option<Duration>,
    /// First wait until all real-time tasks are waiting
    #[arg(short = 'w')]
    wait: bool,
    /// First wait until at least N tasks are waiting
    #[arg(short = 'f', value_name = "N")]
    expected: Option<u32>,
    /// Wait likewise, and then exit without releasing
    #[arg(short = 'W')]
    only_wait: bool,
}

fn main() -> ExitCode {
    usage::run(1, |args| Ok(run(&args)?))
}

fn run(args: &Args) -> litmus::Result<()> {
    if args.wait || args.only_wait || args.quantum.is_some() || args.expected.is_some() {
        loop {
            let tasks = status::task_counts()?;
            if tasks.waiting
                >= args
                    .expected
                    .filter(|&count| count > 0)
                    .unwrap_or(tasks.total)
            {
                break;
            }
            std::thread::sleep(POLL_INTERVAL);
        }
    }
    if args.only_wait {
        return Ok(());
    }
    let quantum = nanos(args.quantum.unwrap_or(Duration::from_secs(1)));
    let time = ((litmus::now() + args.delay).as_nanos() / quantum + 1) * quantum;
    // The request comes first, since a slow stdout could let the time pass.
    let released = litmus::release_tasks_at(Time::from_nanos(time))?;
    announce(format_args!(
        "Synchronous release at time {:.2}ms.",
        time as f64 / 1e6
    ));
    announce(format_args!("Released {released} real-time tasks."));
    Ok(())
}
