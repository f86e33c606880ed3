//! What the page is told, as JSON. `page/types.js` describes the same shapes.
//!
//! Times count from the index's zero, since JavaScript's numbers cannot hold a long uptime.

use std::cmp::Reverse;

use litmus_trace::check::{Explanation, Step};
use serde_json::{json, Value};

use crate::index::{Event, Index, Lane, Marks, Row};
use crate::items::{Item, What};
use crate::tasks::printable;
use crate::View;

/// The greatest time that the page can tell from its neighbours.
const LONGEST: i128 = 1 << 53;
/// How many inversions, and how many violations, the page lists.
pub const LISTED: usize = 100;
/// The load of a row that is busy throughout a bin.
const FULL: u128 = 1000;

/// Equal bins of time.
#[derive(Clone, Copy)]
pub struct Bins {
    pub from: i64,
    pub step: u64,
    pub count: u32,
}

impl Index {
    pub fn relative(&self, time: u64) -> i64 {
        (i128::from(time) - i128::from(self.zero)).clamp(-LONGEST, LONGEST) as i64
    }

    fn absolute(&self, time: i64) -> u64 {
        self.zero.saturating_add_signed(time)
    }

    fn edge(&self, bins: Bins, number: u32) -> u64 {
        let offset = bins.step.saturating_mul(number.into());
        self.absolute(bins.from.saturating_add_unsigned(offset))
    }

    /// An array, which is a third the size of an object: kind, PID, job, start, end, the missing
    /// ends, and what the kind adds.
    pub fn item_json(&self, item: &Item) -> Value {
        let says = |finding: u32| vec![json!(self.findings[finding as usize])];
        let (kind, rest) = match item.what {
            What::Run { cpu } => ("run", vec![json!(cpu)]),
            What::Job => ("job", vec![]),
            What::Completion { cpu, forced } => {
                ("completion", vec![json!(cpu), json!(u8::from(forced))])
            }
            What::Block { cpu } => ("block", vec![json!(cpu)]),
            What::Resume { cpu } => ("resume", vec![json!(cpu)]),
            What::Hold { lock } => ("hold", vec![json!(lock)]),
            What::Wait { lock, holder } => ("wait", vec![json!(lock), json!(holder)]),
            What::Miss => ("miss", vec![]),
            What::Inversion { finding } => ("inversion", says(finding)),
            What::Violation { finding } => ("violation", says(finding)),
        };
        let lacks = u8::from(item.lacks_start) | u8::from(item.lacks_end) << 1;
        let (start, end) = (self.relative(item.start), self.relative(item.end));
        let common = [
            json!(kind),
            json!(item.pid),
            json!(item.job),
            json!(start),
            json!(end),
            json!(lacks),
        ];
        common.into_iter().chain(rest).collect()
    }

    /// The same for a program's event.
    pub fn event_json(&self, it: &Event) -> Value {
        let time = self.relative(it.time);
        json!(["event", it.job.pid, it.job.job, time, time, 0, it.cpu, it.name, it.fields])
    }

    /// A row's items, or its load if there are more than `most` of them. As many events of its
    /// program come with them.
    pub fn window_json(&self, row: Row, bins: Bins, most: usize) -> Value {
        let Some(lane) = self.lane(row) else {
            return json!({ "items": [] });
        };
        let (from, to) = (self.edge(bins, 0), self.edge(bins, bins.count));
        let within = lane.within(&self.items, from, to);
        let places: Vec<_> = within.take(most + 1).collect();
        if places.len() > most {
            return self.load_json(lane, bins);
        }
        let items = places.iter().map(|&place| self.item_json(self.item(place)));
        let events = match row {
            Row::Task(pid) => self.events.within(pid, from, to),
            _ => &[],
        };
        if events.len() > most {
            return json!({ "items": items.collect::<Value>(), "crowd": events.len() });
        }
        let events = events.iter().map(|event| self.event_json(event));
        json!({ "items": items.chain(events).collect::<Value>() })
    }

    fn busy(&self, lane: &Lane, bins: Bins) -> Vec<u64> {
        let before = |number| lane.busy_before(&self.items, self.edge(bins, number));
        let sums: Vec<_> = (0..=bins.count).map(before).collect();
        sums.windows(2).map(|pair| pair[1] - pair[0]).collect()
    }

    fn marked(&self, marks: Option<&Marks>, bins: Bins) -> Vec<u32> {
        let has_any = |&bin: &u32| {
            marks.is_some_and(|it| it.any_in(self.edge(bins, bin), self.edge(bins, bin + 1)))
        };
        (0..bins.count).filter(has_any).collect()
    }

    pub fn load_json(&self, lane: &Lane, bins: Bins) -> Value {
        let busy = self.busy(lane, bins).into_iter();
        json!({
            "load": busy.map(|time| share(time.into(), bins.step.into())).collect::<Value>(),
            "misses": self.marked(Some(&lane.misses), bins),
            "findings": self.marked(Some(&lane.findings), bins),
        })
    }

    /// At most `count` bins that cover the whole trace.
    pub fn whole(&self, count: u32) -> Bins {
        let from = self.relative(self.span.start);
        let length = self.relative(self.span.end).abs_diff(from) + 1;
        let step = length.div_ceil(count.into());
        let count = length.div_ceil(step) as u32;
        Bins { from, step, count }
    }

    fn cpu_numbers(&self) -> Vec<u8> {
        let exists = |&cpu: &u8| u32::from(cpu) < self.cpus || self.lane(Row::Cpu(cpu)).is_some();
        (0..=u8::MAX).filter(exists).collect()
    }

    /// The load of all CPUs together, and where the misses and findings are.
    fn overview_json(&self) -> Value {
        let (bins, cpus) = (self.whole(1000), self.cpu_numbers());
        let mut busy = vec![0; bins.count as usize];
        for lane in cpus.iter().filter_map(|&cpu| self.lane(Row::Cpu(cpu))) {
            let times = busy.iter_mut().zip(self.busy(lane, bins));
            times.for_each(|(sum, time)| *sum += u128::from(time));
        }
        let capacity = u128::from(bins.step) * cpus.len().max(1) as u128;
        json!({
            "from": bins.from,
            "step": bins.step,
            "load": busy.into_iter().map(|time| share(time, capacity)).collect::<Value>(),
            "misses": self.marked(self.lane(Row::Jobs).map(|it| &it.misses), bins),
            "findings": self.marked(self.lane(Row::Findings).map(|it| &it.findings), bins),
        })
    }

    /// The miss with this number, counting from 0 in order of the deadlines.
    pub fn miss_json(&self, number: usize) -> Value {
        let miss = self.misses.get(number).map(|&place| self.item(place));
        miss.map_or(
            Value::Null,
            |it| json!({ "number": number, "item": self.item_json(it) }),
        )
    }

    pub fn explanation_json(&self, it: &Explanation) -> Value {
        /// A job that waits long has a part for nearly every other task.
        const MOST_PARTS: usize = 16;
        let mut parts = it.shares();
        if parts.len() > MOST_PARTS {
            parts.sort_by_key(|part| Reverse(part.1));
            let rest = parts.split_off(MOST_PARTS - 1);
            let time = rest.iter().map(|part| part.1).sum();
            parts.push((format!("{} smaller parts", rest.len()), time));
        }
        let mut steps: Vec<_> = it.steps.iter().collect();
        steps.sort_by_key(|step| Reverse(step.executed));
        steps.truncate(MOST_PARTS);
        steps.sort_by_key(|step| step.time);
        let step = |step: &&Step| json!([printable(&step.words), step.executed]);
        json!({
            "steps": steps.iter().map(step).collect::<Value>(),
            "stepsLeftOut": it.steps_left_out + (it.steps.len() - steps.len()) as u64,
            "release": self.relative(it.release),
            "deadline": self.relative(it.deadline),
            "end": self.relative(it.end),
            "complete": it.is_complete,
            "doubtful": it.lacks_records,
            "parts": parts,
        })
    }
}

fn share(time: u128, capacity: u128) -> u64 {
    ((time * FULL + capacity / 2) / capacity) as u64
}

impl View {
    /// What does not depend on the window. Its size does not grow with the trace's length.
    pub(crate) fn outline_json(&self, listed: usize, notice: Option<String>) -> Value {
        let index = &self.index;
        let tasks = index.lanes.iter().filter_map(|lane| match lane.row {
            Row::Task(pid) => Some(index.tasks.get(pid)),
            _ => None,
        });
        let judgement = match &self.judgement {
            Ok(report) => {
                let text = report.to_string();
                let lines = text.lines().filter(|line| !line.starts_with("verdict:"));
                json!({ "verdict": report.verdict, "grounds": lines.collect::<Vec<_>>() })
            }
            Err(why) => json!({ "verdict": null, "grounds": [why] }),
        };
        let warnings = self
            .trace
            .warnings()
            .iter()
            .chain(&index.events.warnings)
            .map(|it| format!("warning: {it}"));
        let (opening, longest) = (index.opening(), index.longest_findings(listed));
        json!({
            "title": self.title,
            "zero": index.zero.to_string(),
            "span": [index.relative(index.span.start), index.relative(index.span.end)],
            "opening": [index.relative(opening.start), index.relative(opening.end)],
            "tasks": tasks.collect::<Vec<_>>(),
            "cpus": index.cpu_numbers(),
            "locks": index.locks.iter().map(|&it| index.tasks.lock_label(it)).collect::<Value>(),
            "judgement": judgement,
            "notes": warnings.chain(notice).collect::<Value>(),
            "eventCount": index.events.count(),
            "missCount": index.misses.len(),
            "findingCount": index.findings.len(),
            "findings": longest.iter().map(|it| index.item_json(it)).collect::<Value>(),
            "overview": index.overview_json(),
        })
    }
}
