//! `ftsort`

#![forbid(unsafe_code)]

use std::path::PathBuf;
use std::process::ExitCode;

use litmus_tools::messages::note;
use litmus_tools::offline::sort::SortFlags;
use litmus_tools::offline::{Commentary, Manners};

/// Put an overhead file in order of sequence, and invalidate its outliers
#[derive(clap::Parser)]
#[command(name = "ftsort", version)]
struct Args {
    #[command(flatten)]
    flags: SortFlags,
    /// The file, which is replaced in one step
    file: PathBuf,
}

fn main() -> ExitCode {
    Manners::GETOPT.main(|args: Args, out| {
        note(args.flags.sort(&args.file, &mut Commentary(out))?);
        Ok(())
    })
}
