//! `ft-compute-stats`

#![forbid(unsafe_code)]

mod sorted;

use std::io::{BufWriter, Write};
use std::path::{Path, PathBuf};
use std::process::ExitCode;

use anyhow::ensure;
use litmus_tools::offline::sample_names::value_of;
use litmus_tools::offline::{Manners, Out};
use litmus_tools::values::positive;

use sorted::Sorted;

/// A table with more rows than this is a mistake in an option.
const MOST_ROWS: f64 = 1e7;

/// Print statistics, histograms or percentiles of sample files
#[derive(clap::Parser)]
#[command(name = "ft-compute-stats", version)]
struct Args {
    /// Convert cycles to microseconds at this rate
    #[arg(short = 'p', long, value_name = "C", value_parser = positive)]
    cycles_per_usec: Option<f64>,
    /// Print a histogram of each file
    #[arg(long)]
    hist: bool,
    /// The width of a bin [default: 1000]
    #[arg(short, long, value_name = "W", value_parser = positive)]
    bin_size: Option<f64>,
    /// Print running totals of the bins
    #[arg(short, long)]
    cumulative: bool,
    /// Divide the bins by the number of samples
    #[arg(short, long)]
    normalize_counts: bool,
    /// With -n, print percentages
    #[arg(long)]
    percent: bool,
    /// Print the percentiles of each file
    #[arg(long)]
    percentiles: bool,
    /// The step between percentiles
    #[arg(short, long, value_name = "R", default_value_t = 0.1, value_parser = positive)]
    resolution: f64,
    /// Sample files
    #[arg(value_name = "FILE")]
    files: Vec<PathBuf>,
}

type Cells = Vec<String>;

fn main() -> ExitCode {
    Manners::OPTPARSE.main(run)
}

fn run(args: Args, out: &mut Out) -> anyhow::Result<()> {
    let out = &mut BufWriter::new(out);
    if args.hist || args.percentiles {
        let mut columns = if args.hist {
            histograms(&args)?
        } else {
            percentiles(&args)?
        };
        columns[0].insert(0, if args.hist { "Bin" } else { "Percentile" }.to_owned());
        for (number, column) in columns.iter_mut().enumerate().skip(1) {
            column.insert(0, number.to_string());
        }
        write_table(&columns, out)?;
        writeln!(out, "# Columns:")?;
        for (number, path) in (1..).zip(&args.files) {
            writeln!(out, "# ({number}) {}", path.display())?;
        }
    } else {
        let mut columns = HEADINGS.map(|heading| vec![heading.to_owned()]);
        for path in &args.files {
            let cells = statistics(path, args.cycles_per_usec)?;
            columns
                .iter_mut()
                .zip(cells)
                .for_each(|(column, cell)| column.push(cell));
        }
        write_table(&columns, out)?;
    }
    Ok(out.flush()?)
}

fn write_table(columns: &[Cells], out: &mut impl Write) -> std::io::Result<()> {
    let width = |column: &Cells| column.iter().map(|cell| cell.chars().count()).max();
    let widths: Vec<_> = columns.iter().map(|c| width(c).unwrap_or(0)).collect();
    for row in 0..columns.iter().map(Vec::len).max().unwrap_or(0) {
        let mut before = if row == 0 { "# " } else { "  " };
        for (column, width) in columns.iter().zip(&widths) {
            write!(
                out,
                "{before}{:>width$}",
                column.get(row).map_or("", String::as_str)
            )?;
            before = ", ";
        }
        writeln!(out)?;
    }
    Ok(())
}

fn number(value: f64) -> String {
    format!("{value:.5}").to_lowercase()
}

#[rustfmt::skip]
const HEADINGS: [&str; 17] = [
    "Plugin", "#cores", "Overhead", "Unit", "Scale", "#tasks", "#samples",
    "max", "99.9th perc.", "99th perc.", "95th perc.", "avg", "med", "min", "std", "var",
    "file",
];

fn statistics(path: &Path, cycles_per_usec: Option<f64>) -> anyhow::Result<Cells> {
    let key = |key, default: &str| value_of(path, key).unwrap_or_else(|| default.to_owned());
    let locks = value_of(path, "locks").map_or(String::new(), |locks| format!("_locks={locks}"));
    let overhead = key("overhead", "UNKNOWN");
    let divisor = overhead
        .contains("-LATENCY")
        .then_some(1000.0)
        .or(cycles_per_usec);
    let samples = Sorted::read(path)?;
    let mut cells = vec![
        key("scheduler", "UNKNOWN") + &locks,
        key("m", "*"),
        overhead,
        divisor.map_or("cycles", |_| "microseconds").to_owned(),
        divisor.map_or("1".to_owned(), |divisor| format!("1/{divisor:.2}")),
        key("n", "*"),
        samples.count().to_string(),
    ];
    let (count, divisor) = (samples.count() as f64, divisor.unwrap_or(1.0));
    if samples.count() == 0 {
        cells.resize(HEADINGS.len() - 1, "0".to_owned());
    } else {
        let [max, p999, p99, p95, median, min] =
            [100.0, 99.9, 99.0, 95.0, 50.0, 0.0].map(|p| samples.percentile(p));
        let squares = samples.squared_deviations();
        // The two have always had different denominators, and published tables rest on that.
        let (deviation, variance) = ((squares / (count - 1.0)).sqrt(), squares / count / divisor);
        let values = [
            max,
            p999,
            p99,
            p95,
            samples.mean(),
            median,
            min,
            deviation,
            variance,
        ];
        cells.extend(values.map(|value| number(value / divisor)));
    }
    cells.push(path.display().to_string());
    Ok(cells)
}

fn histograms(args: &Args) -> anyhow::Result<Vec<Cells>> {
    let width = args.bin_size.unwrap_or(1000.0);
    let mut columns = vec![Cells::new()];
    for path in &args.files {
        let samples = Sorted::read(path)?;
        let bins = (samples.max().unwrap_or(0.0) / width).ceil();
        ensure!(
            bins <= MOST_ROWS,
            "{}: it would take {bins} bins\n  help: choose a larger --bin-size",
            path.display()
        );
        let scale = match (args.normalize_counts, args.percent) {
            (false, _) => 1.0,
            (true, false) => 1.0 / samples.count() as f64,
            (true, true) => 100.0 / samples.count() as f64,
        };
        let mut total = 0;
        let cells = samples.histogram(width, bins as usize).map(|count| {
            total += count;
            number(if args.cumulative { total } else { count } as f64 * scale)
        });
        columns.push(cells.collect());
    }
    let edges = 0..=columns.iter().map(Vec::len).max().unwrap_or(0);
    columns[0].extend(edges.map(|bin| match args.bin_size {
        None => (bin as f64 * width).to_string(),
        Some(_) => twelve_digits(bin as f64 * width),
    }));
    Ok(columns)
}

/// At most twelve significant digits, and always a fraction.
fn twelve_digits(value: f64) -> String {
    let rounded = format!("{value:.11e}").parse().unwrap_or(value);
    format!("{rounded:?}")
}

fn percentiles(args: &Args) -> anyhow::Result<Vec<Cells>> {
    ensure!(
        100.0 / args.resolution <= MOST_ROWS,
        "the --resolution is too fine"
    );
    let steps = (0..).map(|step| f64::from(step) * args.resolution);
    // A step that only rounding keeps below 100 would be printed as a second 100.
    let steps: Vec<_> = steps
        .take_while(|&p| p < 100.0 - 1e-9)
        .chain([100.0])
        .collect();
    let mut columns = vec![steps.iter().copied().map(number).collect()];
    for path in &args.files {
        let samples = Sorted::read(path)?;
        let steps = steps.iter().filter(|_| samples.count() > 0);
        columns.push(steps.map(|&p| number(samples.percentile(p))).collect());
    }
    Ok(columns)
}
