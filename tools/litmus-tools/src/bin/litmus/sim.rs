//! `litmus sim`

use std::io::{self, Write};
use std::path::{Path, PathBuf};
use std::process::ExitCode;
use std::time::Duration;

use litmus_analysis::task_set::{Overrides, TaskSet};
use litmus_analysis::time::Pretty;
use litmus_sim::{Error, Plugin};
use litmus_tools::messages::warn;
use litmus_tools::progress::Progress;
use litmus_tools::record::{self, folder::Claim};
use litmus_tools::signals::{self, Signals};
use litmus_tools::simulate::{Machine, Simulation};
use litmus_tools::values::{cpu_count, positive_time};
use litmus_trace::{run::Run, schedule::Summary, Trace};

use crate::exit::{self, unusable};

/// Run a task set in the simulator and record it: no kernel, no root, no overheads
#[derive(clap::Args)]
pub struct Args {
    /// A task-set file in TOML, or in the workload generator's JSON
    #[arg(value_name = "TASKSET")]
    task_set: PathBuf,

    /// The run folder
    #[arg(short, long, value_name = "DIR")]
    output: PathBuf,

    /// A plugin's name, or the folder of your own
    #[arg(long, value_name = "P")]
    plugin: Option<String>,

    #[command(flatten)]
    extent: Extent,

    #[command(flatten)]
    machine: Machine,

    /// Replace a run that the folder holds
    #[arg(long)]
    force: bool,

    /// Print the policy's `trace!` lines on stderr
    #[arg(long)]
    log: bool,

    /// Print no summary
    #[arg(short, long)]
    quiet: bool,
}

#[derive(clap::Args)]
pub struct Extent {
    /// The number of CPUs
    #[arg(long, value_name = "N", value_parser = cpu_count())]
    cpus: Option<u32>,

    /// For how long jobs are released, such as 5s
    #[arg(long, value_name = "TIME", value_parser = positive_time)]
    duration: Option<Duration>,
}

impl Extent {
    pub fn overrides(&self) -> Overrides {
        let mut overrides = Overrides::default();
        (overrides.cpus, overrides.duration) = (self.cpus, self.duration);
        overrides
    }
}

pub fn run(args: Args) -> anyhow::Result<ExitCode> {
    let mut overrides = args.extent.overrides();
    overrides.plugin = args.plugin.clone();
    let set = TaskSet::read(&args.task_set, &overrides).map_err(unusable)?;
    set.check_plugin(&set.plugin).map_err(unusable)?;
    args.machine.check(set.cpus).map_err(unusable)?;
    let plugin = Plugin::find(&set.plugin).map_err(|error| match (error, set.plugin_line) {
        (Error::Input(problem), line @ Some(_)) => unusable(set.error(line, problem, None)),
        (error, _) => error.into(),
    })?;
    for task in set.tasks.iter().filter(|task| !task.command.is_empty()) {
        warn(format_args!(
            "task {:?} is simulated as a spinning task, without its command",
            task.name
        ));
    }
    record::warn_about_release(&set);
    let claim = Claim::of(&args.output, args.force).map_err(unusable)?;

    let simulation = Simulation {
        set: &set,
        plugin: &plugin,
        machine: &args.machine,
        log: args.log,
    };
    let failure = simulate(&simulation, &claim.path).unwrap_or_else(Some);
    let status = failure.as_ref().map_or(ExitCode::SUCCESS, exit::report);
    match claim.finish()? {
        Some(run) if run.partial => warn(format_args!(
            "the run is partial; {} keeps what was recorded",
            args.output.display()
        )),
        Some(run) if !args.quiet => print_summary(&args.output, &run, set.duration)?,
        _ => {}
    }
    Ok(status)
}

/// Returns why the run failed, if it did.
fn simulate(simulation: &Simulation, folder: &Path) -> anyhow::Result<Option<anyhow::Error>> {
    let signals = Signals::hold(&signals::interruptions())?;
    let progress = Progress::new(0, simulation.set.duration.as_secs(), "simulated seconds");
    let end = simulation.record(folder, &|elapsed| {
        progress.set(Duration::from_nanos(elapsed).as_secs());
        !signals.arrived()
    })?;
    let failure = simulation.failure(&end);
    if failure.is_none() {
        // The summary of a long run takes a while, and has nothing to save.
        nix::sys::signal::SigSet::from_iter(signals::interruptions()).thread_unblock()?;
    }
    Ok(failure)
}

fn print_summary(folder: &Path, run: &Run, duration: Duration) -> anyhow::Result<()> {
    let summary = Summary::of(&Trace::open(&[folder])?)?;
    let (plugin, duration) = (&run.plugin, Pretty(duration));
    let cpus = if run.cpus == 1 { "CPU" } else { "CPUs" };
    let heading = format!("{plugin} on {} simulated {cpus} for {duration}", run.cpus);
    Ok(write!(io::stdout(), "{heading}\n\n{summary}")?)
}
