//! `litmus overheads`

use std::io::{self, Write};
use std::path::PathBuf;
use std::process::ExitCode;

use litmus_tools::messages::note;
use litmus_tools::offline::input::OverheadFlags;
use litmus_tools::progress::while_busy;
use litmus_tools::values::positive;
use litmus_trace::overhead::Statistics;
use litmus_trace::run::TimeKind;

use crate::exit::unusable;

/// Print the statistics of every overhead event
#[derive(clap::Args)]
pub struct Args {
    /// The cycle counter's rate [default: that in run.json]
    #[arg(long, value_name = "C", value_parser = positive)]
    cycles_per_usec: Option<f64>,
    #[command(flatten)]
    input: OverheadFlags,
    /// A run folder, or overhead files
    #[arg(required = true)]
    trace: Vec<PathBuf>,
}

pub fn run(args: Args) -> anyhow::Result<ExitCode> {
    let trace = args.input.open_mixed(&args.trace).map_err(unusable)?;
    let statistics = while_busy("pairing overhead records", || match args.cycles_per_usec {
        Some(rate) => Statistics::at_rate(&trace, Some((rate * 1e6).round() as u64)),
        None => Statistics::of(&trace),
    });
    write!(io::stdout(), "{:#}", statistics.map_err(unusable)?)?;
    match trace.run().map(|run| run.time) {
        Some(TimeKind::Emulated) => {
            note("note: time was emulated, so these figures describe the emulator and its host")
        }
        Some(TimeKind::Exact) => note("note: the clock counted instructions: 1 us is 1000 of them"),
        _ => {}
    }
    Ok(ExitCode::SUCCESS)
}
