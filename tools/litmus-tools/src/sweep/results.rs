//! What is kept of each run.

use std::fs;
use std::io::Write;
use std::path::{Path, PathBuf};

use anyhow::Context;
use litmus_trace::replace::Replacement;
use litmus_trace::schedule::Summary;
use litmus_trace::Trace;
use serde::{Deserialize, Serialize};

use super::{Case, Sweep};

/// How a run ended.
#[derive(Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Status {
    /// It came to its end, with or without misses.
    Ok,
    /// The plugin did not admit a task.
    Refused,
    /// The plugin broke a rule.
    Fault,
    /// Anything else went wrong. The next sweep tries again.
    Failed,
}

/// The result of one case.
#[derive(Serialize, Deserialize)]
pub struct Outcome {
    /// How the run ended.
    pub status: Status,
    /// Why, unless all went well.
    pub detail: String,
    /// Only if all went well.
    pub figures: Option<Figures>,
}

/// Sums and maxima over the jobs that were released within the duration.
#[derive(Default, Serialize, Deserialize)]
pub struct Figures {
    pub(super) jobs: u64,
    pub(super) misses: u64,
    pub(super) unfinished: u64,
    pub(super) max_response: u64,
    pub(super) max_tardiness: u64,
    pub(super) preemptions: u64,
    pub(super) migrations: u64,
}

impl Figures {
    pub(super) fn of(folder: &Path) -> anyhow::Result<Self> {
        let trace = Trace::open(&[folder])?;
        let mut figures = Self::default();
        for task in Summary::of(&trace)?.tasks {
            figures.jobs += task.jobs;
            figures.misses += task.misses;
            figures.unfinished += task.unfinished;
            figures.max_response = figures
                .max_response
                .max(task.response.map_or(0, |it| it.max));
        }
        let schedule = trace.schedule()?;
        let span = trace.experiment(&schedule);
        schedule.for_each_job(|job| {
            if job
                .release
                .is_some_and(|release| span.contains(&release.time))
            {
                let tardiness = job.lateness().unwrap_or(0).max(0) as u64;
                figures.max_tardiness = figures.max_tardiness.max(tardiness);
                figures.preemptions += u64::from(job.preemptions);
                figures.migrations += u64::from(job.migrations);
            }
        })?;
        Ok(figures)
    }
}

impl Sweep {
    /// The stored result. A damaged one counts as none.
    pub fn outcome(&self, case: &Case) -> Option<Outcome> {
        serde_json::from_slice(&fs::read(self.result_file(case)).ok()?).ok()
    }

    /// Drops the stored result.
    pub fn forget(&self, case: &Case) {
        let _ = fs::remove_file(self.result_file(case));
    }

    pub(super) fn store(&self, case: &Case, outcome: &Outcome) -> anyhow::Result<()> {
        let path = self.result_file(case);
        let cannot = || format!("cannot write {}", path.display());
        fs::create_dir_all(path.with_file_name("")).with_context(cannot)?;
        let mut file = Replacement::of(&path)?;
        file.write_all(&serde_json::to_vec(outcome)?)
            .with_context(cannot)?;
        Ok(file.commit()?)
    }

    fn result_file(&self, case: &Case) -> PathBuf {
        self.folder
            .join("results")
            .join(format!("{}.json", case.key))
    }
}
