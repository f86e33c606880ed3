//! The flags that `check`, `explain`, `view` and `report` share.

use std::path::{Path, PathBuf};
use std::time::Duration;

use litmus_analysis::time::{self, nanos};
use litmus_tools::offline::input::ScheduleFlags;
use litmus_tools::values::cpu_count;
use litmus_trace::check::{JobId, Options};
use litmus_trace::Trace;

use crate::exit::unusable;

/// A trace, and what it is held against.
#[derive(clap::Args, Default)]
#[command(about = None, long_about = None)]
pub struct Subject {
    /// A run folder, or schedule files
    #[arg(required = true)]
    pub trace: Vec<PathBuf>,
    /// GSN-EDF, C-EDF, PSN-EDF, DEMO, P-FP, PFAIR or P-RES [default: from run.json or the files' names]
    #[arg(long, value_name = "NAME")]
    policy: Option<String>,
    /// The longest delay to put down to overheads, such as 50us [default: by the run's kind of time]
    #[arg(long, value_name = "TIME", value_parser = tolerance)]
    tolerance: Option<Duration>,
    /// The number of CPUs [default: from run.json, or one for each file]
    #[arg(long, value_name = "N", value_parser = cpu_count())]
    cpus: Option<u32>,
    /// How many consecutive CPUs form a cluster [default: from run.json, or all]
    #[arg(long, value_name = "N")]
    cluster_size: Option<u32>,
    /// The CPU that runs no task [default: from run.json, or none]
    #[arg(long, value_name = "CPU")]
    release_master: Option<u8>,
    #[command(flatten)]
    input: ScheduleFlags,
}

fn tolerance(text: &str) -> Result<Duration, String> {
    match text {
        "0" => Ok(Duration::ZERO),
        _ => time::parse(text).map_err(|error| error.to_string()),
    }
}

impl Subject {
    /// A run folder, with no flags.
    pub fn of_run(folder: &Path) -> Self {
        Self {
            trace: vec![folder.to_owned()],
            ..Self::default()
        }
    }

    pub fn open(&self) -> anyhow::Result<(Trace, Options)> {
        let options = self.options()?;
        Ok((self.input.open(&self.trace).map_err(unusable)?, options))
    }

    /// Opens some of the paths, with the overhead files among them.
    pub fn open_with_overheads(&self, paths: &[PathBuf]) -> anyhow::Result<(Trace, Options)> {
        let options = self.options()?;
        Ok((self.input.open_mixed(paths).map_err(unusable)?, options))
    }

    fn options(&self) -> anyhow::Result<Options> {
        let policy = self.policy.as_deref().map(str::parse).transpose();
        let mut options = Options::default();
        options.policy = policy.map_err(|problem: String| unusable(anyhow::anyhow!(problem)))?;
        options.tolerance = self.tolerance.map(nanos);
        (options.cpus, options.cluster_size) = (self.cpus, self.cluster_size);
        options.release_master = self.release_master.map(u32::from);
        Ok(options)
    }

    /// The shell command that opens the same trace in the same way, at a job.
    pub fn command(&self, subcommand: &str, job: JobId) -> String {
        let mut words = vec![format!("litmus {subcommand}")];
        words.extend(self.trace.iter().map(|path| shell_word(path)));
        let own = [
            ("policy", self.policy.as_ref().map(|it| it.trim().into())),
            (
                "tolerance",
                self.tolerance.map(|it| format!("{}ns", nanos(it))),
            ),
            ("cpus", self.cpus.map(|it| it.to_string())),
            ("cluster-size", self.cluster_size.map(|it| it.to_string())),
            (
                "release-master",
                self.release_master.map(|it| it.to_string()),
            ),
        ];
        let flags = own.into_iter().chain(self.input.values());
        words.extend(flags.filter_map(|(name, value)| Some(format!("--{name} {}", value?))));
        format!("{} --job {job}", words.join(" "))
    }
}

/// A path that a shell reads as one word, and a command not as a flag.
fn shell_word(path: &Path) -> String {
    let text = path.to_string_lossy();
    let lead = if text.starts_with('-') { "./" } else { "" };
    match text
        .chars()
        .all(|c| c.is_alphanumeric() || "/._-=+,:".contains(c))
    {
        true => format!("{lead}{text}"),
        false => format!("'{lead}{}'", text.replace('\'', r"'\''")),
    }
}
