//! The reservations of a task set.

use super::check::check_cpu;
use super::error::{Problem, Result};
use super::fields::Fields;
use crate::time::{nanos, Pretty};
use litmus_abi::reservation::{self as abi, Interval, InvalidReservation};
use std::ops::Range;
use std::time::Duration;

pub(super) const KEYS: &[&str] = &[
    "name",
    "type",
    "cpu",
    "priority",
    "budget",
    "period",
    "deadline",
    "offset",
    "major_cycle",
    "slots",
];

/// A reservation. Its place in [`TaskSet::reservations`](super::TaskSet::reservations) is its id.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Reservation {
    /// What tasks and results call it.
    pub name: String,
    /// The line on which its description begins.
    pub line: usize,
    /// Where it lives, and its tasks with it.
    pub cpu: u32,
    /// 1 is the highest. Only a polling reservation can have none: it is then ranked by its
    /// deadline, below all that have one.
    pub priority: Option<u32>,
    /// When it has budget.
    pub supply: Supply,
}

/// The type of a reservation, with the parameters of that type.
// The task API has its like. That one is a request, with defaults, and belongs to a crate of system
// calls. This one is checked, and the tests must match it without a wildcard to stay sound.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Supply {
    /// A budget for each period, counted from the clock's zero.
    Periodic(Polling),
    /// A budget for each period, counted from the arrival of a task.
    Sporadic(Polling),
    /// Fixed slots in a cycle that is counted from the clock's zero.
    Table {
        /// The time after which the table repeats.
        major_cycle: Duration,
        /// At least one, in rising order, with gaps between them.
        slots: Vec<Range<Duration>>,
    },
}

/// The parameters of a polling reservation.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Polling {
    /// The CPU time in each period; above zero.
    pub budget: Duration,
    /// The time between replenishments.
    pub period: Duration,
    /// From a replenishment to its deadline.
    pub deadline: Duration,
    /// From a multiple of the period to a periodic reservation's replenishment.
    pub offset: Duration,
}

impl Reservation {
    /// A reservation on CPU 0, with the default priority of its type.
    pub fn new(name: impl Into<String>, supply: Supply) -> Self {
        Self {
            name: name.into(),
            line: 0,
            cpu: 0,
            priority: matches!(supply, Supply::Table { .. }).then_some(1),
            supply,
        }
    }
}

impl Supply {
    /// The period, or the major cycle.
    pub fn cycle(&self) -> Duration {
        match self {
            Self::Periodic(polling) | Self::Sporadic(polling) => polling.period,
            Self::Table { major_cycle, .. } => *major_cycle,
        }
    }

    /// The CPU time in each cycle.
    pub fn budget(&self) -> Duration {
        match self {
            Self::Periodic(polling) | Self::Sporadic(polling) => polling.budget,
            Self::Table { slots, .. } => slots.iter().map(|slot| slot.end - slot.start).sum(),
        }
    }
}

impl From<Polling> for abi::Polling {
    fn from(polling: Polling) -> Self {
        Self {
            period: nanos(polling.period),
            budget: nanos(polling.budget),
            relative_deadline: nanos(polling.deadline),
            offset: nanos(polling.offset),
        }
    }
}

/// Slots as the kernel takes them.
pub fn intervals(slots: &[Range<Duration>]) -> Vec<Interval> {
    let interval = |slot: &Range<Duration>| Interval {
        start: nanos(slot.start),
        end: nanos(slot.end),
    };
    slots.iter().map(interval).collect()
}

#[derive(Clone, Copy)]
enum Kind {
    Periodic,
    Sporadic,
    Table,
}

impl Kind {
    const ALL: &[Self] = &[Self::Periodic, Self::Sporadic, Self::Table];

    /// The words of `resctl -t`.
    fn name(self) -> &'static str {
        match self {
            Self::Periodic => "polling-periodic",
            Self::Sporadic => "polling-sporadic",
            Self::Table => "table-driven",
        }
    }

    fn foreign_keys(self) -> &'static [&'static str] {
        match self {
            Self::Periodic => &["major_cycle", "slots"],
            Self::Sporadic => &["major_cycle", "slots", "offset"],
            Self::Table => &["budget", "period", "deadline", "offset"],
        }
    }
}

pub(super) struct DraftReservation {
    pub reservation: Reservation,
    cpu_line: usize,
}

impl DraftReservation {
    pub fn finish(self, cpus: u32) -> Result<Reservation> {
        let name = &self.reservation.name;
        check_cpu(self.reservation.cpu, cpus, |problem| {
            Problem::at(self.cpu_line, format!("in reservation {name:?}, {problem}"))
        })?;
        Ok(self.reservation)
    }
}

pub(super) fn read(name: &str, fields: &Fields) -> Result<DraftReservation> {
    let kind = match fields.choice("type", Kind::ALL, Kind::name)? {
        Some(kind) => kind,
        None if fields.first_of(&["major_cycle", "slots"]).is_some() => Kind::Table,
        None => Kind::Sporadic,
    };
    if let Some(key) = fields.first_of(kind.foreign_keys()) {
        let problem = format!("does not apply to the type {:?}", kind.name());
        return Err(fields.invalid(key, problem).help(
            "a polling reservation has `budget`, `period`, `deadline` and, if its `type` is \
             \"polling-periodic\", `offset`; a table-driven one has `major_cycle` and `slots`",
        ));
    }
    let supply = match kind {
        Kind::Periodic => Supply::Periodic(polling(fields)?),
        Kind::Sporadic => Supply::Sporadic(polling(fields)?),
        Kind::Table => table(fields)?,
    };
    let defaults = Reservation::new(name, supply);
    let priorities = 1..=abi::NO_PRIORITY as u32 - 1;
    let reservation = Reservation {
        line: fields.line,
        cpu: fields.integer("cpu", 0..=u32::MAX)?.unwrap_or(0),
        priority: (fields.integer("priority", priorities)?).or(defaults.priority),
        ..defaults
    };
    Ok(DraftReservation {
        reservation,
        cpu_line: fields.line_of("cpu").unwrap_or(fields.line),
    })
}

fn polling(fields: &Fields) -> Result<Polling> {
    let budget = fields.required_length("budget")?;
    let period = fields.required_length("period")?;
    let deadline = fields.length("deadline")?.unwrap_or(period);
    let offset = fields.time("offset")?.unwrap_or_default();
    for (key, limit) in [("period", period), ("deadline", deadline)] {
        if budget > limit {
            let problem = format!("exceeds the {key} of {}", Pretty(limit));
            return Err(fields.invalid("budget", problem));
        }
    }
    if offset >= period {
        let problem = format!("must be below the period of {}", Pretty(period));
        return Err(fields.invalid("offset", problem));
    }
    Ok(Polling {
        budget,
        period,
        deadline,
        offset,
    })
}

fn table(fields: &Fields) -> Result<Supply> {
    let major_cycle = fields.required_length("major_cycle")?;
    let tables = fields.tables("slots", r#"slots = [{ start = "0ms", end = "2ms" }]"#)?;
    let slot = |slot: &Fields| {
        slot.allow(&["start", "end"], |_| None)?;
        Ok(slot.required_time("start")?..slot.required_time("end")?)
    };
    let slots: Vec<_> = tables.iter().map(slot).collect::<Result<_>>()?;
    let Err(why) = abi::validate_table(nanos(major_cycle), &intervals(&slots)) else {
        return Ok(Supply::Table { major_cycle, slots });
    };
    Err(match why {
        InvalidReservation::EmptySlot(index) => {
            tables[index].invalid("end", "must be after `start`")
        }
        InvalidReservation::SlotOutOfOrder(index) => {
            let before = Pretty(slots[index - 1].end);
            let problem = format!("must be after {before}, where the slot before it ends");
            (tables[index].invalid("start", problem))
                .help("list the slots in order, and join those that touch")
        }
        InvalidReservation::SlotPastCycle => {
            let problem = format!("is past the major cycle of {}", Pretty(major_cycle));
            tables[slots.len() - 1].invalid("end", problem)
        }
        _ => {
            let problem = format!("must list from 1 to {} slots", abi::MAX_INTERVALS);
            fields.invalid("slots", problem)
        }
    })
}
