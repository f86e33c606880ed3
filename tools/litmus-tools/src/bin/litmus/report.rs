//! `litmus report`

use std::io::Write;
use std::path::{Path, PathBuf};
use std::process::ExitCode;
use std::slice;

use litmus_tools::messages::note;
use litmus_tools::output::Output;
use litmus_tools::progress::while_busy;
use litmus_tools::viewing::title;
use litmus_viewer::report::{Report, WHOLE_UP_TO};
use litmus_viewer::View;

use crate::exit::unusable;
use crate::subject::Subject;

/// Write one HTML file with a run's verdict, figures and schedule; several run folders are compared
#[derive(clap::Args)]
pub struct Args {
    #[command(flatten)]
    subject: Subject,
    /// The file to write, or - for stdout
    #[arg(short, long, value_name = "FILE.html")]
    output: PathBuf,
    /// Replace that file if it exists
    #[arg(long)]
    force: bool,
}

pub fn run(args: Args) -> anyhow::Result<ExitCode> {
    let out = Output::create(&args.output, args.force).map_err(unusable)?;
    write(&args.subject, out).map_err(unusable)?;
    Ok(ExitCode::SUCCESS)
}

/// Writes the report on one run folder, which is to go by the name `title`.
pub fn write_for_run(folder: &Path, title: &str, out: Output) -> anyhow::Result<()> {
    let trace = litmus_trace::Trace::open(&[folder])?;
    let mut report = Report::default();
    report.add(&View::of(trace, Default::default(), title)?)?;
    finish(&report, out)
}

fn write(subject: &Subject, out: Output) -> anyhow::Result<()> {
    let paths = &subject.trace[..];
    let traces: Vec<_> = match paths.iter().any(|path| path.is_dir()) {
        true => paths.iter().map(slice::from_ref).collect(),
        false => vec![paths],
    };
    if let Some(file) = paths.iter().find(|path| traces.len() > 1 && path.is_file()) {
        let name = file.display();
        anyhow::bail!(
            "{name}: it is no folder\n  help: name run folders, or the files of one trace"
        );
    }
    let mut report = Report::default();
    for &paths in &traces {
        let namesakes = traces.iter().filter(|other| title(other) == title(paths));
        let name = match namesakes.count() {
            1 => title(paths),
            _ => paths[0].display().to_string(),
        };
        let (trace, options) = subject.open_with_overheads(paths)?;
        let add = || report.add(&View::of(trace, options, &name)?);
        if !while_busy("writing the report", add)? {
            note(format_args!(
                "note: {name} has more than {WHOLE_UP_TO} schedule records, so the report holds \
                 only its overview and windows around findings"
            ));
        }
    }
    finish(&report, out)
}

fn finish(report: &Report, mut out: Output) -> anyhow::Result<()> {
    out.write_all(report.html().as_bytes())?;
    out.finish()
}
