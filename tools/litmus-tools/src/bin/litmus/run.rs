//! `litmus run`

use std::io::{self, Write};
use std::path::{Path, PathBuf};
use std::process::ExitCode;
use std::time::Duration;

use anyhow::anyhow;
use litmus_analysis::task_set::{self, Overrides, TaskSet};
use litmus_analysis::time;
use litmus_qemu::Guest;
use litmus_tools::messages::warn;
use litmus_tools::record::{self, folder::Claim};
use litmus_tools::values::{cpu_count, positive_time};
use litmus_trace::run::{Run, TimeKind};
use litmus_trace::{overhead::Statistics, schedule::Summary, Trace};

use crate::exit::{self, unusable};
use crate::run_in_guest;

/// Run a task set and record it: in a guest, or directly if the running kernel is litmus-rs
#[derive(clap::Args)]
pub struct Args {
    /// A task-set file in TOML, or in the workload generator's JSON
    #[arg(value_name = "TASKSET")]
    task_set: PathBuf,

    /// The run folder
    #[arg(short, long, value_name = "DIR")]
    output: PathBuf,

    #[command(flatten)]
    options: Options,
}

#[derive(clap::Args, Default)]
pub struct Options {
    /// A plugin's name, or the folder of your own
    #[arg(long, value_name = "P")]
    pub plugin: Option<String>,

    /// The number of CPUs
    #[arg(long, value_name = "N", value_parser = cpu_count())]
    pub cpus: Option<u32>,

    /// For how long jobs are released, such as 5s
    #[arg(long, value_name = "TIME", value_parser = positive_time)]
    pub duration: Option<Duration>,

    /// One CPU, and a clock that counts instructions
    #[arg(long)]
    pub exact: bool,

    /// Replace a run that the folder holds
    #[arg(long)]
    pub force: bool,

    /// Give up on a guest after this long by the host's clock [default: ample for the task set]
    #[arg(long, value_name = "TIME", value_parser = positive_time)]
    pub timeout: Option<Duration>,
}

pub fn run(args: Args) -> anyhow::Result<ExitCode> {
    let text = task_set::read_bytes(&args.task_set).map_err(unusable)?;
    run_and_report(&args.task_set, &text, &args.output, &args.options)
}

/// Runs the task set in `text`, which messages call `name`, and prints the results.
pub fn run_and_report(
    name: &Path,
    text: &[u8],
    folder: &Path,
    options: &Options,
) -> anyhow::Result<ExitCode> {
    let is_direct = litmus::status::is_available();
    let set = TaskSet::parse(name, text, &overrides(options, is_direct)?).map_err(unusable)?;
    set.check_plugin(&set.plugin).map_err(unusable)?;
    record::check_programs(&set, !is_direct).map_err(unusable)?;
    if !is_direct && set.cpus > Guest::MAX_CPUS {
        let problem = format!("a guest has at most {} CPUs", Guest::MAX_CPUS);
        return Err(unusable(set.error(None, problem, None)));
    }
    record::warn_about_release(&set);
    let claim = Claim::of(folder, options.force).map_err(unusable)?;

    let result = match is_direct {
        true => run_directly(&set, &claim.path),
        false => run_in_guest::run(&set, text, &claim, options),
    };
    let status = result.unwrap_or_else(|error| exit::report(&error));
    let Some(run) = claim.finish()? else {
        return Ok(status);
    };
    if run.partial {
        warn(format_args!(
            "the run is partial; {} keeps what was recorded",
            folder.display()
        ));
    }
    let lost: u64 = run.files.iter().map(|file| file.lost).sum();
    if lost > 0 {
        warn(format_args!(
            "{lost} records were lost; run.json says from which files"
        ));
    }
    match print_results(folder, &run) {
        // A failed run stays one, whatever becomes of its tables.
        Err(_) if status != ExitCode::SUCCESS => Ok(status),
        printed => printed.map(|()| status),
    }
}

fn overrides(options: &Options, is_direct: bool) -> anyhow::Result<Overrides> {
    let mut overrides = Overrides::default();
    overrides.plugin = options.plugin.clone();
    overrides.duration = options.duration;
    overrides.cpus = match (is_direct, options.exact) {
        (true, _) => Some(record::online_cpus()),
        (false, true) => Some(1),
        (false, false) => options.cpus,
    };
    let problem = if is_direct && options.exact && record::time_kind() != TimeKind::Exact {
        "this kernel is running already, so `--exact` cannot change its clock"
    } else if options.cpus.is_none() || options.cpus == overrides.cpus {
        return Ok(overrides);
    } else if is_direct {
        "this kernel is running already, so `--cpus` cannot change its CPUs"
    } else {
        "`--exact` means one CPU, so `--cpus` cannot ask for more"
    };
    Err(unusable(anyhow!(problem)))
}

/// Selects the plugin for the length of the run.
fn run_directly(set: &TaskSet, folder: &Path) -> anyhow::Result<ExitCode> {
    let loaded = litmus::plugin::loaded()?;
    let Some(plugin) = loaded
        .iter()
        .find(|name| name.eq_ignore_ascii_case(&set.plugin))
    else {
        let problem = format!("no plugin named {:?} is loaded", set.plugin);
        let help = format!("the loaded plugins are {}", loaded.join(", "));
        return Err(unusable(set.error(set.plugin_line, problem, Some(help))));
    };
    let previous = litmus::plugin::active()?;
    litmus::plugin::select(plugin)?;
    let result = record::record(set, folder);
    // Selecting a plugin would wipe the report of a fault.
    if let Ok(None) = litmus::plugin::fault() {
        if let Err(error) = litmus::plugin::select(&previous) {
            warn(error);
        }
    }
    result.map(|()| ExitCode::SUCCESS)
}

fn print_results(folder: &Path, run: &Run) -> anyhow::Result<()> {
    let trace = Trace::open(&[folder])?;
    let mut stdout = io::stdout().lock();
    let cpus = if run.cpus == 1 { "CPU" } else { "CPUs" };
    let duration = time::Pretty(Duration::from_nanos(run.duration.unwrap_or(0)));
    let partial = if run.partial { " (partial)" } else { "" };
    writeln!(
        stdout,
        "{} on {} {cpus} for {duration}{partial}\n",
        run.plugin, run.cpus
    )?;
    writeln!(stdout, "{}", Summary::of(&trace)?)?;
    write!(stdout, "{}", Statistics::of(&trace)?)?;
    let worth = match run.time {
        TimeKind::Emulated => {
            "Time was emulated: the overheads are the emulator's, and a response time or a miss\n\
             may come from a stall of the host. `--exact` is free of those, on one CPU."
        }
        TimeKind::Exact => {
            "Time was emulated exactly, at one instruction a nanosecond: the host's load does not\n\
             show, and the overheads are counts of instructions, not times on real hardware."
        }
        _ => "",
    };
    if !worth.is_empty() {
        writeln!(stdout, "\n{worth}")?;
    }
    crate::check::conclude_run(&trace, folder, &mut stdout)
}
