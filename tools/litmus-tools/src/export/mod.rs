//! `litmus export`: its command line, and a trace as tables in any [`Encoding`].

pub mod csv;
mod ctf;
mod events;
mod jobs;
mod overheads;
mod perfetto;
mod row;
mod tasks;

use std::fs;
use std::io::Write;
use std::path::{Path, PathBuf};

use anyhow::{bail, Context};
use clap::ValueEnum;
use litmus_trace::Trace;

pub use row::{Cell, Column, Encoding, Type};
use tasks::Tasks;

use crate::messages::note;
use crate::offline::input::{survey, ScheduleFlags};
use crate::output::Output;
use crate::progress::while_busy;
use crate::values::positive;

/// Convert a trace for other tools
#[derive(clap::Parser)]
pub struct Args {
    /// A run folder, or trace files
    #[arg(required = true)]
    trace: Vec<PathBuf>,
    /// What to convert it to
    #[arg(long, value_enum, ignore_case = true)]
    pub format: Format,
    /// Where to write. For tables: a folder for all of them, or NAME.csv, NAME.parquet or - for one
    #[arg(short, long, value_name = "PATH")]
    pub output: PathBuf,
    /// Replace what exists there
    #[arg(long)]
    pub force: bool,
    /// Write only this table [default: all into a folder, and the first into a file]
    #[arg(long, value_enum, ignore_case = true)]
    table: Option<Table>,
    /// The cycle counter's rate, for overheads in nanoseconds [default: that in run.json]
    #[arg(long, value_name = "C", value_parser = positive)]
    cycles_per_usec: Option<f64>,
    #[command(flatten)]
    input: ScheduleFlags,
}

/// What a trace can be converted to.
#[derive(Clone, Copy, PartialEq, Eq, ValueEnum)]
pub enum Format {
    /// Tables as text
    Csv,
    /// Tables for DuckDB, Polars or Spark
    Parquet,
    /// Tracks of CPUs, tasks and locks, for Perfetto
    Perfetto,
    /// A folder in the Common Trace Format, for babeltrace2
    Ctf,
}

#[derive(Clone, Copy, PartialEq, Eq, ValueEnum)]
enum Table {
    Jobs,
    Events,
    Tasks,
    Overheads,
}

impl Table {
    fn name(self) -> &'static str {
        ["jobs", "events", "tasks", "overheads"][self as usize]
    }

    fn source(self) -> litmus_trace::Format {
        match self {
            Self::Overheads => litmus_trace::Format::Overhead,
            _ => litmus_trace::Format::Schedule,
        }
    }

    fn columns(self) -> &'static [Column] {
        match self {
            Self::Jobs => jobs::COLUMNS,
            Self::Events => events::COLUMNS,
            Self::Tasks => tasks::COLUMNS,
            Self::Overheads => overheads::COLUMNS,
        }
    }
}

impl Args {
    /// Opens the trace, and prints its warnings.
    pub fn open(&self) -> litmus_trace::Result<Trace> {
        self.input.open_mixed(&self.trace)
    }

    /// Writes the tables. None gets its name before all are complete.
    pub fn write_tables<E: Encoding>(&self) -> anyhow::Result<()> {
        let trace = self.open()?;
        let is_new_folder = !self.names_a_file(E::EXTENSION) && !self.output.exists();
        if is_new_folder {
            let cannot = || format!("cannot create the folder {}", self.output.display());
            fs::create_dir_all(&self.output).with_context(cannot)?;
        }
        let written = self.outputs(&trace, E::EXTENSION).and_then(|mut outputs| {
            while_busy("writing tables", || self.fill::<E>(&trace, &mut outputs))?;
            outputs.into_iter().try_for_each(|(_, out)| out.finish())
        });
        if written.is_err() && is_new_folder {
            let _ = fs::remove_dir(&self.output);
        }
        written
    }

    fn names_a_file(&self, extension: &str) -> bool {
        let ending = self.output.extension();
        match fs::metadata(&self.output) {
            _ if self.output == Path::new("-") => true,
            Ok(old) => !old.is_dir(),
            Err(_) => ending.is_some_and(|it| it.eq_ignore_ascii_case(extension)),
        }
    }

    fn outputs(&self, trace: &Trace, extension: &str) -> anyhow::Result<Vec<(Table, Output)>> {
        let all = Table::value_variants().iter().copied();
        let tables: Vec<_> = all
            .filter(|it| self.table.is_none_or(|t| t == *it))
            .collect();
        if self.names_a_file(extension) {
            let table = tables.iter().find(|table| trace.holds(table.source()));
            let Some(&table) = table else {
                let wanted = self.table.map_or("records", Table::name);
                bail!("the trace holds no {wanted}");
            };
            let output = Output::create(&self.output, self.force)?;
            if self.table.is_none() {
                let name = table.name();
                note(format_args!(
                    "note: this is the table of {name}; `--table` picks another"
                ));
            }
            return Ok(vec![(table, output)]);
        }
        // Even a table without rows is written, lest one of an earlier export pass for it.
        let begin = |table: Table| {
            let path = self.output.join(table.name()).with_extension(extension);
            Ok((table, Output::create(&path, self.force)?))
        };
        tables.into_iter().map(begin).collect()
    }

    fn fill<E: Encoding>(
        &self,
        trace: &Trace,
        outputs: &mut [(Table, Output)],
    ) -> anyhow::Result<()> {
        let has_schedule = trace.holds(litmus_trace::Format::Schedule);
        let schedule = has_schedule.then(|| survey(trace)).transpose()?;
        let tasks = Tasks::of(trace, schedule.as_ref())?;
        for (table, out) in outputs {
            E::write(table.columns(), out, |row| match (*table, &schedule) {
                (Table::Tasks, _) => tasks.rows(row),
                (Table::Jobs, Some(schedule)) => jobs::rows(trace, schedule, &tasks, row),
                (Table::Events, Some(schedule)) => events::rows(schedule, &tasks, row),
                (Table::Overheads, _) if trace.holds(table.source()) => {
                    overheads::rows(trace, self.cycles_per_usec, &tasks, row)
                }
                _ => Ok(()),
            })?;
            out.flush()?;
        }
        Ok(())
    }
}

/// The cycles per microsecond that `run.json` states.
fn stated_rate(trace: &Trace) -> Option<f64> {
    let rate = trace.run()?.cycles_per_second.filter(|&rate| rate > 0)?;
    Some(rate as f64 / 1e6)
}
