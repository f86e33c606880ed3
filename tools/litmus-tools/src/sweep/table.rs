//! The summary of a sweep: a row for each case in a file, and one for each plugin on the terminal.

use std::io::{self, Write};

use super::{Case, Outcome, Status, Sweep};
use crate::export::csv::text;
use crate::table::Table;

const COLUMNS: &str = "task_set,plugin,cpus,tasks,utilization,status,jobs,misses,unfinished,\
                       max_response_ns,max_tardiness_ns,preemptions,migrations,run,detail";

/// Writes a row for each case.
pub fn write_csv(sweep: &Sweep, rows: &[(&Case, Outcome)], out: &mut dyn Write) -> io::Result<()> {
    writeln!(out, "{COLUMNS}")?;
    for (case, outcome) in rows {
        let status = serde_json::to_value(outcome.status)?;
        let figures = outcome.figures.as_ref().map_or(Default::default(), |it| {
            [
                it.jobs,
                it.misses,
                it.unfinished,
                it.max_response,
                it.max_tardiness,
                it.preemptions,
                it.migrations,
            ]
            .map(|figure| figure.to_string())
        });
        let run = sweep
            .run_folder(case)
            .exists()
            .then(|| format!("runs/{}", case.key));
        let path = case.path.to_string_lossy();
        let cells = [
            text(&path),
            text(&case.plugin),
            format!("{},{},{:.4}", case.cpus, case.tasks, case.utilization).into(),
            status.as_str().unwrap_or_default().into(),
            figures.join(",").into(),
            run.unwrap_or_default().into(),
            text(outcome.detail.lines().next().unwrap_or_default()),
        ];
        writeln!(out, "{}", cells.join(","))?;
    }
    Ok(())
}

/// Writes how each plugin fared.
pub fn write_totals(rows: &[(&Case, Outcome)], out: &mut dyn Write) -> io::Result<()> {
    let mut totals = vec![];
    for (case, outcome) in rows {
        let known = totals
            .iter()
            .position(|&(plugin, _)| plugin == &case.plugin);
        let index = known.unwrap_or_else(|| {
            totals.push((&case.plugin, [0; 6]));
            totals.len() - 1
        });
        let (jobs, late) = outcome
            .figures
            .as_ref()
            .map_or((0, 0), |it| (it.jobs, it.misses + it.unfinished));
        let [sets, on_time, refused, failed, all_jobs, all_late] = &mut totals[index].1;
        *sets += 1;
        *on_time += u64::from(outcome.status == Status::Ok && late == 0);
        *refused += u64::from(outcome.status == Status::Refused);
        *failed += u64::from(matches!(outcome.status, Status::Fault | Status::Failed));
        *all_jobs += jobs;
        *all_late += late;
    }
    let mut table = Table::new("<plugin, task sets, no miss, refused, failed, jobs, late jobs");
    for (plugin, counts) in totals {
        let counts = counts.map(|count| count.to_string());
        table.push([plugin.clone()].into_iter().chain(counts));
    }
    write!(out, "{table}")
}
