//! Notices a ready job that a policy leaves waiting beside an idle CPU.
//!
//! It looks at links alone and counts its own rounds, not time, so neither overload nor a machine
//! that stalls can trip it. Under a work-conserving policy it never runs. A policy with quanta may
//! idle a CPU for the rest of one, so it is judged by its links at the boundaries.

use super::{Domain, Fault, Storage};
use crate::task::{Place, Stage};
use crate::{Duration, Instant};

const ROUND: Duration = Duration::from_millis(500);
const MOST_STRIKES: u8 = 6;

#[derive(Default)]
pub(super) struct Watchdog {
    next_round: Option<Instant>,
    /// Whether a job waits beside an idle CPU now.
    is_wasteful: bool,
    /// Whether one did at any time in this round.
    was_wasteful: bool,
    /// Whether one did just after the policy's timer, if that has run in this round.
    was_wasteful_at_timer: Option<bool>,
}

impl Watchdog {
    #[inline]
    pub(super) fn next_round(&self) -> Option<Instant> {
        self.next_round
    }

    #[inline]
    pub(super) fn observe(&mut self, is_wasteful: bool, now: impl FnOnce() -> Instant) {
        self.is_wasteful = is_wasteful;
        if is_wasteful {
            self.was_wasteful = true;
            self.next_round.get_or_insert_with(|| now() + ROUND);
        }
    }

    /// The policy has handled its timer, and its links are up to date.
    pub(super) fn note_timer(&mut self) {
        if self.next_round.is_some() {
            *self.was_wasteful_at_timer.get_or_insert(false) |= self.is_wasteful;
        }
    }
}

impl<S: Storage> Domain<S> {
    /// Does a round if one is due.
    #[inline]
    pub(super) fn patrol(&mut self, now: Instant) {
        if self.watchdog.next_round.is_some_and(|time| time <= now) {
            self.end_round(now);
        }
    }

    #[cold]
    fn end_round(&mut self, now: Instant) {
        let was_wasteful = self.watchdog.was_wasteful;
        let at_boundaries = self.watchdog.was_wasteful_at_timer.take();
        // A policy whose timer has stopped has no boundary to wait for.
        let verdict = match self.model.has_quanta() && self.decisions.timer.is_some() {
            true => at_boundaries,
            false => Some(was_wasteful),
        };
        if let Some(is_at_fault) = verdict {
            self.count_strikes(is_at_fault, now);
        }
        self.watchdog.was_wasteful = self.watchdog.is_wasteful;
        self.watchdog.next_round = was_wasteful.then_some(now + ROUND);
    }

    fn count_strikes(&mut self, was_wasteful: bool, now: Instant) {
        let mut starved = None;
        for task in self.tasks() {
            let is_waiting = task.place.get() == Place::Policy && task.stage.get() == Stage::Awake;
            let is_excused = task.ineligible_until.get().is_some_and(|time| time > now);
            if was_wasteful && is_waiting && !is_excused {
                task.strikes.set(task.strikes.get().saturating_add(1));
            } else {
                task.strikes.set(0);
            }
            if task.strikes.get() >= MOST_STRIKES {
                starved = Some(task.pid());
            }
        }
        if let Some(pid) = starved {
            self.fail(Fault::Starved { pid });
        }
    }
}
