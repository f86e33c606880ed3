//! Draws equally many samples from each file, for `ft-shuffle-truncate` and `ft-select-samples`.

use std::collections::HashSet;
use std::fs;
use std::io::Write;
use std::path::{Path, PathBuf};

use anyhow::bail;
use litmus_trace::replace::Replacement;
use litmus_trace::samples::SampleFile;
use litmus_trace::{Error, Result};

use super::sample_names::{base_name, split_extension};
use crate::messages::warn;

/// Appends samples to the draft of `target`.
pub fn write_samples(draft: &mut Replacement, target: &Path, samples: &[f32]) -> Result<()> {
    samples.chunks(1 << 16).try_for_each(|samples| {
        let bytes: Vec<_> = samples.iter().map(|s| s.to_ne_bytes()).collect();
        draft
            .write_all(bytes.as_flattened())
            .map_err(Error::io(target))
    })
}

/// The number of samples in each file.
pub fn counts(files: &[PathBuf]) -> Result<Vec<u64>> {
    files
        .iter()
        .map(|f| Ok(SampleFile::open(f)?.count()))
        .collect()
}

/// `[i/n]`, with i as wide as n.
pub fn progress(index: usize, total: usize) -> String {
    format!(
        "[{:0width$}/{total}]",
        index + 1,
        width = total.to_string().len()
    )
}

/// Cuts every file to `cutoff` samples.
pub fn cut_each(
    files: &[PathBuf],
    cutoff: u64,
    folder: Option<&Path>,
    out: &mut impl Write,
) -> anyhow::Result<()> {
    for (index, (path, target)) in files.iter().zip(targets(files, folder)?).enumerate() {
        writeln!(out, "{} {}", progress(index, files.len()), base_name(path))?;
        let file = SampleFile::open(path)?;
        if file.count() == 0 {
            writeln!(out, "Skipping since trace is empty.")?;
        } else {
            draw(path, &file, cutoff, &target, out)?;
            writeln!(out, "Storing {}.", target.display())?;
        }
    }
    Ok(())
}

/// Cuts every file to the length of the shortest.
pub fn cut_to_shortest(
    files: &[PathBuf],
    folder: Option<&Path>,
    out: &mut impl Write,
) -> anyhow::Result<()> {
    let targets = targets(files, folder)?;
    // A pipe can be opened only once, and a thousand files not all at the same time.
    let (mut streams, mut cutoff) = (Vec::new(), u64::MAX);
    for path in files {
        let file = SampleFile::open(path)?;
        if file.count() == 0 {
            warn(format_args!(
                "{} is empty, and so every result will be",
                path.display()
            ));
        }
        cutoff = cutoff.min(file.count());
        streams.push((!path.is_file()).then_some(file));
    }
    writeln!(out, "Selecting {cutoff} samples from each data file.")?;
    for ((path, stream), target) in files.iter().zip(streams).zip(&targets) {
        let file = stream.map_or_else(|| SampleFile::open(path), Ok)?;
        draw(path, &file, cutoff, target, out)?;
    }
    for target in targets {
        writeln!(out, "Storing {}.", target.display())?;
    }
    Ok(())
}

/// Where each file's selection goes: never onto an input, or onto another's.
fn targets(files: &[PathBuf], folder: Option<&Path>) -> anyhow::Result<Vec<PathBuf>> {
    let identity = |path: &Path| fs::canonicalize(path).unwrap_or_else(|_| path.to_owned());
    let mut taken: HashSet<_> = files.iter().map(|path| identity(path)).collect();
    let target = |path: &PathBuf| {
        let name = format!("{}.sf32", split_extension(&base_name(path)).0);
        let target = folder.map_or_else(|| path.with_file_name(&name), |f| f.join(&name));
        if !taken.insert(identity(&target)) {
            bail!(
                "{}: its result would overwrite {}, which is an input or another's result\n  \
                 help: rename it, or choose another --output-dir",
                path.display(),
                target.display()
            );
        }
        Ok(target)
    };
    files.iter().map(target).collect()
}

fn draw(
    path: &Path,
    file: &SampleFile,
    cutoff: u64,
    target: &Path,
    out: &mut impl Write,
) -> anyhow::Result<()> {
    let mut samples = file.read()?;
    if file.count() > cutoff {
        writeln!(out, "Shuffling {} ...", path.display())?;
        // Fisher and Yates's shuffle, as far as it is kept.
        for index in 0..cutoff as usize {
            let drawn = fastrand::usize(index..samples.len());
            samples.swap(index, drawn);
        }
        samples.truncate(cutoff as usize);
    } else {
        writeln!(out, "Not shuffling {}.", path.display())?;
    }
    let mut draft = Replacement::of(target)?;
    write_samples(&mut draft, target, &samples)?;
    Ok(draft.commit()?)
}
