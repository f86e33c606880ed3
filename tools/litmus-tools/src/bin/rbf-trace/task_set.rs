//! Writes the models as a task set, which the simulator and the kernel replay.

use std::collections::BTreeSet;
use std::io::Write;

use anyhow::ensure;
use litmus_abi::task::LOWEST_PRIORITY;
use litmus_analysis::task_set::{MAX_CPUS, MAX_TASKS};
use litmus_analysis::time::{nanos, LONGEST};
use litmus_threads::bounds::Policy;
use litmus_tools::messages::warn;
use litmus_tools::output::Output;
use litmus_tools::table::{tame, time};

use crate::report::{Report, Row, CAVEAT};

/// A replay lasts as long as the trace, within these limits.
const DURATION: (u64, u64) = (1_000_000_000, 10_000_000_000);

struct Task<'a> {
    row: &'a Row<'a>,
    wcet: u64,
    period: u64,
    deadline: u64,
    /// The time of some job, on the trace's clock.
    anchor: i128,
}

impl<'a> Task<'a> {
    /// Or why the thread cannot be one.
    fn of(row: &'a Row<'a>) -> Result<Self, &'static str> {
        let period = row.period().ok_or("it arrived only once")?;
        let bursts = row.model.self_suspending.iter().flat_map(|it| &it.bursts);
        let wcet = bursts.map(|it| it.wcet).sum::<u64>().max(row.wcet()).max(1);
        let mut deadline = row.subject.deadline.unwrap_or(period);
        if row.jobs().is_none() {
            // The kernel begins a sporadic job only when its task wakes after the last deadline.
            deadline = deadline.min(period);
        }
        if wcet > period.min(deadline) {
            return Err("its greatest cost exceeds its period or its deadline");
        } else if period.max(deadline) > nanos(LONGEST) / 2 {
            return Err("its period is too long");
        }
        Ok(Self {
            row,
            wcet,
            period,
            deadline,
            anchor: (row.jobs()).map_or(row.model.first_arrival.into(), |it| it.offset.into()),
        })
    }

    fn rank(&self) -> Option<i32> {
        self.row.subject.priorities.as_ref().map(|it| *it.start())
    }

    /// The keys for its suspensions or its sporadic arrivals.
    fn behaviour(&self) -> String {
        let model = self.row.model;
        if let Some(jobs) = &model.self_suspending {
            let mut executed = 0;
            let sleeps = jobs.bursts.windows(2).map(|pair| {
                executed += pair[0].wcet;
                let length = time(pair[1].suspension.clamp(1, nanos(LONGEST)));
                format!(
                    "{{ after = \"{}\", length = \"{length}\" }}",
                    time(executed)
                )
            });
            return format!("suspensions = [{}]\n", Vec::from_iter(sleeps).join(", "));
        }
        let sporadic = model.sporadic.filter(|_| model.periodic.is_none());
        let longest = sporadic.map(|it| time(it.max_interarrival.min(nanos(LONGEST))));
        longest.map_or(String::new(), |it| format!("max_interarrival = \"{it}\"\n"))
    }
}

pub fn write(report: &Report, mut file: Output) -> anyhow::Result<()> {
    let (mut tasks, mut omissions) = (Vec::new(), Vec::new());
    for row in report.modelled() {
        match Task::of(row) {
            Ok(task) if tasks.len() < MAX_TASKS => tasks.push(task),
            other => {
                let why = other.err().unwrap_or("there are too many");
                omissions.push(format!(
                    "# Left out: {} {}, since {why}.\n",
                    row.thread.pid,
                    tame(row.name)
                ));
            }
        }
    }
    ensure!(
        !tasks.is_empty(),
        "no thread has a model that a task set can hold"
    );
    if !omissions.is_empty() {
        warn(format_args!(
            "threads that the task set leaves out: {}; its comments say why",
            omissions.len()
        ));
    }
    let cpus: BTreeSet<_> = tasks
        .iter()
        .flat_map(|it| it.row.subject.cpus.clone())
        .collect();
    ensure!(
        cpus.len() <= MAX_CPUS as usize,
        "a task set has at most {MAX_CPUS} CPUs\n  help: choose threads with `--pid`"
    );
    let migrates = tasks.iter().any(|it| it.row.subject.cpus.len() > 1);
    let plugin = match report.policy {
        Some(Policy::FixedPriority) => "P-FP",
        _ if migrates => "GSN-EDF",
        _ => "PSN-EDF",
    };
    let ranks: BTreeSet<_> = tasks.iter().map(Task::rank).collect();
    let start = tasks.iter().map(|it| it.anchor).min().unwrap_or(0);
    let phase = |task: &Task| ((task.anchor - start) % i128::from(task.period)) as u64;
    let duration = report.system.duration.clamp(DURATION.0, DURATION.1);
    let duration = tasks
        .iter()
        .map(|it| phase(it) + it.period)
        .fold(duration, u64::max);

    writeln!(
        file,
        "# Inferred by rbf-trace. {CAVEAT}\n{}",
        omissions.concat()
    )?;
    let (count, duration) = (cpus.len(), time(duration));
    writeln!(
        file,
        "plugin = \"{plugin}\"\ncpus = {count}\nduration = \"{duration}\""
    )?;
    for task in &tasks {
        let Row {
            name,
            thread,
            subject,
            ..
        } = task.row;
        let name = match name.trim() {
            "" => format!("thread{}", thread.pid),
            _ => tame(name).replace('\\', "\\\\").replace('"', "\\\""),
        };
        let cpu = cpus.range(..subject.cpus[0]).count();
        let priority = (ranks.range(task.rank()..).count() as u32).min(LOWEST_PRIORITY);
        let times = [task.wcet, task.period, task.deadline, phase(task)].map(time);
        writeln!(
            file,
            "\n[[task]] # thread {}\nname = \"{name}\"",
            thread.pid
        )?;
        for (key, time) in ["wcet", "period", "deadline", "phase"].iter().zip(times) {
            writeln!(file, "{key} = \"{time}\"")?;
        }
        write!(
            file,
            "cpu = {cpu}\npriority = {priority}\nscale = 1.0\n{}",
            task.behaviour()
        )?;
    }
    file.finish()
}
