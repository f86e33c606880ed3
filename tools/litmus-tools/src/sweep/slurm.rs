//! Spreads a sweep over a Slurm job array. Each element runs this same command for one shard.

use std::ffi::OsString;
use std::path::Path;
use std::process::{Command, Output, Stdio};
use std::time::Duration;
use std::{env, fs};

use anyhow::{bail, ensure, Context};

use crate::messages::note;
use crate::signals::Signals;

/// The command comes as arguments, so that no shell ever reads a user's text.
const SCRIPT: &str = r#"#!/bin/sh
program=$1
shift
exec "$program" sweep --shard="$SLURM_ARRAY_TASK_ID" "$@"
"#;
/// The controller serves everybody, so the questions to it slow down to this.
const LONGEST_PAUSE: Duration = Duration::from_secs(30);
/// A controller may be away for a while.
const MOST_FAILED_QUERIES: u32 = 10;

/// Where the script and the logs go, within the sweep's folder.
pub const LOGS: &str = "slurm";

/// Submits `shards` elements and waits for them, calling `look` now and then. A signal cancels them.
pub fn run(
    folder: &Path,
    shards: u32,
    options: &[OsString],
    signals: &Signals,
    look: impl Fn(),
) -> anyhow::Result<()> {
    let job = submit(&folder.join(LOGS), shards, options)?;
    note(format_args!("Submitted job array {job}"));
    let (mut pause, mut failures) = (Duration::from_millis(500), 0);
    loop {
        if signals.wait(None, Some(pause)) {
            succeed(Command::new("scancel").arg(&job))?;
            bail!("interrupted, so job array {job} was cancelled\n  help: the same command resumes the sweep");
        }
        look();
        pause = (pause * 5 / 4).min(LONGEST_PAUSE);
        match succeed(Command::new("squeue").args(["--noheader", "--jobs", &job])) {
            Ok(listing) if listing.stdout.is_empty() => return Ok(()),
            Ok(_) => failures = 0,
            // Slurm forgets a job some time after its end.
            Err(error) if error.to_string().contains("Invalid job id") => return Ok(()),
            Err(_) if failures < MOST_FAILED_QUERIES => failures += 1,
            Err(error) => {
                return Err(error.context(format!(
                    "lost sight of job array {job}, which may still run"
                )))
            }
        }
    }
}

fn submit(logs: &Path, shards: u32, options: &[OsString]) -> anyhow::Result<String> {
    let script = Path::new(".").join(logs).join("shard.sh");
    fs::create_dir_all(logs)
        .and_then(|()| fs::write(&script, SCRIPT))
        .with_context(|| format!("cannot write {}", script.display()))?;
    let log = format!("{}/%A_%a.log", logs.to_string_lossy().replace('%', "%%"));

    let mut sbatch = Command::new("sbatch");
    sbatch.args([
        "--parsable",
        "--job-name=litmus-sweep",
        &format!("--output={log}"),
    ]);
    sbatch
        .args(options)
        .arg(format!("--array=0-{}", shards - 1));
    // The first two words are the program and `sweep`.
    sbatch
        .arg(script)
        .arg(env::current_exe()?)
        .args(env::args_os().skip(2));
    let answer = succeed(&mut sbatch)?.stdout;
    let answer = String::from_utf8_lossy(&answer);
    // A federation appends the cluster's name.
    let job = answer.trim().split(';').next().unwrap_or_default();
    ensure!(
        job.parse::<u64>().is_ok(),
        "sbatch gave no job number, but {answer:?}"
    );
    Ok(job.to_owned())
}

fn succeed(command: &mut Command) -> anyhow::Result<Output> {
    let name = command.get_program().to_string_lossy().into_owned();
    let output = command.stdin(Stdio::null()).output();
    let output = output.with_context(|| format!("cannot run Slurm's {name}"))?;
    let said = String::from_utf8_lossy(&output.stderr);
    ensure!(
        output.status.success(),
        "{name} failed: {}",
        said.trim_end()
    );
    Ok(output)
}
