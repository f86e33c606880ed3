//! The results for a person.

use std::io::{self, Write};

use litmus_threads::Dropped;
use litmus_tools::table::{time, Table};

use crate::report::{Report, Row, CAVEAT};

const HEADINGS: &str = "pid, <thread, cpu, prio, arrivals, <model, period, jitter, wcet, util, \
                        load, observed, bound, deadline, <";

pub fn write(report: &Report, out: &mut impl Write) -> io::Result<()> {
    let mut table = Table::new(HEADINGS);
    let mut reasons = Vec::new();
    for row in report.modelled() {
        let remark = match &row.bound {
            Ok(_) => remark(row).to_owned(),
            Err(reason) => {
                reasons.extend((!reasons.contains(&reason)).then_some(reason));
                let place = reasons.iter().take_while(|&&it| it != reason).count();
                let missed = if has_missed(row) { "missed; " } else { "" };
                format!("{missed}inconclusive ({})", place + 1)
            }
        };
        table.push(cells(row, report).into_iter().chain([remark]));
    }
    writeln!(out, "{table}")?;
    for (reason, number) in reasons.iter().zip(1..) {
        writeln!(out, "({number}) Inconclusive: {reason}.")?;
    }
    if report.modelled().any(is_trimmed) {
        writeln!(
            out,
            "* The model leaves out the thread's start-up or wind-down; the bound does not."
        )?;
    }
    footer(report, out)
}

fn is_trimmed(row: &Row) -> bool {
    row.jobs().is_some_and(|it| it.start_up + it.wind_down > 0)
}

fn has_missed(row: &Row) -> bool {
    (row.subject.deadline).is_some_and(|deadline| row.subject.observed() > deadline)
}

fn remark(row: &Row) -> &'static str {
    match row.meets_deadline() {
        None => "",
        Some(true) => "ok",
        Some(false) if has_missed(row) => "missed",
        Some(false) => "may miss",
    }
}

fn cells(row: &Row, report: &Report) -> [String; 14] {
    let or_dash = |cell: Option<String>| cell.unwrap_or("-".into());
    let percent = |share: f64| format!("{:.1}%", share * 100.0);
    let star = if is_trimmed(row) { "*" } else { "" };
    [
        row.thread.pid.to_string(),
        row.name.to_owned(),
        match row.subject.cpus[..] {
            [cpu] => cpu.to_string(),
            [first, second] => format!("{first},{second}"),
            _ => "many".into(),
        },
        or_dash(row.priority().map(|it| it.to_string())),
        row.model.arrivals.to_string(),
        or_dash(row.kind().map(|kind| format!("{kind}{star}"))),
        time(row.period()),
        time(row.jobs().map(|it| it.jitter)),
        time(row.wcet()),
        or_dash(row.utilization().map(percent)),
        percent(row.load(report.system)),
        time(row.subject.observed()),
        time(row.bound.clone().ok()),
        time(row.subject.deadline),
    ]
}

fn footer(report: &Report, out: &mut impl Write) -> io::Result<()> {
    let sum =
        |part: fn(&Dropped) -> u64| report.rows.iter().map(|it| part(&it.thread.dropped)).sum();
    let dropped: [(&str, u64); 6] = [
        (
            "cycles that the trace has only in part",
            sum(|it| it.partial),
        ),
        ("cycles with events missing", sum(|it| it.broken)),
        ("cycles of set-up", sum(|it| it.set_up)),
        ("wake-ups of threads that were awake", sum(|it| it.wakeups)),
        ("events out of order", sum(|it| it.out_of_order)),
        (
            "threads without a whole cycle",
            (report.rows.len() - report.modelled().count()) as u64,
        ),
    ];
    let dropped = dropped.iter().filter(|it| it.1 > 0);
    let dropped: Vec<_> = dropped
        .map(|(what, count)| format!("{what}: {count}"))
        .collect();
    if !dropped.is_empty() {
        writeln!(out, "Dropped {}.", dropped.join("; "))?;
    }
    let (duration, horizon) = (time(report.system.duration), time(report.horizon));
    let policy = report.policy_name().unwrap_or("unknown; see `--policy`");
    writeln!(
        out,
        "Traced for {duration}. Curves are exact up to {horizon}. Policy: {policy}."
    )?;
    writeln!(out, "{CAVEAT}")
}
