//! Draws each thread's request-bound function and arrival curve, as SVG.

use std::io::{self, Write};

use litmus_analysis::observed::{Curve, Periodic};
use litmus_tools::messages::warn;
use litmus_tools::table::{tame, time};

use crate::report::{Report, Row, CAVEAT};

const MOST_THREADS: usize = 32;
/// How many arrivals a picture shows, unless the horizon comes first.
const ARRIVALS: usize = 8;
/// The area of one curve, and the room that it takes with its labels.
const AREA: (u64, u64) = (360, 140);
const CELL: (u64, u64) = (480, 240);
/// The most parts into which the grid cuts each axis.
const PARTS: (u64, u64) = (6, 5);

const STYLE: &str = "text{font:12px sans-serif;fill:#222}.title{font-size:14px;font-weight:bold}\
    .end{text-anchor:end}.middle{text-anchor:middle}path{fill:none}.grid{stroke:#e2e2e2}\
    .axes{stroke:#777}.curve{stroke:#0b62a4;stroke-width:2}\
    .model{stroke:#e08000;stroke-width:1.5;stroke-dasharray:4 3}";

/// One curve of one thread.
struct Panel<'a> {
    title: &'static str,
    curve: &'a Curve,
    /// The periodic model, and what each of its arrivals adds to the curve.
    model: Option<(Periodic, u64)>,
    label: fn(u64) -> String,
    /// The longest window.
    widest: u64,
}

pub fn write(report: &Report, out: &mut impl Write) -> io::Result<()> {
    let mut rows: Vec<_> = report.modelled().collect();
    if rows.len() > MOST_THREADS {
        warn(format_args!(
            "the plot has the {MOST_THREADS} busiest threads; choose others with `--pid`"
        ));
        rows.sort_by_key(|row| std::cmp::Reverse(row.model.total_cost));
        rows.truncate(MOST_THREADS);
    }
    let (width, height) = (2 * CELL.0, rows.len() as u64 * CELL.1 + 45);
    writeln!(
        out,
        "<svg xmlns=\"http://www.w3.org/2000/svg\" width=\"{width}\" height=\"{height}\" \
         viewBox=\"0 0 {width} {height}\">\n<style>{STYLE}</style>\n\
         <rect width=\"100%\" height=\"100%\" fill=\"#fff\"/>\n\
         <path class=\"curve\" d=\"M16 18h28\"/><text x=\"50\" y=\"22\">observed</text>\
         <path class=\"model\" d=\"M126 18h28\"/><text x=\"160\" y=\"22\">periodic model</text>\
         <text class=\"end\" x=\"{}\" y=\"22\">{CAVEAT}</text>",
        width - 16
    )?;
    for (row, place) in rows.into_iter().zip(0..) {
        let top = 60 + place * CELL.1;
        writeln!(
            out,
            "<text class=\"title\" x=\"16\" y=\"{top}\">{}</text>",
            escape(&heading(row))
        )?;
        for (panel, column) in Panel::both(row, report.horizon).iter().zip(0..) {
            let (left, top) = (84 + column * CELL.0, top + 32);
            writeln!(out, "<g transform=\"translate({left} {top})\">")?;
            panel.write(out)?;
            writeln!(out, "</g>")?;
        }
    }
    writeln!(out, "</svg>")
}

fn heading(row: &Row) -> String {
    let thread = format!("{} {}", row.thread.pid, row.name);
    let (period, wcet) = (time(row.period()), time(row.wcet()));
    match (row.kind(), row.jobs()) {
        (Some(kind), Some(_)) => format!("{thread}: {kind}, up to {wcet} every {period}"),
        (Some(kind), None) => format!("{thread}: {kind}, up to {wcet}, at least {period} apart"),
        (None, _) => format!("{thread}: one arrival, of {wcet}"),
    }
}

impl<'a> Panel<'a> {
    fn both(row: &Row<'a>, horizon: u64) -> [Self; 2] {
        let (model, widest) = (row.model, widest(row).min(horizon));
        let work = Self {
            title: "Request-bound function: the most work",
            curve: &model.rbf,
            model: model.periodic.map(|it| (it, it.wcet)),
            label: time,
            widest,
        };
        let arrivals = Self {
            title: "Arrival curve: the most arrivals",
            curve: &model.arrival_curve,
            model: model.periodic.map(|it| (it, 1)),
            label: |count| count.to_string(),
            widest,
        };
        [work, arrivals]
    }

    fn modelled(&self, delta: u64) -> u64 {
        self.model.map_or(0, |(model, each)| {
            let arrivals = (delta.saturating_add(model.jitter)).div_ceil(model.period.max(1));
            arrivals.saturating_mul(each)
        })
    }

    fn write(&self, out: &mut impl Write) -> io::Result<()> {
        let ((width, height), widest) = (AREA, self.widest);
        let most = self.curve.at(widest).max(self.modelled(widest)).max(1);
        let rise = round_step(most, PARTS.1);
        let most = most.div_ceil(rise).saturating_mul(rise);
        let mut grid = String::new();
        for delta in (0..=widest).step_by(round_step(widest, PARTS.0) as usize) {
            let (x, y, label) = (scale(delta, width, widest), height + 16, time(delta));
            grid += &format!("M{x} 0V{height}");
            write!(
                out,
                "<text class=\"middle\" x=\"{x}\" y=\"{y}\">{label}</text>"
            )?;
        }
        for value in (0..=most).step_by(rise as usize) {
            let (y, label) = (height - scale(value, height, most), (self.label)(value));
            grid += &format!("M0 {y}H{width}");
            write!(
                out,
                "<text class=\"end\" x=\"-6\" y=\"{}\">{label}</text>",
                y + 4
            )?;
        }
        writeln!(
            out,
            "\n<text y=\"-11\">{}</text>\
             <text class=\"middle\" x=\"{}\" y=\"{}\">in a window of this length</text>\n\
             <path class=\"grid\" d=\"{grid}\"/><path class=\"axes\" d=\"M0 0V{height}H{width}\"/>\n\
             <path class=\"curve\" d=\"{}\"/>",
            self.title,
            width / 2,
            height + 34,
            stairs(|delta| self.curve.at(delta), widest, most),
        )?;
        if self.model.is_some() {
            let path = stairs(|delta| self.modelled(delta), widest, most);
            writeln!(out, "<path class=\"model\" d=\"{path}\"/>")?;
        }
        Ok(())
    }
}

/// The longest window to draw.
fn widest(row: &Row) -> u64 {
    let steps = row.model.arrival_curve.steps();
    let last = steps
        .get(ARRIVALS)
        .or(steps.last())
        .map_or(1, |it| it.delta - 1);
    match row.jobs() {
        // Half a period short of a step, which jitter would bring just into the picture.
        Some(jobs) => jobs.period.saturating_mul(2 * ARRIVALS as u64 - 1) / 2,
        None => last.max(row.model.wcet),
    }
    .max(1)
}

/// The least of 1, 2, 5, 10 and so on that cuts `range` into no more than `parts`.
fn round_step(range: u64, parts: u64) -> u64 {
    let mut steps = (0..19).flat_map(|power| [1, 2, 5].map(|it| it * 10_u64.pow(power)));
    (steps.find(|step| range.div_ceil(*step) <= parts)).unwrap_or(range)
}

fn scale(value: u64, to: u64, from: u64) -> u64 {
    (u128::from(value) * u128::from(to) / u128::from(from.max(1))) as u64
}

/// The outline of a curve, with at most one rise for each pixel.
fn stairs(curve: impl Fn(u64) -> u64, widest: u64, most: u64) -> String {
    let (mut path, mut last) = (format!("M0 {}", AREA.1), 0);
    for x in 0..AREA.0 {
        let y = scale(curve(scale(x + 1, widest, AREA.0)), AREA.1, most);
        if std::mem::replace(&mut last, y) != y {
            path += &format!("H{x}V{}", AREA.1 - y);
        }
    }
    format!("{path}H{}", AREA.0)
}

fn escape(text: &str) -> String {
    let text = tame(text).replace(['\u{fffe}', '\u{ffff}'], "?");
    (text.replace('&', "&amp;").replace('<', "&lt;")).replace('>', "&gt;")
}
