//! The command line.

use std::ffi::OsString;
use std::path::PathBuf;
use std::time::Duration;

use anyhow::ensure;
use litmus_analysis::time::nanos;
use litmus_threads::bounds::{Overrides, Policy};
use litmus_threads::{Facts, Thread};
use litmus_tools::messages::warn;
use litmus_tools::values::positive_time;

use crate::report::name_of;
use crate::Reading;

/// Infer what threads demand from a trace of the scheduler, and bound their response times
#[derive(clap::Parser)]
#[command(name = "rbf-trace", version)]
pub struct Args {
    /// Text of ftrace or `perf script`, a trace.dat, dmxtrace's YAML, a run folder or schedule files; - for stdin
    #[arg(required_unless_present = "live", conflicts_with = "live")]
    pub trace: Vec<PathBuf>,
    /// Trace the running kernel until Ctrl-C, or until COMMAND or every PID has ended
    #[arg(long)]
    pub live: bool,
    /// Show only this thread; when live, also its process's other threads and its new children
    #[arg(short, long, value_delimiter = ',')]
    pub pid: Vec<u32>,
    /// Print the models and the curves as JSON
    #[arg(long)]
    pub json: bool,
    /// The curves are exact for windows up to this length
    #[arg(long, value_name = "TIME", default_value = "1s", value_parser = positive_time)]
    pub horizon: Duration,
    /// Bound response times under fp, edf or fifo [default: the trace's]
    #[arg(long, value_name = "NAME", value_parser = policy)]
    pub policy: Option<Policy>,
    /// Give a thread, by PID or name, this priority on the table's scale
    #[arg(long, value_name = "THREAD=N", value_parser = |text: &str| setting(text, number))]
    priority: Vec<(String, u16)>,
    /// Put a thread on this CPU
    #[arg(long, value_name = "THREAD=N", value_parser = |text: &str| setting(text, number))]
    cpu: Vec<(String, u16)>,
    /// Give a thread this relative deadline [default: its period]
    #[arg(long, value_name = "THREAD=TIME", value_parser = |text: &str| setting(text, positive_time))]
    deadline: Vec<(String, Duration)>,
    /// Draw the curves into this SVG file
    #[arg(long, value_name = "FILE")]
    pub plot: Option<PathBuf>,
    /// Write the models as a task set for `litmus sim` and `litmus run`
    #[arg(long, value_name = "FILE")]
    pub task_set: Option<PathBuf>,
    /// Replace those files if they exist
    #[arg(long)]
    pub force: bool,
    /// Print the results so far this often [default: 1s for a table on a terminal]
    #[arg(long, value_name = "TIME", value_parser = positive_time, conflicts_with = "trace")]
    pub interval: Option<Duration>,
    /// Stop tracing after this long
    #[arg(long, value_name = "TIME", value_parser = positive_time, conflicts_with = "trace")]
    pub duration: Option<Duration>,
    /// Run this, and show its threads and children
    #[arg(last = true, conflicts_with = "trace")]
    pub command: Vec<OsString>,
}

fn number(text: &str) -> Result<u16, String> {
    (text.trim().parse()).map_err(|_| format!("`{text}` is no whole number up to {}", u16::MAX))
}

fn policy(text: &str) -> Result<Policy, &'static str> {
    match text.to_lowercase().as_str() {
        "fp" => Ok(Policy::FixedPriority),
        "edf" => Ok(Policy::Edf),
        "fifo" => Ok(Policy::Fifo),
        _ => Err("expected `fp`, `edf` or `fifo`"),
    }
}

fn setting<T>(text: &str, value: fn(&str) -> Result<T, String>) -> Result<(String, T), String> {
    let parts = text.rsplit_once('=');
    let (thread, text) = parts.ok_or("expected a PID or a name, then `=` and a value")?;
    Ok((thread.to_owned(), value(text)?))
}

fn means(word: &str, thread: &Thread, facts: &Facts) -> bool {
    word.parse() == Ok(thread.pid) || word == name_of(thread, facts)
}

impl Args {
    /// What the flags say of a thread. The last one wins.
    pub fn overrides(&self, thread: &Thread, facts: &Facts) -> Overrides {
        fn last<T: Copy>(settings: &[(String, T)], thread: &Thread, facts: &Facts) -> Option<T> {
            let mut settings = settings.iter();
            settings
                .rfind(|it| means(&it.0, thread, facts))
                .map(|it| it.1)
        }
        let sign = if facts.is_litmus { -1 } else { 1 };
        let mut overrides = Overrides::default();
        overrides.cpu = last(&self.cpu, thread, facts);
        overrides.priority = last(&self.priority, thread, facts).map(|it| sign * i32::from(it));
        overrides.deadline = last(&self.deadline, thread, facts).map(nanos);
        overrides
    }

    /// Complains of flags for threads that the trace lacks. That must not cost a live recording.
    pub fn check_threads(&self, reading: &Reading) -> anyhow::Result<()> {
        let is_known =
            |word: &str| (reading.system.threads.iter()).any(|it| means(word, it, &reading.facts));
        let numbered = self.priority.iter().chain(&self.cpu).map(|it| &it.0);
        for word in numbered.chain(self.deadline.iter().map(|it| &it.0)) {
            let problem = format!("the trace has no thread {word:?}");
            ensure!(
                is_known(word) || self.live,
                "{problem}\n  help: give a PID or a name from the table"
            );
            if !is_known(word) {
                warn(problem);
            }
        }
        let pids = self.pid.iter().map(u32::to_string);
        let absent: Vec<_> = pids.filter(|pid| !is_known(pid)).collect();
        if !absent.is_empty() {
            let problem = format!("the trace has no event of thread {}", absent.join(", "));
            ensure!(absent.len() < self.pid.len() || self.live, problem);
            warn(problem);
        }
        Ok(())
    }
}
