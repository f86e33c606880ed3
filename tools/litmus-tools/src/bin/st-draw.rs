//! `st-draw`: a window of a schedule on one page.

#![forbid(unsafe_code)]

use std::fs;
use std::io::Write;
use std::os::unix::ffi::OsStrExt;
use std::path::{Path, PathBuf};
use std::process::ExitCode;

use anyhow::{anyhow, ensure};
use clap::error::ErrorKind;
use clap::CommandFactory;
use litmus_abi::sched_trace::kind;
use litmus_tools::messages::warn;
use litmus_tools::offline::input::{survey, ScheduleFlags};
use litmus_tools::offline::{Commentary, Manners, Out};
use litmus_tools::output::Output;
use litmus_tools::progress::while_busy;
use litmus_tools::values::positive;
use litmus_trace::schedule::Schedule;
use litmus_viewer::draw::{Excerpt, Style};

/// Draw a schedule as PDF, or as SVG if the output's name ends in .svg. Times are in milliseconds
#[derive(clap::Parser)]
#[command(name = "st-draw", version, allow_negative_numbers = true)]
struct Args {
    /// The file to write [default: what the inputs' names have in common, with .pdf]
    #[arg(short, long, value_name = "FILE")]
    output: Option<PathBuf>,
    /// The start of the window [default: the synchronous release, or else the first event]
    #[arg(short, long, value_name = "MS", value_parser = time)]
    from: Option<i128>,
    /// The end of the window
    #[arg(short, long, value_name = "MS", value_parser = time)]
    until: Option<i128>,
    /// Count -f and -u from the synchronous release, or else the first event
    #[arg(short, long)]
    relative: bool,
    /// The length of a window that lacks an end; 0 goes on to the last event
    #[arg(short, long, value_name = "MS", value_parser = length, default_value = "1000")]
    length: u64,
    /// Round the start down to a multiple of this
    #[arg(short = 'q', long, value_name = "MS", value_parser = length)]
    start_on_multiple: Option<u64>,
    /// Points for each millisecond
    #[arg(short, long, value_name = "POINTS", value_parser = positive, default_value_t = 36.0)]
    xscale: f64,
    /// Points for each task
    #[arg(short, long, value_name = "POINTS", value_parser = positive, default_value_t = 72.0)]
    yscale: f64,
    /// The blank border
    #[arg(long, value_name = "POINTS", value_parser = not_negative, default_value_t = 36.0)]
    margin: f64,
    /// The time between labelled lines of the grid; 0 draws none
    #[arg(long, value_name = "MS", value_parser = length, default_value = "10")]
    major_ticks: u64,
    /// The time between faint lines; 0 draws none
    #[arg(long, value_name = "MS", value_parser = length, default_value = "1")]
    minor_ticks: u64,
    /// Number the releases and completions
    #[arg(short = 'j', long)]
    show_job_ids: bool,
    /// Report progress
    #[arg(short, long)]
    verbose: bool,
    #[command(flatten)]
    input: ScheduleFlags,
    /// Schedule files, or a run folder
    #[arg(value_name = "FILE", required = true)]
    files: Vec<PathBuf>,
}

fn time(text: &str) -> Result<i128, &'static str> {
    let nanos = text.parse().ok().map(|millis: f64| (millis * 1e6).round());
    let nanos = nanos.filter(|nanos| nanos.abs() < u64::MAX as f64);
    nanos
        .map(|it| it as i128)
        .ok_or("expected a number of milliseconds")
}

fn length(text: &str) -> Result<u64, &'static str> {
    time(text)?.try_into().or(Err("it must not be negative"))
}

fn not_negative(text: &str) -> Result<f64, &'static str> {
    let zero = text.parse().ok().filter(|&number| number == 0.0);
    zero.or(positive(text).ok())
        .ok_or("expected a number from 0 up")
}

fn main() -> ExitCode {
    Manners::OPTPARSE.main(run)
}

fn run(args: Args, out: &mut Out) -> anyhow::Result<()> {
    if args
        .from
        .zip(args.until)
        .is_some_and(|(from, until)| until <= from)
    {
        let problem = "the window is empty: --until must be later than --from";
        Args::command()
            .error(ErrorKind::ArgumentConflict, problem)
            .exit();
    }
    let mut say = |line: String| match args.verbose {
        true => writeln!(Commentary(out), "{line}"),
        false => Ok(()),
    };
    let path = args
        .output
        .clone()
        .unwrap_or_else(|| default_name(&args.files));
    let is_output =
        |file| fs::canonicalize(file).is_ok_and(|it| fs::canonicalize(&path).ok() == Some(it));
    ensure!(
        !args.files.iter().any(is_output),
        "{}: the drawing would replace this input",
        path.display()
    );
    say(format!("[II] Rendering into file: {}", path.display()))?;

    let load = || {
        let trace = args.input.open(&args.files)?;
        let schedule = survey(&trace)?;
        let (from, until) = window(&args, time_zero(&schedule)?);
        Excerpt::of(&trace, &schedule, from, until)
    };
    let excerpt = while_busy("reading the schedule", load);
    let excerpt = excerpt.map_err(|cause| anyhow!("Could not load trace files ({cause})"))?;
    let [from, until] = [excerpt.span().start, excerpt.span().end].map(|it| it as f64 / 1e9);
    let seconds = until - from;
    say(format!(
        "[II] Drawing {seconds:.2} seconds from time {from:.4}s until time {until:.4}s."
    ))?;
    if let count @ 2.. = excerpt.system_releases() {
        say(format!(
            "[!!] There are {count} system releases; the first is time zero."
        ))?;
    }
    if excerpt.tasks() == 0 {
        warn("no task is released or runs in the window\n  help: -f and -u are on the trace's clock, unless -r is given");
    }

    let mut style = Style::default();
    (style.x_scale, style.y_scale, style.margin) = (args.xscale, args.yscale, args.margin);
    (style.major_ticks, style.minor_ticks) = (args.major_ticks, args.minor_ticks);
    style.job_numbers = args.show_job_ids;
    let (drawing, mut file) = (excerpt.draw(&style)?, Output::create(&path, true)?);
    let ((width, height), tasks) = (drawing.size(), excerpt.tasks());
    say(format!(
        "[II] {tasks} tasks on a page of {width} by {height} points."
    ))?;
    match path
        .extension()
        .is_some_and(|it| it.eq_ignore_ascii_case("svg"))
    {
        true => drawing.write_svg(&mut file)?,
        false => drawing.write_pdf(&mut file)?,
    }
    file.finish()
}

fn time_zero(schedule: &Schedule) -> litmus_trace::Result<i128> {
    if let Some(release) = schedule.synchronous_release() {
        return Ok(release.into());
    }
    let mut events = schedule.events();
    let first = events.find(|it| it.as_ref().map_or(true, |it| it.code() >= kind::RELEASE));
    Ok(first.transpose()?.map_or(0, |event| event.time().into()))
}

/// The start, and the end unless that is the last event.
fn window(args: &Args, zero: i128) -> (i128, Option<i128>) {
    let origin = if args.relative { zero } else { 0 };
    let [from, until] = [args.from, args.until].map(|time| time.map(|it| it + origin));
    let length = Some(i128::from(args.length)).filter(|&it| it > 0);
    let from = from.or(until.zip(length).map(|(end, length)| end - length));
    let mut from = from.unwrap_or(zero);
    if let Some(multiple @ 1..) = args.start_on_multiple {
        from -= from.rem_euclid(multiple.into());
    }
    (from, until.or(length.map(|length| from + length)))
}

fn default_name(files: &[PathBuf]) -> PathBuf {
    let first = files[0].as_os_str().as_bytes();
    let shared = |file: &PathBuf| {
        let pairs = first.iter().zip(file.as_os_str().as_bytes());
        pairs.take_while(|(a, b)| a == b).count()
    };
    let name = match files {
        [folder] if folder.is_dir() => folder.file_name().unwrap_or_default().as_bytes(),
        [file] if file != Path::new("-") => file.file_stem().unwrap_or_default().as_bytes(),
        [_] => &[],
        _ => &first[..files.iter().map(shared).min().unwrap_or(0)],
    };
    let name = String::from_utf8_lossy(name);
    let name = name.rsplit('/').next().unwrap_or_default();
    match name.strip_suffix("_cpu=").unwrap_or(name) {
        "" => "schedule.pdf".into(),
        name => format!("{name}.pdf").into(),
    }
}
