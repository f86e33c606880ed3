//! `litmus explain`

use std::io::{self, Write};
use std::process::ExitCode;

use litmus_tools::messages::{note, warn};
use litmus_tools::progress::while_busy;
use litmus_trace::check::{Explanation, JobId};

use crate::exit::unusable;
use crate::subject::Subject;

/// Account for every nanosecond of one job's response time
#[derive(clap::Args)]
pub struct Args {
    #[command(flatten)]
    subject: Subject,
    /// The job [default: the worst miss, or else the job with the least time to spare]
    #[arg(long, value_name = "PID.JOB")]
    job: Option<JobId>,
}

pub fn run(args: Args) -> anyhow::Result<ExitCode> {
    let (trace, options) = args.subject.open()?;
    let explain = || Explanation::of(&trace, &options, args.job);
    let explanation = while_busy("following the job", explain).map_err(unusable)?;
    if explanation.lacks_records {
        warn("records are missing, so time may be put down to the wrong cause");
    }
    explanation.step_warnings.iter().for_each(warn);
    if args.job.is_none() && explanation.end <= explanation.deadline {
        note("note: no job missed its deadline; this one came closest");
    }
    write!(io::stdout(), "{explanation}")?;
    Ok(ExitCode::SUCCESS)
}
