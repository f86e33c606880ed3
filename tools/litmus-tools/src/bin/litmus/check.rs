//! `litmus check`

use std::io::{self, Write};
use std::path::Path;
use std::process::ExitCode;

use litmus_tools::progress::while_busy;
use litmus_trace::check::{Finding, Options, Policy, Report, Verdict};
use litmus_trace::Trace;
use serde::Serialize;

use crate::exit::{unusable, FAILED, INCONCLUSIVE};
use crate::subject::Subject;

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

fn show(subject: &Subject, finding: Finding) -> Shown {
    let middle = finding.start + finding.length() / 2;
    let span = finding
        .length()
        .saturating_mul(4)
        .clamp(LEAST_SPAN, MOST_SPAN);
    let view = subject.command("view", finding.job);
    Shown {
        finding,
        command: format!("{view} --at {middle} --span {span}ns"),
        explain: subject.command("explain", finding.job),
    }
}

fn write_text(subject: &Subject, report: &Report, out: &mut impl Write) -> io::Result<()> {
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
            } = show(subject, finding);
            writeln!(out, "  {finding}\n    {command}\n    {explain}")?;
        }
        writeln!(out)?;
    }
    write!(out, "{report}")
}

fn write_json(subject: &Subject, report: &Report, out: &mut impl Write) -> io::Result<()> {
    let shown = |findings: &[Finding]| findings.iter().map(|&it| show(subject, it)).collect();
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

pub fn run(args: Args) -> anyhow::Result<ExitCode> {
    let (trace, options) = args.subject.open()?;
    let top = if args.json { TOP_IN_JSON } else { TOP_IN_TEXT };
    let judge = || Report::of(&trace, &options, args.top.unwrap_or(top));
    let report = while_busy("checking the schedule", judge).map_err(unusable)?;
    let written = match args.json {
        true => write_json(&args.subject, &report, &mut io::stdout().lock()),
        false => write_text(&args.subject, &report, &mut io::stdout().lock()),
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
    let report = Report::of(trace, &Options::default(), TOP_AFTER_RUN)?;
    writeln!(out)?;
    Ok(write_text(&Subject::of_run(folder), &report, out)?)
}
