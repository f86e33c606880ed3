//! Cleans up an overhead file in place, for `ftsort` and `ft-sort-traces`.

use std::fs::OpenOptions;
use std::io::Write;
use std::path::Path;
use std::time::Instant;

use anyhow::{bail, Context};
use litmus_trace::overhead::OverheadFile;
use litmus_trace::replace::Replacement;
use litmus_trace::{ByteOrder, Error};

use super::input::OverheadFlags;
use super::reorder::{Findings, Passes};
use crate::messages::note;
use crate::values::positive;

/// The flags of `ftsort`.
#[derive(clap::Args, Debug, Default)]
#[command(about = None, long_about = None)]
pub struct SortFlags {
    /// Convert a big-endian file to little-endian
    #[arg(short = 'e')]
    convert: bool,
    /// Leave the file as it is
    #[arg(short)]
    simulate: bool,
    /// Describe each finding
    #[arg(short)]
    verbose: bool,
    /// Also invalidate release latencies that are implausible at this clock rate
    #[arg(short, value_name = "CYCLES_PER_NS", value_parser = positive)]
    cycles_per_ns: Option<f64>,
    #[command(flatten)]
    input: OverheadFlags,
}

impl SortFlags {
    /// Sorts a file, and returns the lines of its summary.
    pub fn sort(&self, path: &Path, out: &mut impl Write) -> anyhow::Result<String> {
        let began = Instant::now();
        let files = if path.is_dir() {
            Vec::new()
        } else {
            self.input.files(path)?
        };
        let [file] = &files[..] else {
            bail!(
                "{}: it is a folder\n  help: name an overhead file",
                path.display()
            );
        };
        let mut records = file.raw_records()?;
        let mut passes = Passes {
            file,
            records: &mut records,
            log: self.verbose.then_some(out as &mut dyn Write),
            findings: Findings::default(),
        };
        passes.drop_outliers()?;
        passes.reorder()?;
        if let Some(rate) = self.cycles_per_ns {
            passes.drop_implausible_latencies(rate)?;
        }
        let found = passes.findings;

        let converts = self.convert && file.byte_order() == ByteOrder::Big;
        if converts {
            records.iter_mut().for_each(|r| *r = file.little_endian(*r));
        } else if self.convert {
            note("note: the file is little-endian already");
        }
        if self.simulate {
            note("Note: not writing back results.");
        } else if converts || found.reordered + found.non_monotonic + found.implausible > 0 {
            write_back(file, records.as_flattened())?;
        }
        let megabytes = records.as_flattened().len() as f64 / f64::from(1 << 20);
        Ok(summary(
            file.records(),
            &found,
            megabytes,
            began.elapsed().as_secs_f64(),
        ))
    }
}

fn write_back(file: &OverheadFile, records: &[u8]) -> anyhow::Result<()> {
    let path = file.path();
    if !file.is_plain_file() {
        bail!(
            "{}: a pipe or a compressed file cannot be changed in place\n  \
             help: sort a plain copy, or only look with `ftsort -s`",
            path.display()
        );
    }
    // Renaming would get past the file's own protection.
    let writable = OpenOptions::new().write(true).open(path);
    writable.with_context(|| format!("cannot change {}", path.display()))?;
    let mut draft = Replacement::of(path)?;
    for bytes in [records, &file.remainder()?] {
        draft.write_all(bytes).map_err(Error::io(path))?;
    }
    Ok(draft.commit()?)
}

fn summary(total: u64, found: &Findings, megabytes: f64, seconds: f64) -> String {
    let counts = [
        ("Total", total),
        ("Holes", found.holes),
        ("Reordered", found.reordered),
        ("Non-monotonic", found.non_monotonic),
        ("Seq. constraint", found.constrained),
        ("Implausible", found.implausible),
    ];
    let measures = [
        ("Size", megabytes, "Mb"),
        ("Time", seconds, "s"),
        ("Throughput", megabytes / seconds, "Mb/s"),
    ];
    let counts = counts.map(|(name, count)| format!("{name:<16}: {count:10}"));
    let measures = measures.map(|(name, value, unit)| format!("{name:<16}: {value:10.2} {unit}"));
    [&counts[..], &measures].concat().join("\n")
}
