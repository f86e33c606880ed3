//! The speed and memory of the offline tools, against `md5sum` on the same files.

#![forbid(unsafe_code)]

mod flame_graph;
mod ftrace;
mod overheads;
mod schedule;

use std::ffi::OsString;
use std::path::{Path, PathBuf};
use std::process::{Command, ExitCode, Stdio};
use std::time::Instant;
use std::{env, fs};

use anyhow::{ensure, Context};
use clap::Parser;
use nix::sys::resource::{getrusage, UsageWho};

/// Measure the offline tools on generated traces; fail if one misses its target
#[derive(Parser)]
#[command(name = "scripts/bench")]
struct Args {
    /// Multiply the 13 million schedule records, 32 million overhead records and 1 GB of text by this
    #[arg(long, default_value_t = 1)]
    scale: u64,
    /// Measure only the commands with this in their name
    #[arg(long, value_name = "WORD")]
    only: Option<String>,
    /// Take the best of this many runs
    #[arg(long, default_value_t = 7, value_parser = clap::value_parser!(u32).range(1..))]
    runs: u32,
    /// Keep the traces in this folder [default: a temporary one]
    #[arg(long, value_name = "DIR")]
    keep: Option<PathBuf>,
    /// Instead of measuring, draw a flame graph of each command into this folder; needs perf
    #[arg(long, value_name = "DIR")]
    flame_graph: Option<PathBuf>,
    /// Cargo passes this.
    #[arg(long, hide = true)]
    bench: bool,
    /// Runs one command. Peak memory is known only for all of a process's children together.
    #[arg(long, hide = true, num_args = 1.., allow_hyphen_values = true)]
    measure: Vec<OsString>,
}

#[derive(Clone, Copy, PartialEq)]
enum Format {
    Schedule,
    Overhead,
    Ftrace,
}

struct Case {
    /// The command line, up to the arguments that the table leaves out.
    name: &'static str,
    more_arguments: &'static str,
    input: Format,
    /// The most times the baseline, and the most MiB.
    target: Option<(f64, f64)>,
}

const CASES: &[Case] = &[
    Case::new("st-job-stats", Format::Schedule, Some((1.4, 256.0))),
    Case::new("st-dump", Format::Schedule, Some((1.4, 64.0))),
    Case::new("litmus check", Format::Schedule, Some((2.0, 64.0))),
    Case::new("ft2csv SCHED", Format::Overhead, Some((0.15, 64.0))),
    Case::new("litmus overheads", Format::Overhead, None),
    Case::new("rbf-trace --json", Format::Ftrace, Some((2.0, 64.0))),
    Case::export("litmus export --format csv"),
    Case::export("litmus export --format parquet"),
];

fn main() -> anyhow::Result<ExitCode> {
    let args = Args::parse();
    if let [program, arguments @ ..] = &args.measure[..] {
        return run_and_report(program, arguments);
    }
    // `cargo test --all-targets` runs this too, unoptimised.
    if !args.bench {
        return Ok(ExitCode::SUCCESS);
    }
    let temporary = tempfile::tempdir_in(env!("CARGO_TARGET_TMPDIR"))?;
    let kept = args.keep.as_deref().map(from_workspace);
    let folder = kept.as_deref().unwrap_or(temporary.path());
    fs::create_dir_all(folder)?;
    let is_wanted = |case: &&Case| {
        args.only
            .as_ref()
            .is_none_or(|word| case.name.contains(word))
    };
    let cases: Vec<_> = CASES.iter().filter(is_wanted).collect();
    ensure!(!cases.is_empty(), "no command has that in its name");
    let mut inputs = Vec::new();
    for format in [Format::Schedule, Format::Overhead, Format::Ftrace] {
        inputs.push(match format {
            _ if cases.iter().all(|case| case.input != format) => Vec::new(),
            Format::Schedule => schedule::write(folder, 13_000_000 * args.scale)?,
            Format::Overhead => vec![overheads::write(folder, 32_000_000 * args.scale)?],
            Format::Ftrace => vec![ftrace::write(folder, 1_000_000_000 * args.scale)?],
        });
    }
    // Writing back would otherwise compete with the first measurements.
    for path in inputs.iter().flatten() {
        fs::File::open(path)?.sync_all()?;
    }
    if let Some(folder) = &args.flame_graph {
        for case in cases {
            case.profile(&inputs[case.input as usize], folder)?;
        }
        return Ok(ExitCode::SUCCESS);
    }

    println!(
        "load average: {}",
        fs::read_to_string("/proc/loadavg")?.trim()
    );
    println!("{:31} seconds   md5sum   ratio     MiB  target", "command");
    let mut all_met = true;
    for case in cases {
        all_met &= case.report(&inputs[case.input as usize], args.runs)?;
    }
    Ok(ExitCode::from(u8::from(!all_met)))
}

/// Cargo runs a benchmark in its package's folder, and `scripts/bench` in the workspace's.
fn from_workspace(path: &Path) -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR"))
        .join("../..")
        .join(path)
}

impl Case {
    const fn new(name: &'static str, input: Format, target: Option<(f64, f64)>) -> Self {
        Self {
            name,
            more_arguments: "",
            input,
            target,
        }
    }

    const fn export(name: &'static str) -> Self {
        Self {
            more_arguments: "--table events -o -",
            ..Self::new(name, Format::Schedule, None)
        }
    }

    /// Its program, and its whole command line up to the files.
    fn command(&self) -> (PathBuf, Vec<&str>) {
        let line = [self.name, self.more_arguments].map(str::split_whitespace);
        let words: Vec<_> = line.into_iter().flatten().collect();
        (
            Path::new(env!("CARGO_BIN_EXE_litmus")).with_file_name(words[0]),
            words,
        )
    }

    /// Draws the case's flame graph, and prints where it is.
    fn profile(&self, files: &[PathBuf], folder: &Path) -> anyhow::Result<()> {
        let folder = from_workspace(folder);
        fs::create_dir_all(&folder)?;
        let name = self.name.replace("--", "").replace(' ', "-");
        let path = folder.canonicalize()?.join(name + ".svg");
        let (program, words) = self.command();
        flame_graph::write(
            Command::new(program).args(&words[1..]).args(files),
            self.name,
            &path,
        )?;
        println!("{}", path.display());
        Ok(())
    }

    /// Prints the case's row, and tells whether it met its target.
    fn report(&self, files: &[PathBuf], runs: u32) -> anyhow::Result<bool> {
        let (program, words) = self.command();
        let (mut baseline, mut seconds, mut mebibytes) = (f64::MAX, f64::MAX, 0.0_f64);
        for _ in 0..runs {
            baseline = baseline.min(measure("md5sum".as_ref(), &[], files)?.0);
            let (time, memory) = measure(&program, &words[1..], files)?;
            (seconds, mebibytes) = (seconds.min(time), mebibytes.max(memory));
        }
        let ratio = seconds / baseline;
        let met = self
            .target
            .is_none_or(|(r, m)| ratio <= r && mebibytes <= m);
        let verdict = if met { "met" } else { "MISSED" };
        let target = self
            .target
            .map(|(r, m)| format!("{r} x, {m} MiB: {verdict}"));
        let (name, target) = (self.name, target.as_deref().unwrap_or("none"));
        println!("{name:<31}{seconds:8.3} {baseline:8.3} {ratio:7.3} {mebibytes:7.1}  {target}");
        Ok(met)
    }
}

/// Seconds, and peak resident MiB.
fn measure(program: &Path, arguments: &[&str], files: &[PathBuf]) -> anyhow::Result<(f64, f64)> {
    let mut command = Command::new(env::current_exe()?);
    let output = command
        .arg("--measure")
        .arg(program)
        .args(arguments)
        .args(files)
        .output()?;
    ensure!(
        output.status.success(),
        "{}",
        String::from_utf8_lossy(&output.stderr)
    );
    let text = String::from_utf8(output.stdout)?;
    let (seconds, mebibytes) = text.trim().split_once(' ').context("no measurement")?;
    Ok((seconds.parse()?, mebibytes.parse()?))
}

fn run_and_report(program: &OsString, arguments: &[OsString]) -> anyhow::Result<ExitCode> {
    let began = Instant::now();
    let status = Command::new(program)
        .args(arguments)
        .stdout(Stdio::null())
        .status()?;
    let seconds = began.elapsed().as_secs_f64();
    ensure!(status.success(), "{} failed", program.display());
    let kibibytes = getrusage(UsageWho::RUSAGE_CHILDREN)?.max_rss();
    println!("{seconds} {}", kibibytes as f64 / 1024.0);
    Ok(ExitCode::SUCCESS)
}
