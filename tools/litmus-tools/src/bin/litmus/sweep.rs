//! `litmus sweep`

use std::ffi::OsString;
use std::fs::{self, File, TryLockError};
use std::io::{self, Write};
use std::num::NonZeroUsize;
use std::path::{Path, PathBuf};
use std::process::ExitCode;

use anyhow::{anyhow, bail, Context};
use litmus_sim::Plugin;
use litmus_tools::messages::note;
use litmus_tools::progress::Progress;
use litmus_tools::signals::{self, Signals};
use litmus_tools::simulate::Machine;
use litmus_tools::sweep::{self, slurm, Case, Outcome, Status, Sweep, Venue};
use litmus_trace::replace::Replacement;

use crate::exit::unusable;
use crate::sim::Extent;

const SUMMARY: &str = "summary.csv";

/// Run each task set under each plugin, and write one summary table
///
/// The same command resumes a sweep that was interrupted.
#[derive(clap::Args)]
pub struct Args {
    /// Task-set files, or folders of them
    #[arg(value_name = "TASKSET", required = true)]
    task_sets: Vec<PathBuf>,

    /// The folder for the results and summary.csv
    #[arg(short, long, value_name = "DIR")]
    output: PathBuf,

    /// Plugins' names or folders, with commas between [default: each task set's own]
    #[arg(long, alias = "plugins", value_name = "P", value_delimiter = ',')]
    plugin: Vec<String>,

    #[command(flatten)]
    extent: Extent,

    #[command(flatten)]
    machine: Machine,

    /// Run on the kernel, as `litmus run` does, instead of in the simulator
    #[arg(long, conflicts_with = "Machine")]
    guest: bool,

    /// Run in guests with one CPU, and a clock that counts instructions
    #[arg(long, conflicts_with_all = ["Machine", "cpus"])]
    exact: bool,

    /// How many runs go on at once [default: as many as the cores allow]
    #[arg(short, long, value_name = "N")]
    jobs: Option<NonZeroUsize>,

    /// Keep each run's folder
    #[arg(long)]
    keep_runs: bool,

    /// Submit a Slurm job array of N elements, wait for it, and merge its results
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u32).range(1..))]
    slurm: Option<u32>,

    /// An option for sbatch, such as --sbatch=--cpus-per-task=8
    #[arg(
        long,
        value_name = "OPTION",
        requires = "slurm",
        allow_hyphen_values = true
    )]
    sbatch: Vec<OsString>,

    /// This is that element of the job array.
    #[arg(long, hide = true, requires = "slurm")]
    shard: Option<usize>,
}

pub fn run(args: Args) -> anyhow::Result<ExitCode> {
    let mut overrides = args.extent.overrides();
    overrides.cpus = overrides.cpus.or(args.exact.then_some(1));
    let sweep = Sweep {
        folder: args.output.clone(),
        venue: match args.guest || args.exact {
            true => Venue::Kernel { exact: args.exact },
            false => Venue::Simulator(args.machine.clone()),
        },
        overrides,
        keeps_runs: args.keep_runs,
    };
    let cases = sweep
        .cases(&args.task_sets, &args.plugin)
        .map_err(unusable)?;
    if let (Some(shard), Some(shards)) = (args.shard, args.slurm) {
        let own: Vec<_> = cases.iter().skip(shard).step_by(shards as usize).collect();
        let open: Vec<_> = own
            .iter()
            .copied()
            .filter(|case| !sweep.is_done(case))
            .collect();
        return work(&args, &sweep, &open, own.len()).map(|()| ExitCode::SUCCESS);
    }

    let _lock = lock(&sweep.folder).map_err(unusable)?;
    let open: Vec<_> = cases.iter().filter(|case| !sweep.is_done(case)).collect();
    if open.len() < cases.len() {
        note(format_args!(
            "{} of {} runs are done already",
            cases.len() - open.len(),
            cases.len()
        ));
    }
    match args.slurm {
        _ if open.is_empty() => {}
        Some(shards) => delegate(&args, &sweep, &open, cases.len(), shards)?,
        None => work(&args, &sweep, &open, cases.len())?,
    }
    summarize(&sweep, &cases)
}

fn lock(folder: &Path) -> anyhow::Result<File> {
    let opened = fs::create_dir_all(folder).and_then(|()| File::open(folder));
    let lock =
        opened.with_context(|| format!("cannot use {} for the results", folder.display()))?;
    match lock.try_lock() {
        Err(TryLockError::WouldBlock) => bail!("another sweep is filling {}", folder.display()),
        // Some file systems have no locks, which is no reason to refuse them.
        _ => Ok(lock),
    }
}

fn work(args: &Args, sweep: &Sweep, open: &[&Case], total: usize) -> anyhow::Result<()> {
    // Without task affinity, Slurm leaves it to a job to keep to its share.
    let granted = std::env::var("SLURM_CPUS_ON_NODE")
        .ok()
        .and_then(|it| it.parse().ok());
    let cores = std::thread::available_parallelism().map_or(1, usize::from);
    let cores = granted.map_or(cores, |granted: usize| granted.clamp(1, cores));
    let jobs = args.jobs.map(usize::from);
    let threads = match sweep.venue {
        Venue::Simulator(_) => jobs.unwrap_or(cores),
        // The running kernel has one active plugin, and one set of trace buffers.
        Venue::Kernel { .. } if litmus::status::is_available() => 1,
        Venue::Kernel { .. } => {
            litmus_qemu::setup(None)?;
            let widest = open
                .iter()
                .map(|case| case.cpus as usize)
                .max()
                .unwrap_or(1);
            jobs.unwrap_or((cores / widest).max(1))
        }
    };
    let progress = Progress::new((total - open.len()) as u64, total as u64, "runs");
    sweep.work(open, threads, &progress)
}

fn delegate(
    args: &Args,
    sweep: &Sweep,
    open: &[&Case],
    total: usize,
    shards: u32,
) -> anyhow::Result<()> {
    // A plugin that does not compile is better found here than in every element's log.
    for word in &args.plugin {
        Plugin::is_folder(word)
            .then(|| Plugin::find(word))
            .transpose()?;
    }
    open.iter().for_each(|case| sweep.forget(case));
    let signals = Signals::hold(&signals::interruptions())?;
    let progress = Progress::new((total - open.len()) as u64, total as u64, "runs");
    slurm::run(
        &sweep.folder,
        shards.min(total as u32),
        &args.sbatch,
        &signals,
        || {
            let left = open.iter().filter(|case| sweep.outcome(case).is_none());
            progress.set((total - left.count()) as u64);
        },
    )
}

fn summarize(sweep: &Sweep, cases: &[Case]) -> anyhow::Result<ExitCode> {
    let missing = || Outcome {
        status: Status::Failed,
        detail: format!(
            "it has no result; see {}",
            sweep.folder.join(slurm::LOGS).display()
        ),
        figures: None,
    };
    let rows = cases
        .iter()
        .map(|case| (case, sweep.outcome(case).unwrap_or_else(missing)));
    let rows: Vec<_> = rows.collect();

    let (path, mut table) = (sweep.folder.join(SUMMARY), Vec::new());
    sweep::write_csv(sweep, &rows, &mut table)?;
    let mut file = Replacement::of(&path)?;
    file.write_all(&table)
        .with_context(|| format!("cannot write {}", path.display()))?;
    file.commit()?;
    // Only the runs that are kept are left in it.
    let _ = fs::remove_dir(sweep.folder.join("runs"));

    let printed = sweep::write_totals(&rows, &mut io::stdout().lock());
    let mut failed = rows
        .iter()
        .filter(|(_, it)| matches!(it.status, Status::Fault | Status::Failed));
    if let Some((case, outcome)) = failed.next() {
        let (count, set) = (1 + failed.count(), case.path.display());
        let first = anyhow!("{set} under {}: {}", case.plugin, outcome.detail.trim_end());
        let problem = format!(
            "{count} of {} runs failed; {} lists them",
            rows.len(),
            path.display()
        );
        return Err(first.context(problem));
    }
    printed?;
    note(format_args!("Wrote {}", path.display()));
    Ok(ExitCode::SUCCESS)
}
