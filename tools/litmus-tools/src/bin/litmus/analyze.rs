//! `litmus analyze`

use std::io::{self, BufWriter, Write};
use std::path::{Path, PathBuf};
use std::process::ExitCode;

use anyhow::{bail, ensure};
use litmus_abi::overhead::event;
use litmus_analysis::schedulability::{self, Options, Overheads, Report, Verdict};
use litmus_analysis::task_set::{Overrides, TaskSet};
use litmus_analysis::text::nearest;
use litmus_tools::messages::note;
use litmus_tools::offline::input::OverheadFlags;
use litmus_tools::progress::while_busy;
use litmus_tools::simulate::check_topology;
use litmus_tools::table::{tame, time, Table};
use litmus_tools::values::cpu_count;
use litmus_trace::overhead::{Statistics, Unit};
use litmus_trace::run::TimeKind;
use serde::Serialize;

use crate::exit::{unusable, FAILED, INCONCLUSIVE};

/// Test a task set before a run: exit 0 if it is schedulable, 1 if not, 3 without a sound test
#[derive(clap::Args)]
pub struct Args {
    /// A task-set file in TOML, or in the workload generator's JSON
    #[arg(value_name = "TASKSET")]
    task_set: PathBuf,
    /// A bundled plugin's name [default: the file's]
    #[arg(long, value_name = "P")]
    plugin: Option<String>,
    /// Also give the verdict under every other bundled plugin
    #[arg(long)]
    all: bool,
    /// The number of CPUs [default: the file's]
    #[arg(long, value_name = "N", value_parser = cpu_count())]
    cpus: Option<u32>,
    /// How many consecutive CPUs form a cluster under C-EDF and PFAIR [default: all]
    #[arg(long, value_name = "N", value_parser = cpu_count())]
    cluster_size: Option<u32>,
    /// The CPU that runs no task
    #[arg(long, value_name = "CPU")]
    release_master: Option<u8>,
    /// Charge the greatest overheads of this run folder
    #[arg(long, value_name = "RUN")]
    overheads: Option<PathBuf>,
    /// Take each task's command to keep to its wcet, and to sleep only between jobs
    #[arg(long)]
    trust_commands: bool,
    /// Print the verdict and the bounds as JSON
    #[arg(long)]
    json: bool,
}

#[derive(Serialize)]
struct Answer {
    #[serde(flatten)]
    report: Report,
    overheads: Option<Overheads>,
    #[serde(skip_serializing_if = "Vec::is_empty")]
    others: Vec<Report>,
}

pub fn run(args: Args) -> anyhow::Result<ExitCode> {
    let answer = args.answer().map_err(unusable)?;
    let mut out = BufWriter::new(io::stdout().lock());
    let written = match args.json {
        true => writeln!(out, "{}", serde_json::to_string_pretty(&answer)?),
        false => answer.write(&mut out),
    };
    // A closed pipe must not turn a negative verdict into a success.
    if let Some(error) =
        (written.and(out.flush()).err()).filter(|it| it.kind() != io::ErrorKind::BrokenPipe)
    {
        return Err(unusable(error));
    }
    Ok(match answer.report.verdict {
        Verdict::Schedulable => ExitCode::SUCCESS,
        Verdict::NotSchedulable => FAILED.into(),
        Verdict::Inconclusive => INCONCLUSIVE.into(),
    })
}

impl Args {
    fn answer(&self) -> anyhow::Result<Answer> {
        let mut overrides = Overrides::default();
        (overrides.plugin, overrides.cpus) = (self.plugin.clone(), self.cpus);
        let set = TaskSet::read(&self.task_set, &overrides)?;
        check_topology(set.cpus, self.cluster_size, self.release_master)?;
        let is_chosen = |name: &&str| name.eq_ignore_ascii_case(&set.plugin);
        if !schedulability::plugins().any(|it| is_chosen(&it)) && !Path::new(&set.plugin).is_dir() {
            let help = match nearest(&set.plugin, schedulability::plugins()) {
                Some(name) => format!("did you mean {name}?"),
                None => format!(
                    "the plugins are {}",
                    Vec::from_iter(schedulability::plugins()).join(", ")
                ),
            };
            let problem = format!("there is no plugin {:?}", set.plugin);
            bail!(set.error(set.plugin_line, problem, Some(help)));
        }
        set.check_plugin(&set.plugin)?;

        let overheads = self.overheads.as_deref().map(measured).transpose()?;
        let mut options = Options::default();
        options.cluster_size = self.cluster_size;
        options.release_master = self.release_master.map(u32::from);
        options.overheads = overheads.unwrap_or_default();
        options.trusts_commands = self.trust_commands;
        let analyze = |plugin: &str| schedulability::analyze(&set, plugin, &options);
        let others = schedulability::plugins().filter(|it| self.all && !is_chosen(it));
        Ok(while_busy("searching for bounds", || Answer {
            report: analyze(&set.plugin),
            overheads,
            others: others.map(analyze).collect(),
        }))
    }
}

/// The greatest overheads of a run, or those that the simulator charged.
fn measured(folder: &Path) -> anyhow::Result<Overheads> {
    let (trace, name) = (
        OverheadFlags::default().open_mixed(&[folder])?,
        folder.display(),
    );
    let mut overheads = Overheads::default();
    let run = trace.run();
    if let Some(run) = run.filter(|run| !run.charged.is_empty()) {
        let charged = |kind: &str| run.charged.get(kind).copied().unwrap_or(0);
        (overheads.latency, overheads.release) = (charged("latency"), charged("release"));
        overheads.switch = charged("switch");
        overheads.cache = charged("preemption").max(charged("migration"));
        return Ok(overheads);
    }
    let statistics = while_busy("pairing overhead records", || Statistics::of(&trace))?;
    let figures = (statistics.events.iter()).filter_map(|it| Some((it.id, it.figures.as_ref()?)));
    let figures: Vec<_> = figures.collect();
    ensure!(
        figures.iter().any(|it| it.0 == event::SCHED),
        "{name}: it holds no overheads of the scheduler\n  help: name a folder that `litmus run` has written"
    );
    ensure!(
        figures.iter().all(|it| it.1.unit == Unit::Microseconds),
        "{name}: the rate of its cycle counter is unknown\n  help: name a run folder, with its run.json"
    );
    let greatest = |ids: &[u8]| {
        let wanted = figures.iter().filter(|it| ids.contains(&it.0));
        wanted.map(|it| (it.1.max * 1e3).ceil() as u64).sum()
    };
    overheads.latency = greatest(&[event::RELEASE_LATENCY, event::SEND_RESCHED]);
    overheads.release = greatest(&[event::RELEASE]);
    overheads.switch = greatest(&[event::SCHED, event::SCHED2, event::CXS]);
    overheads.tick = greatest(&[event::TICK]);
    overheads.quantum = greatest(&[event::QUANTUM_BOUNDARY]);
    if run.is_some_and(|run| run.time == TimeKind::Emulated) {
        note("note: that run's time was emulated, so its overheads include the host's stalls");
    }
    Ok(overheads)
}

fn words(verdict: Verdict) -> &'static str {
    match verdict {
        Verdict::Schedulable => "schedulable",
        Verdict::NotSchedulable => "not schedulable",
        Verdict::Inconclusive => "inconclusive",
    }
}

fn cpus(cpus: &[u32]) -> String {
    match *cpus {
        [] => "-".into(),
        [first, .., last] if (last - first) as usize == cpus.len() - 1 => format!("{first}-{last}"),
        _ => Vec::from_iter(cpus.iter().map(u32::to_string)).join(","),
    }
}

impl Answer {
    fn write(&self, out: &mut impl Write) -> io::Result<()> {
        let report = &self.report;
        let mut tasks = Table::new("<task, cpus, cost, period, deadline, bound, <");
        for task in &report.tasks {
            let remark = match task.bound {
                Some(bound) if bound > task.deadline => "may miss",
                Some(_) if task.overruns => "its budget ends its jobs",
                _ => "",
            };
            let place = cpus(&report.domains[task.domain].cpus);
            let times = [task.cost, task.period, task.deadline].map(time);
            let cells = [task.name.clone(), place].into_iter().chain(times);
            tasks.push(cells.chain([time(task.bound), remark.into()]));
        }
        writeln!(out, "{tasks}")?;

        let mut domains = Table::new("cpus, utilization, <verdict");
        let mut tests = Vec::new();
        for domain in &report.domains {
            let reason = domain.reason.as_ref().map(|reason| format!(": {reason}"));
            let verdict = format!("{}{}", words(domain.verdict), reason.unwrap_or_default());
            domains.push([
                cpus(&domain.cpus),
                format!("{:.3}", domain.utilization),
                verdict,
            ]);
            for test in &domain.tests {
                tests.extend((!tests.contains(test)).then_some(*test));
            }
        }
        writeln!(out, "{domains}")?;

        for test in tests {
            writeln!(out, "Test: {}\n  {}", test.name, test.paper)?;
        }
        match self.overheads {
            None => writeln!(out, "Overheads are not charged; see `--overheads`.")?,
            Some(it) => {
                let times = [
                    it.latency, it.release, it.switch, it.cache, it.tick, it.quantum,
                ];
                let kinds = ["latency", "release", "switch", "cache", "tick", "quantum"];
                let charged = kinds
                    .iter()
                    .zip(times)
                    .map(|(kind, it)| format!("{kind} {}", time(it)));
                writeln!(out, "Overheads: {}", Vec::from_iter(charged).join(", "))?;
            }
        }
        for report in self.others.iter().chain([report]) {
            let decisive = report
                .domains
                .iter()
                .find(|it| it.verdict == report.verdict);
            let detail = decisive.map(|domain| match (&domain.reason, domain.tests.first()) {
                (None, Some(test)) => format!(", by the {}", test.name),
                (reason, _) => format!(": {}", reason.as_deref().unwrap_or_default()),
            });
            let line = format!(
                "{}: {}{}",
                report.plugin,
                words(report.verdict),
                detail.unwrap_or_default()
            );
            writeln!(out, "{}", tame(&line))?;
        }
        Ok(())
    }
}
