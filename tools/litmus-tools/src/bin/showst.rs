//! `showst`

#![forbid(unsafe_code)]

use std::io::Write;
use std::path::{Path, PathBuf};
use std::process::ExitCode;

use litmus_tools::messages::{note, warn};
use litmus_tools::offline::input::ScheduleFlags;
use litmus_tools::offline::text::Text;
use litmus_tools::offline::{listing, Manners, Out};
use litmus_trace::schedule::Layout;

/// List schedule records as they were written, with the type numbers of 2008
#[derive(clap::Parser)]
#[command(name = "showst", version)]
#[command(mut_arg("layout", |arg| arg.help("The generation of the records [default: 2008]")))]
struct Args {
    #[command(flatten)]
    input: ScheduleFlags,
    /// Schedule files
    #[arg(value_name = "FILE")]
    files: Vec<PathBuf>,
}

fn main() -> ExitCode {
    Manners::GETOPT.main(|args: Args, out| {
        for path in &args.files {
            match list(path, args.input, out) {
                Err(error) if error.is::<litmus_trace::Error>() => {
                    note(format_args!("error: {error}"))
                }
                other => other?,
            }
        }
        Ok(())
    })
}

fn list(path: &Path, input: ScheduleFlags, out: &mut Out) -> anyhow::Result<()> {
    let layout = input.layout.unwrap_or(Layout::Of2008);
    let schedule = input.open(&[path])?.schedule_in(layout)?;
    if let count @ 1.. = schedule.invalid_records() {
        let cure = match input.layout {
            None => "\n  help: for a trace made since 2012, pass --layout current",
            Some(_) => "",
        };
        warn(format_args!(
            "{}: records of no known type: {count}{cure}",
            path.display()
        ));
    }
    let mut text = Text::default();
    for batch in schedule.unmerged() {
        text.clear();
        for event in batch? {
            text.line(|line| listing::line(line, &event));
        }
        out.write_all(&text)?;
    }
    Ok(())
}
