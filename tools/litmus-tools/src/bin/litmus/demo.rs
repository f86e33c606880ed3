//! `litmus demo`

use std::io::{self, Write};
use std::path::{Path, PathBuf};
use std::process::ExitCode;

use anyhow::Context;
use litmus_tools::messages::note;
use litmus_tools::output::Output;

use crate::report;
use crate::run::{run_and_report, Options};

const TASK_SET: &str = include_str!("../../../../../examples/demo.toml");

/// Run a bundled task set under the DEMO plugin, print the results, and write a report
#[derive(clap::Args)]
pub struct Args {
    /// Keep the run and its report in this folder
    #[arg(short, long, value_name = "DIR")]
    output: Option<PathBuf>,

    /// Replace a run that the folder holds
    #[arg(long, requires = "output")]
    force: bool,
}

pub fn run(args: Args) -> anyhow::Result<ExitCode> {
    let scratch = tempfile::tempdir().context("cannot create a temporary folder")?;
    let options = Options {
        // A host's stalls would otherwise show as the scheduler's misses.
        exact: !litmus::status::is_available(),
        force: args.force,
        ..Options::default()
    };
    note("Running examples/demo.toml: three tasks under earliest deadline first.");
    let folder = args.output.as_deref().unwrap_or(scratch.path());
    let name = Path::new("examples/demo.toml");
    let status = run_and_report(name, TASK_SET.as_bytes(), folder, &options)?;
    if status == ExitCode::SUCCESS {
        let path = write_report(folder, &args).context("cannot write the report")?;
        writeln!(
            io::stdout(),
            "\nThe schedule, for a browser: {}",
            path.display()
        )?;
    }
    Ok(status)
}

/// The report outlives a run that is not kept.
fn write_report(folder: &Path, args: &Args) -> anyhow::Result<PathBuf> {
    let (path, replaces) = match args.output {
        Some(_) => (folder.join("report.html"), args.force),
        None => {
            let mut file = tempfile::Builder::new();
            let file = file.prefix("litmus-demo-").suffix(".html").tempfile()?;
            (file.keep()?.1, true)
        }
    };
    report::write_for_run(folder, "demo", Output::create(&path, replaces)?)?;
    Ok(path)
}
