//! `litmus view`

use std::io;
use std::process::ExitCode;
use std::time::Duration;

use litmus_analysis::time::{self, nanos};
use litmus_tools::progress::while_busy;
use litmus_tools::values::positive_time;
use litmus_tools::viewing::{title, Serving};
use litmus_trace::check::JobId;
use litmus_viewer::{Place, View};

use crate::exit::unusable;
use crate::subject::Subject;

/// Show a schedule in a browser
#[derive(clap::Args)]
pub struct Args {
    #[command(flatten)]
    subject: Subject,
    /// Begin at this job, with its account
    #[arg(long, value_name = "PID.JOB")]
    job: Option<JobId>,
    /// Begin around a timestamp as `check` prints it, or a time such as 1.5s from the synchronous release
    #[arg(long, value_name = "TIME", value_parser = moment)]
    at: Option<Moment>,
    /// Begin with this much time in the picture, such as 20ms
    #[arg(long, value_name = "TIME", value_parser = positive_time)]
    span: Option<Duration>,
    #[command(flatten)]
    serving: Serving,
}

#[derive(Clone, Copy)]
enum Moment {
    Timestamp(u64),
    AfterZero(Duration),
}

fn moment(text: &str) -> Result<Moment, time::NotATime> {
    let timestamp = text.trim().parse().map(Moment::Timestamp);
    timestamp.or_else(|_| time::parse(text).map(Moment::AfterZero))
}

pub fn run(args: Args) -> anyhow::Result<ExitCode> {
    let server = args.serving.bind().map_err(unusable)?;
    let (trace, options) = args.subject.open()?;
    let index = || View::of(trace, options, &title(&args.subject.trace));
    let view = while_busy("reading the schedule", index).map_err(unusable)?;
    let mut place = Place::default();
    (place.job, place.span) = (args.job, args.span.map(nanos));
    place.at = args.at.map(|at| match at {
        Moment::Timestamp(time) => time,
        Moment::AfterZero(time) => view.zero().saturating_add(nanos(time)),
    });
    let shown = args.serving.show(server, view, place, &mut io::stdout());
    shown.map_err(unusable)?;
    Ok(ExitCode::SUCCESS)
}
