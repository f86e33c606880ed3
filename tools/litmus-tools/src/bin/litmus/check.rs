//! `litmus check`

use std::io::{self, Write};
use std::path::{Path, PathBuf};
use std::process::ExitCode;
use std::time::Duration;

use litmus_analysis::time::{self, nanos};
use litmus_tools::offline::input::ScheduleFlags;
use litmus_tools::progress::while_busy;
use litmus_tools::values::cpu_count;
use litmus_trace::check::{Finding, JobId, Options, Policy, Report, Verdict};
use litmus_trace::Trace;
use serde::Serialize;

use crate::exit::{unusable, FAILED, INCONCLUSIVE};

/// How many findings of either kind are listed for a program, for a person, and after a run.
const TOP_IN_JSON: usize = 100;
const TOP_IN_TEXT: usize = 10;
const TOP_AFTER_RUN: usize = 3;
/// The nanoseconds that the picture of a finding covers.
const LEAST_SPAN: u64 = 1000;
const MOST_SPAN: u64 = 3_600_000_000_000;

/// Judge whether a schedule obeys its policy: exit 0 for pass, 1 for fail, 3 for inconclusive
#[derive(clap::Args)]
pub struct Args {
    #[command(flatten)]
    subject: Subject,
    /// Print the verdict and the findings as JSON
    #[arg(long)]
    json: bool,
    /// List the N longest inversions, and as many other violations [default: 10, or 100 in JSON]
    #[arg(long, value_name = "N")]
    top: Option<usize>,
}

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
    fn command(&self, subcommand: &str, job: JobId) -> String {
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

    fn show(&self, finding: Finding) -> Shown {
        let middle = finding.start + finding.length() / 2;
        let span = finding
            .length()
            .saturating_mul(4)
            .clamp(LEAST_SPAN, MOST_SPAN);
        let view = self.command("view", finding.job);
        Shown {
            finding,
            command: format!("{view} --at {middle} --span {span}ns"),
            explain: self.command("explain", finding.job),
        }
    }

    fn write_text(&self, report: &Report, out: &mut impl Write) -> io::Result<()> {
        for (title, findings, count) in [
            ("Inversions", &report.inversions, report.inversion_count),
            ("Violations", &report.violations, report.violation_count),
        ] {
            if findings.is_empty() {
                continue;
            }
            writeln!(
                out,
                "{title}, longest first ({} of {count}):",
                findings.len()
            )?;
            for &finding in findings {
                let Shown {
                    command, explain, ..
                } = self.show(finding);
                writeln!(out, "  {finding}\n    {command}\n    {explain}")?;
            }
            writeln!(out)?;
        }
        write!(out, "{report}")
    }

    fn write_json(&self, report: &Report, out: &mut impl Write) -> io::Result<()> {
        let shown = |findings: &[Finding]| findings.iter().map(|&it| self.show(it)).collect();
        let json = Json {
            verdict: report.verdict,
            policy: report.policy.to_string(),
            tolerance: report.tolerance,
            jobs: report.jobs,
            deadline_misses: report.deadline_misses,
            reasons: &report.reasons,
            inversion_count: report.inversion_count,
            inversions: shown(&report.inversions),
            violation_count: report.violation_count,
            violations: shown(&report.violations),
        };
        writeln!(out, "{}", serde_json::to_string_pretty(&json)?)
    }
}

#[derive(Serialize)]
struct Json<'a> {
    verdict: Verdict,
    policy: String,
    tolerance: u64,
    jobs: u64,
    deadline_misses: u64,
    reasons: &'a [String],
    inversion_count: u64,
    inversions: Vec<Shown>,
    violation_count: u64,
    violations: Vec<Shown>,
}

#[derive(Serialize)]
struct Shown {
    #[serde(flatten)]
    finding: Finding,
    /// Opens the viewer at that spot.
    command: String,
    explain: String,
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

pub fn run(args: Args) -> anyhow::Result<ExitCode> {
    let (trace, options) = args.subject.open()?;
    let top = if args.json { TOP_IN_JSON } else { TOP_IN_TEXT };
    let judge = || Report::of(&trace, &options, args.top.unwrap_or(top));
    let report = while_busy("checking the schedule", judge).map_err(unusable)?;
    let written = match args.json {
        true => args.subject.write_json(&report, &mut io::stdout().lock()),
        false => args.subject.write_text(&report, &mut io::stdout().lock()),
    };
    match (written, report.verdict) {
        // A closed pipe must not turn a failure into a success.
        (Err(error), _) if error.kind() != io::ErrorKind::BrokenPipe => Err(unusable(error)),
        (_, Verdict::Pass) => Ok(ExitCode::SUCCESS),
        (_, Verdict::Fail) => Ok(FAILED.into()),
        (_, Verdict::Inconclusive) => Ok(INCONCLUSIVE.into()),
    }
}

/// Prints the verdict on the run in `folder`, if its plugin has a known policy.
pub fn conclude_run(trace: &Trace, folder: &Path, out: &mut impl Write) -> anyhow::Result<()> {
    if trace
        .plugin()
        .is_none_or(|name| name.parse::<Policy>().is_err())
    {
        return Ok(());
    }
    let subject = Subject {
        trace: vec![folder.to_owned()],
        ..Subject::default()
    };
    let report = Report::of(trace, &Options::default(), TOP_AFTER_RUN)?;
    writeln!(out)?;
    Ok(subject.write_text(&report, out)?)
}
