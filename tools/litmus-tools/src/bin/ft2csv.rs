//! `ft2csv`

#![forbid(unsafe_code)]

use std::ffi::OsString;
use std::io::Write;
use std::path::{Path, PathBuf};
use std::process::ExitCode;

use anyhow::{bail, Context};
use clap::parser::ValueSource;
use clap::CommandFactory;
use litmus_tools::messages::note;
use litmus_tools::offline::extract::{Extraction, Form, BEST_EFFORT_NOTICE, BINARY_NOTICE};
use litmus_tools::offline::input::OverheadFlags;
use litmus_tools::offline::{Manners, Out};
use litmus_trace::overhead::{Layout, Matching, Pairing};

/// Print the samples of one overhead event as lines of start, end and duration
#[derive(clap::Parser)]
#[command(name = "ft2csv", version)]
#[command(override_usage = "ft2csv [OPTIONS] EVENT FILE\n       ft2csv -l FILE")]
struct Args {
    /// List the events in FILE
    #[arg(short)]
    list: bool,
    /// Reject pairs with other records of their CPU in between
    #[arg(short = 'i')]
    reject_interleaved: bool,
    /// When pairing by PID, pass over the thread's other records within N records
    #[arg(short = 's', value_name = "N", default_value_t = 0)]
    tolerance: u64,
    /// Keep samples that an interrupt hit
    #[arg(short = 'x')]
    keep_interrupted: bool,
    /// Keep samples that involve no real-time task
    #[arg(short = 'b')]
    keep_best_effort: bool,
    /// Write each duration as a binary32, and no text
    #[arg(short = 'r')]
    binary: bool,
    /// Leave out this CPU
    #[arg(short, value_name = "CPU")]
    avoid: Option<u32>,
    /// Use only this CPU
    #[arg(short, value_name = "CPU")]
    only: Option<u32>,
    /// Pair by PID (the default for IDs below 100)
    #[arg(short = 'p', overrides_with = "by_cpu")]
    by_pid: bool,
    /// Pair by CPU (the default for the others)
    #[arg(short = 'e')]
    by_cpu: bool,
    #[command(flatten)]
    input: OverheadFlags,
    /// A name such as CXS or CXS_START, or an ID
    event: OsString,
    /// An overhead file, or a run folder
    #[arg(required_unless_present = "list", conflicts_with = "list")]
    file: Option<PathBuf>,
}

fn main() -> ExitCode {
    let manners = Manners {
        help: 1,
        ..Manners::GETOPT
    };
    manners.main(|args: Args, out| match &args.file {
        Some(file) => extract(&args, file, out),
        None => list(&args, Path::new(&args.event), out),
    })
}

fn list(args: &Args, path: &Path, out: &mut Out) -> anyhow::Result<()> {
    let mut listed = Vec::new();
    for file in args.input.files(path)? {
        for id in file.events()? {
            if !listed.contains(&id) {
                listed.push(id);
                writeln!(
                    out,
                    "{}",
                    file.layout().event_name(id).unwrap_or(id.to_string())
                )?;
            }
        }
    }
    Ok(())
}

fn extract(args: &Args, path: &Path, out: &mut Out) -> anyhow::Result<()> {
    print_notices(args)?;
    let name = args.event.to_string_lossy();
    // No layout has names that the oldest lacks.
    let Some(oldest_id) = Layout::Of2011.event_id(&name) else {
        bail!("Unknown event! `{name}` is neither a name nor an ID\n  help: `ft2csv -l FILE` lists a file's events");
    };
    let form = if args.binary { Form::Binary } else { Form::Csv };
    let mut extraction = Extraction::default();
    for file in args.input.files(path)? {
        let id = file.layout().event_id(&name).unwrap_or(oldest_id);
        let mut rules = Pairing::new(id, file.layout());
        if args.by_pid {
            rules.matching = Matching::ByPid;
        } else if args.by_cpu {
            rules.matching = Matching::ByCpu;
        }
        rules.reject_interleaved = args.reject_interleaved;
        rules.tolerance = args.tolerance;
        rules.keep_interrupted = args.keep_interrupted;
        rules.keep_best_effort = args.keep_best_effort;
        (rules.avoid_cpu, rules.only_cpu) = (args.avoid, args.only);
        extraction.add(&file, rules, form, out)?;
    }
    extraction.report(&name);
    Ok(())
}

/// Scripts may look for these lines, so they keep their order and their misspellings.
fn print_notices(args: &Args) -> anyhow::Result<()> {
    let matches = Args::command().args_override_self(true).try_get_matches();
    let matches = matches.context("cannot read the command line")?;
    let (avoid, only) = (args.avoid.unwrap_or(0), args.only.unwrap_or(0));
    let mut notices = [
        ("reject_interleaved", "Discarging interleaved samples."),
        (
            "tolerance",
            &format!("skipping up to {} interleaved samples.", args.tolerance),
        ),
        (
            "keep_interrupted",
            "Not filtering disturbed-by-interrupt samples.",
        ),
        ("keep_best_effort", BEST_EFFORT_NOTICE),
        ("binary", BINARY_NOTICE),
        ("avoid", &format!("Disarding all samples from CPU {avoid}.")),
        ("only", &format!("Using only samples from CPU {only}.")),
        ("by_pid", "Matching timestamp pairs based on PID."),
        ("by_cpu", "Matching timestamp pairs based on event ID."),
    ];
    notices.sort_by_key(|(flag, _)| matches.index_of(flag));
    for (flag, notice) in notices {
        if matches.value_source(flag) == Some(ValueSource::CommandLine) {
            note(notice);
        }
    }
    Ok(())
}
