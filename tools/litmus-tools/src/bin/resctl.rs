//! `resctl`

#![forbid(unsafe_code)]

use std::fmt::Display;
use std::num::NonZeroU64;
use std::ops::Range;
use std::process::ExitCode;
use std::time::Duration;

use litmus::reservation::{Polling, Reservation, Supply};
use litmus::{support, Params};
use litmus_analysis::time::Pretty;
use litmus_tools::launch::usage::{self, millis, positive_millis};
use litmus_tools::launch::COST_IN_RESERVATION;
use litmus_tools::messages::{note, warn};

/// Create a reservation of P-RES, attach a thread to one, or both. Times are in milliseconds
/// unless they have a unit.
#[derive(clap::Parser)]
#[command(version)]
struct Args {
    /// Create the reservation with this ID
    #[arg(short = 'n', value_name = "ID", required_unless_present = "attach")]
    new: Option<u32>,
    /// Attach this thread to the new reservation, or to that of -r
    #[arg(short = 'a', value_name = "PID", value_parser = clap::value_parser!(i32).range(1..))]
    attach: Option<i32>,
    /// The existing reservation for -a
    #[arg(short = 'r', value_name = "ID", default_value_t = 0)]
    existing: u32,
    /// The reservation's CPU
    #[arg(short = 'c', default_value_t = 0)]
    cpu: u32,
    /// The kind of reservation
    #[arg(short = 't', value_name = "TYPE", default_value = "polling-sporadic")]
    kind: Kind,
    /// A fixed priority, smaller first [default: by deadline, or 1 for a table]
    #[arg(short = 'q')]
    priority: Option<NonZeroU64>,

    /// The CPU time in each period
    #[arg(short = 'b', value_name = "MS", default_value = "10", value_parser = millis, help_heading = "Polling")]
    budget: Duration,
    /// The time between replenishments
    #[arg(short = 'p', value_name = "MS", default_value = "100", value_parser = positive_millis, help_heading = "Polling")]
    period: Duration,
    /// The relative deadline [default: the period]
    #[arg(short = 'd', value_name = "MS", value_parser = millis, help_heading = "Polling")]
    deadline: Option<Duration>,
    /// From a multiple of the period to a periodic replenishment
    #[arg(short = 'o', value_name = "MS", default_value = "0", value_parser = millis, help_heading = "Polling")]
    offset: Duration,

    /// The time after which the table repeats
    #[arg(short = 'm', value_name = "MS", default_value = "1000", value_parser = positive_millis, help_heading = "Table-driven")]
    major_cycle: Duration,
    /// Ascending slots that do not touch, each as '[START,END]' or, 1 ns shorter, '[START,END)'
    #[arg(help_heading = "Table-driven")]
    slots: Vec<String>,
}

#[derive(Clone, Copy, PartialEq, clap::ValueEnum)]
enum Kind {
    PollingSporadic,
    PollingPeriodic,
    TableDriven,
}

/// What went wrong, by its exit status.
#[derive(Clone, Copy)]
enum Failed {
    Creation = 1,
    Parameters = 2,
    Admission = 3,
    Migration = 4,
    Slot = 5,
}

impl Failed {
    fn report(self, error: impl Display) -> ExitCode {
        note(error);
        ExitCode::from(self as u8)
    }
}

fn main() -> ExitCode {
    let outcome = usage::parse(std::env::args_os(), 1).and_then(|args| run(&args));
    outcome.err().unwrap_or(ExitCode::SUCCESS)
}

fn run(args: &Args) -> Result<(), ExitCode> {
    let reservation = Reservation {
        id: args.new.unwrap_or(args.existing),
        cpu: args.cpu,
    };
    if args.new.is_some() {
        (reservation.create(&supply(args)?, args.priority.map(NonZeroU64::get)))
            .map_err(|error| Failed::Creation.report(error))?;
    }
    // These are the steps of `Reservation::attach`, each with a status of its own.
    if let Some(thread) = args.attach.map(i32::unsigned_abs) {
        let mut params = Params::sporadic(COST_IN_RESERVATION, COST_IN_RESERVATION);
        params.cpu = reservation.id;
        support::pin(thread, reservation.cpu).map_err(|error| Failed::Migration.report(error))?;
        support::set_params(thread, &params).map_err(|error| Failed::Parameters.report(error))?;
        support::make_real_time(thread).map_err(|error| Failed::Admission.report(error))?;
    }
    Ok(())
}

fn supply(args: &Args) -> Result<Supply, ExitCode> {
    let refuse = |problem| Err(usage::refuse::<Args>(problem));
    if args.budget > args.period {
        return refuse("the budget must not exceed the period");
    }
    if args.kind != Kind::TableDriven && !args.slots.is_empty() {
        warn("slots have no effect without `-t table-driven`");
    }
    let mut polling = Polling::new(args.budget, args.period);
    (polling.deadline, polling.offset) = (args.deadline, args.offset);
    match args.kind {
        Kind::PollingSporadic => Ok(Supply::Sporadic(polling)),
        Kind::PollingPeriodic => Ok(Supply::Periodic(polling)),
        Kind::TableDriven if args.slots.is_empty() => {
            refuse("a table needs at least one slot, such as '[0,10)'")
        }
        Kind::TableDriven => Ok(Supply::Table {
            major_cycle: args.major_cycle,
            slots: (table(&args.slots, args.major_cycle))
                .map_err(|problem| Failed::Slot.report(problem))?,
        }),
    }
}

fn table(words: &[String], major_cycle: Duration) -> Result<Vec<Range<Duration>>, String> {
    let mut slots: Vec<Range<Duration>> = Vec::new();
    for word in words {
        let bad = |problem: &str| format!("error: bad slot `{word}`: {problem}");
        let slot = slot(word).map_err(|problem| bad(&problem))?;
        if slot.is_empty() {
            return Err(bad("it must end after its start"));
        } else if slots.last().is_some_and(|last| slot.start <= last.end) {
            return Err(bad("it must start after the end of the one before"));
        } else if slot.end >= major_cycle {
            let cycle = Pretty(major_cycle);
            return Err(bad(&format!(
                "it must end before the major cycle of {cycle} does"
            )));
        }
        slots.push(slot);
    }
    Ok(slots)
}

fn slot(word: &str) -> Result<Range<Duration>, String> {
    let word = word.trim();
    let inside = (word.strip_prefix('[')).and_then(|rest| rest.strip_suffix([']', ')']));
    let (start, end) = (inside.and_then(|inside| inside.split_once(',')))
        .ok_or("write it as '[START,END]' or '[START,END)'")?;
    let excluded = Duration::from_nanos(word.ends_with(')').into());
    Ok(millis(start.trim())?..millis(end.trim())?.saturating_sub(excluded))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_round_bracket_takes_a_nanosecond_off_so_that_slots_can_adjoin() {
        let words = ["[0,1.5)", "[1.5, 2]", " [3ms , 1s) "].map(String::from);
        let slots = table(&words, Duration::from_secs(1)).unwrap();
        let nanos = |slot: &Range<Duration>| slot.start.as_nanos()..slot.end.as_nanos();
        assert_eq!(
            slots.iter().map(nanos).collect::<Vec<_>>(),
            [0..1_499_999, 1_500_000..2_000_000, 3_000_000..999_999_999]
        );
    }
}
