//! Overhead statistics as tables.

use std::fmt;

use super::{EventStatistics, Statistics, Unit};
use crate::table::{cell, Table};

/// One table of the figures. The alternate form, `{:#}`, adds one of the maxima's places and one
/// of the dropped samples, and names the events that have no records.
impl fmt::Display for Statistics {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        if self.events.is_empty() {
            return writeln!(f, "The trace holds no overhead samples.");
        }
        let headings = "<overhead, samples, min, median, mean, p99, max, unit";
        self.table(f, headings, |event| Some(figures(event)))?;
        if f.alternate() {
            writeln!(f)?;
            let headings = "<maximum of, at counter, cpu, pid, task";
            self.table(f, headings, |event| self.place(event))?;
            writeln!(f)?;
            let headings = "<dropped, gap, no end, backwards, interrupted, not real-time";
            self.table(f, headings, |event| Some(drops(event)))?;
            if !self.absent.is_empty() {
                writeln!(
                    f,
                    "\nNo records, and so no samples: {}.",
                    self.absent.join(", ")
                )?;
            }
        }
        if self.gaps > 0 {
            writeln!(
                f,
                "Records are missing or out of order (gaps: {}).",
                self.gaps
            )?;
        }
        Ok(())
    }
}

impl Statistics {
    fn table(
        &self,
        f: &mut fmt::Formatter<'_>,
        headings: &str,
        cells: impl Fn(&EventStatistics) -> Option<Vec<String>>,
    ) -> fmt::Result {
        let mut table = Table::new(headings);
        for event in &self.events {
            if let Some(cells) = cells(event) {
                table.push([event.name.clone()].into_iter().chain(cells));
            }
        }
        write!(f, "{table}")
    }

    fn place(&self, event: &EventStatistics) -> Option<Vec<String>> {
        let place = &event.figures.as_ref()?.max_at;
        let time = place.cycles.map(|cycles| match self.cycles_per_second {
            Some(rate) => format!("{:.6} s", cycles as f64 / rate as f64),
            None => cycles.to_string(),
        });
        let cpu = place.cpu.to_string();
        Some(vec![
            cell(time),
            cpu,
            cell(place.pid),
            cell(place.task.as_ref()),
        ])
    }
}

fn figures(event: &EventStatistics) -> Vec<String> {
    let Some(figures) = &event.figures else {
        return vec!["none".to_owned()];
    };
    let (unit, decimals) = match figures.unit {
        Unit::Microseconds => ("us", 3),
        Unit::Cycles => ("cycles", 0),
    };
    let values = [
        figures.min,
        figures.median,
        figures.mean,
        figures.p99,
        figures.max,
    ];
    let mut cells = vec![event.counts.complete.to_string()];
    cells.extend(values.map(|value| format!("{value:.decimals$}")));
    cells.push(unit.to_owned());
    cells
}

fn drops(event: &EventStatistics) -> Vec<String> {
    let counts = &event.counts;
    let interrupted = counts.interrupted + counts.interrupted_between;
    let causes = [
        counts.at_gap,
        counts.unmatched,
        counts.backwards,
        interrupted,
        counts.non_real_time,
    ];
    causes.iter().map(u64::to_string).collect()
}
