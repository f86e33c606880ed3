//! Runs each task set under each plugin, and keeps one result for each pair.
//!
//! A result is a file whose name is a digest of all that it depends on. So a sweep resumes by
//! skipping the files that exist, and any number of machines can fill one folder.

mod inputs;
mod results;
pub mod slurm;
mod table;

use std::fs;
use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};
use std::thread;

use anyhow::Context;
use litmus_analysis::task_set::{Overrides, TaskSet};
use litmus_analysis::time::Pretty;
use litmus_sim::{End, Plugin};
use litmus_trace::run::Run;
use nix::sys::signal::Signal;

use crate::progress::Progress;
use crate::record::folder::Claim;
use crate::simulate::{Machine, Simulation};
pub use inputs::Case;
pub use results::{Figures, Outcome, Status};
pub use table::{write_csv, write_totals};

/// Where the task sets run.
#[derive(Hash)]
pub enum Venue {
    /// On this simulated machine.
    Simulator(Machine),
    /// Wherever `litmus run` runs them.
    Kernel {
        /// Its `--exact`.
        exact: bool,
    },
}

/// What all runs of a sweep have in common.
pub struct Sweep {
    /// It holds the results.
    pub folder: PathBuf,
    /// Where the task sets run.
    pub venue: Venue,
    /// For every task set.
    pub overrides: Overrides,
    /// Whether each run's folder stays once it is summarised.
    pub keeps_runs: bool,
}

impl Sweep {
    /// Whether a case needs no further run.
    pub fn is_done(&self, case: &Case) -> bool {
        let has_run = || !self.keeps_runs || self.run_folder(case).exists();
        self.outcome(case).is_some_and(|outcome| {
            outcome.status != Status::Failed && (outcome.figures.is_none() || has_run())
        })
    }

    /// Runs cases on `threads` threads. A run that fails is an outcome, not an error.
    pub fn work(&self, cases: &[&Case], threads: usize, progress: &Progress) -> anyhow::Result<()> {
        let mut plugins: Vec<(&str, Plugin)> = Vec::new();
        for case in cases
            .iter()
            .filter(|_| matches!(self.venue, Venue::Simulator(_)))
        {
            if plugins.iter().all(|(word, _)| *word != case.plugin) {
                plugins.push((&case.plugin, Plugin::find(&case.plugin)?));
            }
        }
        let next = AtomicUsize::new(0);
        let worker = || {
            while let Some(case) = cases.get(next.fetch_add(1, Relaxed)) {
                let plugin = plugins.iter().find(|(word, _)| *word == case.plugin);
                self.run(case, plugin.map(|(_, plugin)| plugin))
                    .inspect_err(|_| next.store(cases.len(), Relaxed))?;
                progress.step();
            }
            Ok(())
        };
        thread::scope(|scope| {
            let workers: Vec<_> = (0..threads.min(cases.len()))
                .map(|_| scope.spawn(worker))
                .collect();
            let mut results = workers.into_iter().map(|worker| worker.join());
            results.try_for_each(|result| result.unwrap_or_else(|it| std::panic::resume_unwind(it)))
        })
    }

    /// Where a case is recorded.
    fn run_folder(&self, case: &Case) -> PathBuf {
        self.folder.join("runs").join(&case.key)
    }

    fn run(&self, case: &Case, plugin: Option<&Plugin>) -> anyhow::Result<()> {
        let folder = self.run_folder(case);
        // An interrupted run must not pass for the run of an earlier result.
        self.forget(case);
        let _ = fs::remove_dir_all(&folder);
        let set = &TaskSet::read(&case.path, &self.overrides)?;
        let (status, detail) = match (set.check_plugin(&case.plugin), &self.venue, plugin) {
            (Err(mismatch), ..) => (
                Status::Refused,
                mismatch.to_string().replace("\n  help", ""),
            ),
            (_, Venue::Simulator(machine), Some(plugin)) => simulate(
                &Simulation {
                    set,
                    plugin,
                    machine,
                    log: false,
                },
                &folder,
            )?,
            _ => self.run_on_kernel(case, &folder)?,
        };
        let figures = (status == Status::Ok)
            .then(|| Figures::of(&folder))
            .transpose()?;
        // The run of a failure is the evidence for it. Any other goes before the result is stored,
        // or a sweep that is killed between the two would leave it behind for good.
        if status == Status::Refused || status == Status::Ok && !self.keeps_runs {
            let _ = fs::remove_dir_all(&folder);
        }
        let outcome = Outcome {
            status,
            detail,
            figures,
        };
        self.store(case, &outcome)
    }

    fn run_on_kernel(&self, case: &Case, folder: &Path) -> anyhow::Result<(Status, String)> {
        let mut command = Command::new(std::env::current_exe()?);
        command.args(["run", "--force", &format!("--plugin={}", case.plugin)]);
        command.args(self.overrides.cpus.map(|cpus| format!("--cpus={cpus}")));
        command.args(
            self.overrides
                .duration
                .map(|time| format!("--duration={}", Pretty(time))),
        );
        command.args(matches!(self.venue, Venue::Kernel { exact: true }).then_some("--exact"));
        command
            .arg("-o")
            .arg(Path::new(".").join(folder))
            .arg("--")
            .arg(&case.path);
        litmus::support::tie_to_caller(&mut command, Signal::SIGTERM);
        let output = command
            .stdin(Stdio::null())
            .stdout(Stdio::null())
            .stderr(Stdio::piped())
            .output();
        let output = output.context("cannot start `litmus run`")?;

        let said = String::from_utf8_lossy(&output.stderr);
        let error = said
            .find("error: ")
            .map_or(&*said, |at| &said[at + "error: ".len()..]);
        let error = error.trim_end().replace("\n  cause", "");
        Ok(match Run::read(folder) {
            Ok(Run {
                plugin_fault: Some(report),
                ..
            }) => (Status::Fault, report),
            Ok(run) if run.files.iter().any(|file| file.lost > 0) => {
                (Status::Failed, "records were lost".to_owned())
            }
            Ok(_) if output.status.success() => (Status::Ok, String::new()),
            Err(_) if error.contains(" refused task ") => (Status::Refused, error),
            _ if error.is_empty() => (
                Status::Failed,
                format!("`litmus run` ended with {}", output.status),
            ),
            _ => (Status::Failed, error),
        })
    }
}

fn simulate(simulation: &Simulation, folder: &Path) -> anyhow::Result<(Status, String)> {
    let claim = Claim::of(folder, true)?;
    let end = simulation.record(&claim.path, &|_| true)?;
    let detail = simulation.failure(&end).map(|error| format!("{error:#}"));
    Ok(match end {
        End::Finished => (Status::Ok, String::new()),
        End::Fault(report) => (Status::Fault, report),
        End::Refused(..) => (Status::Refused, detail.unwrap_or_default()),
        _ => (Status::Failed, detail.unwrap_or_default()),
    })
}
