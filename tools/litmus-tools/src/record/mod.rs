//! Runs a task set on the running kernel, under its active plugin, and records it.

mod capture;
mod command_line;
pub(crate) mod describe;
pub mod folder;
mod guard;
pub mod plan;
mod resources;
mod tasks;
mod tracepoints;

use std::fs::File;
use std::path::Path;
use std::sync::Arc;
use std::time::Duration;

use anyhow::{anyhow, ensure};
use litmus::status::{self, Setting};
use litmus::Time;
use litmus_analysis::task_set::{self, TaskSet};
use litmus_analysis::time::nanos;
use litmus_sessions::daemon::read_clocks;
use litmus_trace::run::{Run, TimeKind};

use crate::messages::warn;
use crate::signals::{self, Signals};
use capture::{Capture, Devices};
pub use describe::{online_cpus, time_kind};
use guard::{Guard, Orders, Watch};
use plan::Plan;
use resources::NameSpace;
use tasks::Tasks;
use tracepoints::Recording;

/// How often the supervisor empties the buffers, if it gets a CPU.
const ROUND: Duration = Duration::from_millis(200);
/// What `/proc/litmus/tasks` says of a task between two jobs.
const BETWEEN_JOBS: &str = "unreleased";
/// What it says of such a task in a reservation, and of any that sleeps.
const ASLEEP: &str = "asleep";

/// Refuses a task whose program does not exist. With `only_paths`, `PATH` is not consulted.
pub fn check_programs(set: &TaskSet, only_paths: bool) -> Result<(), task_set::Error> {
    for task in &set.tasks {
        let program = task
            .command
            .first()
            .filter(|word| !only_paths || word.contains('/'));
        if let Some(program) = program.filter(|word| command_line::find_program(word).is_none()) {
            let problem = format!("in task {:?}, there is no program {program:?}", task.name);
            let help = "it must be executable, and on the PATH or named from the current folder";
            return Err(set.error(Some(task.line), problem, Some(help.to_owned())));
        }
    }
    Ok(())
}

/// Warns if the release of this set is long in coming, or if runs can differ by its time.
pub fn warn_about_release(set: &TaskSet) {
    if set.settling_time().as_secs() > 60 {
        warn(format_args!(
            "the tasks are released only after {} or more, since the reservations first \
             go through three of the longest cycles",
            litmus_analysis::time::Pretty(set.settling_time())
        ));
    }
    if let Some(reservation) = set.unaligned_reservation() {
        warn(format_args!(
            "the cycle of reservation {:?} seldom begins together with the others, so \
             the tasks are released at any point of it",
            reservation.name
        ));
    }
}

/// Records a run into a [claimed](folder::Claim) folder. One that fails once it has begun is
/// kept, and marked as partial.
pub fn record(set: &TaskSet, folder: &Path) -> anyhow::Result<()> {
    let result = run_tasks(set, folder);
    // Whatever else went wrong then is only a consequence.
    match litmus::plugin::fault()? {
        Some(report) => Err(anyhow!(
            "the kernel threw out the plugin\n{}",
            report.trim_end()
        )),
        None => result,
    }
}

fn run_tasks(set: &TaskSet, folder: &Path) -> anyhow::Result<()> {
    let plan = Plan::of(set);
    let mut run = describe::run(set)?;
    let signals = Signals::hold(&signals::interruptions())?;
    let watch = Arc::new(Watch::new(
        signals,
        File::open(folder.join(folder::STOP_FILE)).ok(),
    )?);
    let guard = plan
        .may_saturate(run.cpus)
        .then(|| Guard::hire(watch.clone(), set, run.time))
        .transpose()?;
    let devices = Devices::open(&plan, run.cpus, run.time == TimeKind::Real)?;
    let limit = Setting::NonPreemptiveLimitMicros;
    let _limit = Adjusted::to(limit, plan.section_limit(limit.get()?))?;

    resources::create_reservations(set)?;
    let name_space = NameSpace::new()?;
    let daemon = tracepoints::start_daemon(set);
    let mut tasks = Tasks::default();
    for task in &set.tasks {
        if let Some(program) = task
            .command
            .first()
            .and_then(|it| command_line::find_program(it))
        {
            command_line::prefetch(&program);
        }
        tasks.launch(
            task,
            &plan,
            &name_space,
            daemon.as_ref(),
            &run.plugin,
            || watch.is_interrupted(),
        )?;
    }
    run.tasks = tasks
        .iter()
        .map(|(task, pid)| describe::task(task, pid.as_raw() as u32))
        .collect();
    // A page fault could delay the release past its time, or leave the guard waiting for us.
    litmus::lock_memory()?;
    let hidden = guard
        .as_ref()
        .and_then(|guard| guard.post().inspect_err(warn_unguarded).ok());
    run.guarded = hidden.is_some();

    folder::begin(folder, &run)?;
    let tracepoints = daemon.and_then(|daemon| Recording::begin(daemon, folder));
    run.clock_readings.push(read_clocks());
    let mut capture = devices.record(folder, &run.plugin, hidden)?;
    let result = release(&plan, &tasks, &watch, &mut run)
        .and_then(|start| supervise(&tasks, &watch, &mut capture, start + set.duration));
    tasks.kill();
    drop(guard);

    run.plugin_fault = litmus::plugin::fault()?;
    run.partial = result.is_err() || run.plugin_fault.is_some();
    let files = capture.finish();
    run.clock_readings.push(read_clocks());
    if let Some(Err(error)) = tracepoints.map(Recording::finish) {
        warn(format_args!(
            "events of tracepoints may be missing: {error:#}"
        ));
    }
    run.files = files.as_ref().cloned().unwrap_or_default();
    run.partial |= files.is_err();
    result
        .and(files)
        .map(drop)
        .and(run.write(folder).map_err(Into::into))
}

fn warn_unguarded(error: &anyhow::Error) {
    warn(format_args!(
        "tasks that fill every CPU can delay the end of this run, as its guard {error}"
    ));
}

/// Starts the watch, releases the tasks, and returns the time of their release.
fn release(plan: &Plan, tasks: &Tasks, watch: &Watch, run: &mut Run) -> anyhow::Result<Time> {
    // Before then every task must have had a CPU to arm its release, and a host can stall a guest.
    let lead = Duration::from_millis(if run.time == TimeKind::Exact {
        100
    } else {
        500
    }) + Duration::from_millis(2) * run.tasks.len() as u32;
    let start = (litmus::now() + lead + plan.set.settling_time())
        .as_nanos()
        .next_multiple_of(nanos(plan.set.release_grid()));
    run.synchronous_release = Some(start);
    let start = Time::from_nanos(start);
    let programs = tasks.iter().filter(|(task, _)| !task.command.is_empty());
    watch.start(Orders {
        programs: programs.map(|(_, pid)| pid).collect(),
        ask_programs_at: start + plan.set.duration,
        everyone: tasks.iter().map(|(_, pid)| pid).collect(),
        kill_at: start + plan.cut(),
    });
    // With early releasing, this call can be the last for which the supervisor has a CPU.
    let released = litmus::release_tasks_at(start)? as usize;
    ensure!(
        released == run.tasks.len(),
        "{released} tasks were released, of {}",
        run.tasks.len()
    );
    Ok(start)
}

fn supervise(tasks: &Tasks, watch: &Watch, capture: &mut Capture, end: Time) -> anyhow::Result<()> {
    loop {
        watch.rest(ROUND);
        let goes_on = watch.enforce();
        ensure!(!watch.is_interrupted(), "the run was interrupted");
        if let Some(failure) = tasks.failure(watch.time_is_up()) {
            return Err(failure);
        }
        if !goes_on || litmus::plugin::fault()?.is_some() || all_are_done(tasks, end)? {
            return Ok(());
        }
        capture.drain()?;
    }
}

/// A spinning task leaves in the job after its last, which may be a long period away.
fn all_are_done(tasks: &Tasks, end: Time) -> litmus::Result<bool> {
    let listed = if litmus::now() > end + ROUND {
        status::tasks()?
    } else {
        Vec::new()
    };
    Ok(tasks.running().all(|(task, pid)| {
        let mut own = listed.iter().filter(|info| info.pid == pid.as_raw() as u32);
        let sleeps_only_between_jobs = task.reservation.is_some() && task.suspensions.is_empty();
        let state = if sleeps_only_between_jobs {
            ASLEEP
        } else {
            BETWEEN_JOBS
        };
        task.command.is_empty() && own.any(|info| info.state == state)
    }))
}

/// A setting of the kernel that gets its old value back when this is dropped.
struct Adjusted(Setting, u64);

impl Adjusted {
    fn to(setting: Setting, value: u64) -> litmus::Result<Self> {
        let old = setting.get()?;
        setting.set(value)?;
        Ok(Self(setting, old))
    }
}

impl Drop for Adjusted {
    fn drop(&mut self) {
        let _ = self.0.set(self.1);
    }
}
