//! Whether a task set meets its deadlines under a bundled plugin, and within which bounds.
//!
//! Each job is taken to execute for its whole `wcet`, and each task to be released at the worst
//! times that its period allows, whatever its phase. Times are nanoseconds.
//!
//! ```
//! use litmus_analysis::schedulability::{analyze, Options, Verdict};
//! use litmus_analysis::task_set::TaskSet;
//!
//! let text = b"[[task]]\nwcet = '1ms'\nperiod = '10ms'";
//! let set = TaskSet::parse("example".as_ref(), text, &Default::default())?;
//! let report = analyze(&set, "P-FP", &Options::default());
//! assert_eq!(report.verdict, Verdict::Schedulable);
//! assert_eq!(report.tasks[0].bound, Some(1_000_000));
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```

mod edf;
mod fixed_priority;
mod global;
mod load;
mod pfair;
mod report;
mod reservations;
mod share;
mod test;

use std::collections::BTreeMap;

pub use report::{Domain, Report, TaskReport, Verdict};
pub use test::Test;

use crate::task_set::TaskSet;
use load::Load;
use report::Finding;

/// What a task set does not say.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Options {
    /// How many consecutive CPUs form a cluster; by default all.
    pub cluster_size: Option<u32>,
    /// The CPU that runs no task, under the plugins that support that.
    pub release_master: Option<u32>,
    /// None by default.
    pub overheads: Overheads,
    /// Whether a task's `command` is known to keep to its `wcet`, and to sleep only between jobs.
    pub trusts_commands: bool,
}

/// The most that the machine's own work costs.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, serde::Serialize)]
#[non_exhaustive]
pub struct Overheads {
    /// From when a job should be released or woken until its CPU hears of that.
    pub latency: u64,
    /// The interrupt that releases a job.
    pub release: u64,
    /// Choosing a job and switching to it.
    pub switch: u64,
    /// The extra work of a job that resumes after a preemption.
    pub cache: u64,
    /// The tick, which comes every millisecond.
    pub tick: u64,
    /// PFAIR's timer.
    pub quantum: u64,
}

/// The tick's period, and PFAIR's quantum.
const MILLISECOND: u64 = 1_000_000;
/// For the tests whose preparation alone grows with the square of the tasks on a CPU.
const MOST_TASKS: usize = 4000;

#[derive(Clone, Copy, PartialEq, Eq)]
enum Policy {
    Edf,
    FixedPriority,
    Pfair,
    Reservations,
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum Domains {
    PerCpu,
    Clustered,
    Global,
}

/// With whether each supports a release master.
const PLUGINS: [(&str, Policy, Domains, bool); 7] = [
    ("DEMO", Policy::Edf, Domains::PerCpu, false),
    ("PSN-EDF", Policy::Edf, Domains::PerCpu, true),
    ("P-FP", Policy::FixedPriority, Domains::PerCpu, true),
    ("C-EDF", Policy::Edf, Domains::Clustered, true),
    ("GSN-EDF", Policy::Edf, Domains::Global, true),
    ("PFAIR", Policy::Pfair, Domains::Clustered, true),
    ("P-RES", Policy::Reservations, Domains::PerCpu, false),
];

/// The names of the plugins that have tests.
pub fn plugins() -> impl Iterator<Item = &'static str> {
    PLUGINS.into_iter().map(|plugin| plugin.0)
}

/// Tests `set` under the plugin of this name, in any case.
pub fn analyze(set: &TaskSet, plugin: &str, options: &Options) -> Report {
    let mut known = PLUGINS.into_iter();
    let Some((name, policy, domains, has_master)) =
        known.find(|it| it.0.eq_ignore_ascii_case(plugin))
    else {
        let reason = format!("there is no sound test for {plugin}, which is not a bundled plugin");
        return Report::without_test(set, plugin, Verdict::Inconclusive, reason);
    };
    if let Err(refusal) = set.check_plugin(name) {
        let reason = refusal.to_string();
        let reason = reason.lines().next().unwrap_or_default().to_owned();
        return Report::without_test(set, name, Verdict::NotSchedulable, reason);
    }
    let size = match domains {
        Domains::PerCpu => 1,
        Domains::Clustered => options.cluster_size.unwrap_or(set.cpus).max(1),
        Domains::Global => set.cpus,
    };
    let mut members = BTreeMap::<u32, Vec<Load>>::new();
    for (index, task) in set.tasks.iter().enumerate() {
        let load = Load::of(index, task, policy);
        members.entry(task.cpu / size).or_default().push(load);
    }
    let master = options.release_master.filter(|_| has_master);
    let mut report = Report::new(set, name);
    for (domain, loads) in members {
        let cpus =
            (domain * size..set.cpus.min((domain + 1) * size)).filter(|&it| Some(it) != master);
        let cpus: Vec<_> = cpus.collect();
        let is_refused = |it: &&Load| Some(it.task.cpu) == master && domains != Domains::Global;
        let finding = match loads.iter().find(is_refused) {
            Some(load) => Finding::negative(format!(
                "{name} refuses task {:?}, which is assigned to the release master",
                load.task.name
            )),
            None => test_domain(set, policy, &loads, cpus.len() as u64, options),
        };
        report.add(cpus, &loads, finding);
    }
    report
}

fn test_domain(
    set: &TaskSet,
    policy: Policy,
    loads: &[Load],
    cpus: u64,
    options: &Options,
) -> Finding {
    if cpus == 0 {
        return Finding::negative("the only CPU is the release master");
    }
    let obstacle = obstacle(set, loads, options);
    let is_overloaded = share::exceeds(loads.iter().map(|it| (it.cost, it.period)), cpus);
    let overheads = &options.overheads;
    let mut finding = match (obstacle, policy) {
        (Some(reason), _) => Finding::inconclusive(reason),
        (_, Policy::FixedPriority | Policy::Reservations) if loads.len() > MOST_TASKS => {
            Finding::inconclusive(format!("more than {MOST_TASKS} tasks share the CPU"))
        }
        (_, Policy::Edf) if cpus == 1 => edf::test(loads, overheads),
        (_, Policy::Edf) => global::test(loads, cpus, overheads),
        (_, Policy::FixedPriority) => fixed_priority::test(loads, overheads),
        (_, Policy::Pfair) => pfair::test(loads, cpus, overheads),
        (_, Policy::Reservations) => reservations::test(set, loads, overheads),
    };
    let is_late = |(place, load): &(usize, &Load)| !finding.meets(*place, load);
    let mut late = loads.iter().enumerate().filter(is_late);
    if let Some((_, load)) = late.find(|(_, load)| load.may_hasten_jobs()) {
        if !finding.bounds.is_empty() {
            finding = Finding::negative(format!(
                "task {:?} may wake after its deadline, and then gets its next job within a period",
                load.task.name
            ));
        }
    }
    if is_overloaded {
        finding.verdict = Some(Verdict::NotSchedulable);
        finding.reason = Some(format!("the utilization exceeds {cpus}"));
    }
    finding
}

/// What no test under any policy covers.
fn obstacle(set: &TaskSet, loads: &[Load], options: &Options) -> Option<String> {
    let used = set.tasks.iter().flat_map(|task| &task.critical_sections);
    // Its holders run boosted, and on other CPUs than their own.
    let mut locks = used.map(|section| &set.locks[section.lock]);
    if let Some(lock) = locks.find(|lock| !lock.protocol.is_local()) {
        let (name, protocol) = (&lock.name, lock.protocol);
        return Some(format!(
            "there is no sound test for the {protocol}, which lock {name:?} uses"
        ));
    }
    let sections = loads.iter().flat_map(|load| &load.task.critical_sections);
    let mut protocols = sections.map(|section| set.locks[section.lock].protocol);
    if (protocols.next()).is_some_and(|first| protocols.any(|other| other != first)) {
        return Some("there is no sound test for the SRP and the PCP on one CPU".into());
    }
    loads.iter().find_map(|load| {
        let why = if !load.task.command.is_empty() && !options.trusts_commands {
            "its command may sleep at any time, for any length"
        } else if load.may_be_cut_with_lock(&options.overheads) {
            "its budget may run out while it holds a lock"
        } else {
            return None;
        };
        Some(load.no_test(why))
    })
}
