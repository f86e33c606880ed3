//! The commands that launch and record tasks, as a user meets them.

#![forbid(unsafe_code)]

mod agreement;
mod by_hand;
mod checked;
mod classic;
mod endings;
mod experiments;
mod plugins;
mod rbf_trace;
mod schedules;
mod simulator;
mod slurm;
mod tutorial;
mod usage;

use std::fs;
use std::path::PathBuf;
use std::process::{Child, Command, Output, Stdio};
use std::time::Duration;

use litmus_trace::run::Run;
use litmus_trace::schedule::{Job, Summary};
use litmus_trace::Trace;
use tempfile::TempDir;

const LITMUS: &str = env!("CARGO_BIN_EXE_litmus");
const MS: u64 = 1_000_000;

/// A folder with `tasks.toml`, from which a run is recorded into `out`.
struct Bench(TempDir);

impl Bench {
    fn with(task_set: &str) -> Self {
        let folder = tempfile::tempdir().unwrap();
        fs::write(folder.path().join("tasks.toml"), task_set).unwrap();
        Self(folder)
    }

    fn path(&self, name: &str) -> PathBuf {
        self.0.path().join(name)
    }

    fn litmus(&self, words: &str) -> Command {
        let mut command = Command::new(LITMUS);
        command
            .current_dir(self.0.path())
            .args(words.split_whitespace());
        command
            .stdin(Stdio::null())
            .stdout(Stdio::piped())
            .stderr(Stdio::piped());
        command
    }

    fn run(&self, flags: &str) -> Said {
        self.litmus(&format!("run tasks.toml -o out {flags}"))
            .output()
            .unwrap()
            .into()
    }

    /// Runs a shell script in a guest, which stops at the first command that fails.
    fn script(&self, flags: &str, script: &str) -> Said {
        let mut vm = self.litmus(&format!("vm --timeout 300s {flags} -- sh -ec"));
        vm.arg(script).output().unwrap().into()
    }

    fn description(&self) -> Run {
        Run::read(&self.path("out")).unwrap()
    }

    fn trace(&self) -> Trace {
        Trace::open(&[self.path("out")]).unwrap()
    }

    fn job_counts(&self) -> Vec<u64> {
        let summary = Summary::of(&self.trace()).unwrap();
        summary.tasks.iter().map(|task| task.jobs).collect()
    }

    /// A task's jobs, without those before the synchronous release and the one that it leaves in.
    fn jobs_of(&self, name: &str) -> Vec<Job> {
        let run = self.description();
        let pid = run.tasks.iter().find(|task| task.name == name).unwrap().pid;
        let start = run.synchronous_release.unwrap();
        let jobs = self.trace().schedule().unwrap().jobs().map(Result::unwrap);
        let mut jobs: Vec<_> = jobs.filter(|job| job.pid == pid as u16).collect();
        jobs.retain(|job| job.release.is_some_and(|release| release.time >= start));
        jobs.sort_by_key(|job| job.number);
        jobs.pop();
        jobs
    }

    /// The release times of those jobs, from the synchronous release.
    fn releases_of(&self, name: &str) -> Vec<u64> {
        let start = self.description().synchronous_release.unwrap();
        self.jobs_of(name)
            .iter()
            .map(|job| job.release.unwrap().time - start)
            .collect()
    }
}

/// What a command printed, and its exit status.
struct Said {
    status: Option<i32>,
    stdout: String,
    stderr: String,
}

impl From<Output> for Said {
    fn from(output: Output) -> Self {
        Self {
            status: output.status.code(),
            stdout: String::from_utf8_lossy(&output.stdout).into_owned(),
            stderr: String::from_utf8_lossy(&output.stderr).into_owned(),
        }
    }
}

impl Said {
    #[track_caller]
    fn exits(&self, status: i32) -> &Self {
        assert_eq!(
            self.status,
            Some(status),
            "\n{}\n{}",
            self.stdout,
            self.stderr
        );
        self
    }

    #[track_caller]
    fn prints(&self, text: &str) -> &Self {
        assert!(
            self.stdout.contains(text),
            "no {text:?} in\n{}\n{}",
            self.stdout,
            self.stderr
        );
        self
    }

    #[track_caller]
    fn complains(&self, text: &str) -> &Self {
        assert!(
            self.stderr.contains(text),
            "no {text:?} in\n{}",
            self.stderr
        );
        self
    }
}

/// Waits until a command has got somewhere, which it must do before it ends.
#[track_caller]
fn await_progress(child: &mut Child, is_there: impl Fn() -> bool) {
    while !is_there() {
        let end = child.try_wait().unwrap();
        assert!(end.is_none() || is_there(), "it ended too soon: {end:?}");
        std::thread::sleep(Duration::from_millis(2));
    }
}

/// A `[[task]]` table, with its further keys on one line between semicolons.
fn task(name: &str, wcet: &str, period: &str, more: &str) -> String {
    let more = more.replace("; ", "\n");
    format!("[[task]]\nname = '{name}'\nwcet = '{wcet}'\nperiod = '{period}'\n{more}\n")
}
