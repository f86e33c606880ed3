//! `ft-extract-samples`

#![forbid(unsafe_code)]

use std::collections::{BTreeMap, HashSet};
use std::fs::File;
use std::io::{self, Write};
use std::path::{Path, PathBuf};
use std::process::ExitCode;

use anyhow::Context;
use litmus_tools::messages::note;
use litmus_tools::offline::extract::{Extraction, Form, BEST_EFFORT_NOTICE, BINARY_NOTICE};
use litmus_tools::offline::input::OverheadFlags;
use litmus_tools::offline::sample_names::{base_name, warn_if_replacing};
use litmus_tools::offline::{require_files, Commentary, Manners, Out};
use litmus_trace::overhead::{keeps_best_effort, Layout, OverheadFile, Pairing};
use litmus_trace::replace::Replacement;

/// Write a sample file into the current folder for each event of each overhead file
#[derive(clap::Parser)]
#[command(name = "ft-extract-samples", version)]
struct Args {
    #[command(flatten)]
    input: OverheadFlags,
    /// Overhead files
    #[arg(value_name = "FILE")]
    files: Vec<PathBuf>,
}

fn main() -> ExitCode {
    Manners::GETOPT.main(run)
}

fn run(Args { input, files }: Args, out: &mut Out) -> anyhow::Result<()> {
    require_files("ft-extract-samples", &files, out)?;
    let (out, mut written) = (&mut Commentary(out), HashSet::new());
    for (number, path) in (1..).zip(&files) {
        writeln!(
            out,
            "\n[{number}/{}] Extracting samples from {}",
            files.len(),
            path.display()
        )?;
        for file in input.files(path)? {
            let (shown, events) = (file.path().display(), events(&file)?);
            let names: String = events.keys().map(|name| format!(" {name}")).collect();
            writeln!(out, "{shown} ->{names}")?;
            let stem = base_name(file.path()).replacen(".bin", "", 1);
            for (name, id) in events {
                let target = format!("{stem}_overhead={}.float32", name.replacen('_', "-", 1));
                writeln!(out, "{shown} {name} >> {target}")?;
                let appends = !written.insert(target.clone());
                extract(&file, id, Path::new(&target), appends)
                    .with_context(|| format!("cannot make {target}"))?
                    .report(&name);
            }
        }
    }
    Ok(())
}

/// The IDs of the events that can have samples, by name.
fn events(file: &OverheadFile) -> litmus_trace::Result<BTreeMap<String, u8>> {
    let event = |id| {
        let start = Layout::measured_by(id)?;
        let name = file.layout().overhead_name(id).map(str::to_owned);
        Some((name.or((id == start).then(|| id.to_string()))?, start))
    };
    Ok(file.events()?.into_iter().filter_map(event).collect())
}

fn extract(
    file: &OverheadFile,
    id: u8,
    target: &Path,
    appends: bool,
) -> anyhow::Result<Extraction> {
    let mut draft = Replacement::of(target)?;
    if appends {
        io::copy(&mut File::open(target)?, &mut draft)?;
    } else {
        warn_if_replacing(target);
    }
    let mut rules = Pairing::new(id, file.layout());
    rules.keep_best_effort = keeps_best_effort(id);
    if rules.keep_best_effort {
        note(BEST_EFFORT_NOTICE);
    }
    note(BINARY_NOTICE);
    let mut extraction = Extraction::default();
    extraction.add(file, rules, Form::Binary, &mut draft)?;
    draft.commit()?;
    Ok(extraction)
}
