//! `unit-trace`: a pipeline of filters, a sanitizer, a G-EDF test and printers.

#![forbid(unsafe_code)]

mod gedf;
mod print;
mod sanitizer;
mod statistics;
mod visual;

use std::io::{BufWriter, Write};
use std::path::PathBuf;
use std::process::ExitCode;
use std::time::Instant;

use clap::CommandFactory;
use litmus_abi::sched_trace::{kind, Record};
use litmus_tools::messages::note;
use litmus_tools::offline::input::ScheduleFlags;
use litmus_tools::offline::{Manners, Out};
use litmus_tools::values::positive;
use litmus_tools::viewing::Serving;
use litmus_trace::schedule::{Event, Kind, Schedule, Untimed};

use gedf::GlobalEdf;
use sanitizer::Sanitizer;
use statistics::Statistics;
use visual::Visual;

/// Print schedule events, and test them against global EDF
#[derive(clap::Parser)]
#[command(name = "unit-trace", version)]
struct Args {
    /// Drop the first N events
    #[arg(short, long, value_name = "N", default_value_t = 0)]
    skip: u64,
    /// Keep at most N of the remaining events; 0 keeps all
    #[arg(short, long, value_name = "N", default_value_t = 0)]
    max: u64,
    /// Keep the events from this ID on
    #[arg(short, long, value_name = "ID", default_value_t = 0)]
    earliest: u64,
    /// Keep the events up to this ID; 0 keeps all
    #[arg(short, long, value_name = "ID", default_value_t = 0)]
    latest: u64,
    /// Drop the set-up jobs, and mend the quirks of real traces
    #[arg(short, long)]
    clean: bool,
    /// Report progress on stderr
    #[arg(short, long)]
    progress: bool,
    /// Find priority inversions under global EDF, with one CPU for each file
    #[arg(short, long)]
    gedf: bool,
    /// Print the events and inversions
    #[arg(short = 'o', long)]
    stdout: bool,
    /// With -g, print statistics and the N longest inversions
    #[arg(short, long, value_name = "N")]
    info: Option<usize>,
    /// Has no effect: the order is always exact
    #[arg(short, long, value_name = "N")]
    bufsize: Option<u64>,
    /// Show the events, and with -g the inversions, in a browser
    #[arg(short, long)]
    visual: bool,
    /// With -v, begin with this many nanoseconds between the lines of the grid
    #[arg(short = 'u', long, value_name = "T", value_parser = positive)]
    time_per_maj: Option<f64>,
    #[command(flatten)]
    serving: Serving,
    #[command(flatten)]
    input: ScheduleFlags,
    /// Schedule files, or a run folder
    #[arg(value_name = "FILE")]
    files: Vec<PathBuf>,
}

/// An event on its way through the stages.
#[derive(Clone, Copy)]
struct Numbered {
    /// Its place in the whole trace, from 1.
    id: u64,
    /// The event's job number, unless the sanitizer has corrected it.
    job: u32,
    event: Event,
}

fn main() -> ExitCode {
    Manners::OPTPARSE.main(run)
}

fn run(args: Args, out: &mut Out) -> anyhow::Result<()> {
    if args.files.is_empty() {
        return Ok(write!(out, "{}", Args::command().render_help())?);
    }
    let began = Instant::now();
    let trace = args.input.open(&args.files)?;
    let schedule = trace.schedule()?;
    let visual = args.visual.then(|| Visual::new(&args, &trace, &schedule));
    let mut visual = visual.transpose()?;
    if args.progress {
        note(format_args!(
            "Total bytes  : {}",
            schedule.records() * Record::SIZE as u64
        ));
        note(format_args!("Total records: {}", schedule.records()));
    }
    if args.info.is_some() && !args.gedf {
        note("You must enable the EDF test module to print EDF inversion statistics");
    }

    let out = &mut BufWriter::with_capacity(1 << 16, out);
    let mut sanitizer = args.clean.then(Sanitizer::default);
    let mut test = args.gedf.then(|| GlobalEdf::new(schedule.files()));
    let mut statistics = args.info.filter(|_| args.gedf).map(Statistics::keeping);
    let mut processed: u64 = 0;
    for_each_selected(&schedule, &args, |mut event| {
        if sanitizer.as_mut().is_some_and(|s| !s.passes(&mut event)) {
            return Ok(());
        }
        processed += 1;
        if args.progress && processed.is_multiple_of(1000) {
            note(format_args!("Parsed {processed} event records"));
        }
        if let Some(test) = &mut test {
            for inversion in test.advance_to(&event) {
                if args.stdout {
                    print::inversion(out, &inversion, test)?;
                }
                statistics.iter_mut().for_each(|s| s.add(inversion));
                visual.iter_mut().for_each(|v| v.inversion(&inversion));
            }
            test.apply(event);
        }
        visual.iter_mut().for_each(|v| v.event(&event));
        match args.stdout {
            true => print::event(out, &event),
            false => Ok(()),
        }
    })?;

    if args.progress {
        note(format_args!("Total records processed: {processed}"));
        note(format_args!("Time elapsed: {}s", began.elapsed().as_secs()));
    }
    test.into_iter().for_each(GlobalEdf::report_strays);
    statistics.iter().try_for_each(|s| s.write(out))?;
    out.flush()?;
    visual.map_or(Ok(()), |visual| visual.show(&args, trace, out))
}

/// Numbers the events, and gives `take` those that the four filters keep.
fn for_each_selected(
    schedule: &Schedule,
    args: &Args,
    mut take: impl FnMut(Numbered) -> std::io::Result<()>,
) -> anyhow::Result<()> {
    let or_all = |limit| if limit == 0 { u64::MAX } else { limit };
    let first = args.skip.saturating_add(1).max(args.earliest);
    let last = args
        .skip
        .saturating_add(or_all(args.max))
        .min(or_all(args.latest));
    let mut id = 0;
    for batch in schedule.batches(Untimed::AsWritten) {
        for event in batch? {
            if !(kind::NAME..=kind::SYS_RELEASE).contains(&event.code()) {
                let code = match event.kind() {
                    Kind::Invalid(code) => code,
                    _ => event.code(),
                };
                note(format_args!(
                    "Skipping record with invalid type num: {code}"
                ));
                continue;
            }
            id += 1;
            if id > last {
                return Ok(());
            } else if id >= first {
                let job = event.job();
                take(Numbered { id, job, event })?;
            }
        }
    }
    Ok(())
}
