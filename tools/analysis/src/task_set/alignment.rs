//! When to release a task set, so that every run of it begins in the same state.

use super::{Reservation, Supply, TaskSet};
use crate::time::{gcd, nanos, LONGEST};
use std::time::Duration;

/// Puts the ticks and the quanta at the same points of every run.
const ROUND_TIME: Duration = Duration::from_millis(100);
/// How long a run may wait for several cycles to begin together.
const LONGEST_GRID: Duration = Duration::from_secs(30);

impl TaskSet {
    /// The synchronous release is a multiple of this, since periodic and table-driven reservations
    /// count from the clock's zero. It is a multiple of each of their cycles that it can afford.
    pub fn release_grid(&self) -> Duration {
        let cycles = self.clocked().map(|it| it.supply.cycle());
        let widen = |grid: Duration, cycle: Duration| {
            let (ours, theirs) = (grid.as_nanos(), u128::from(nanos(cycle)));
            let both = u64::try_from(ours / gcd(ours, theirs) * theirs).ok();
            let affordable = |both: &Duration| *both <= LONGEST_GRID.max(cycle);
            (both.map(Duration::from_nanos).filter(affordable)).unwrap_or(grid)
        };
        (cycles.chain([ROUND_TIME])).fold(Duration::from_nanos(1), widen)
    }

    /// The first reservation whose cycle need not begin at the synchronous release.
    pub fn unaligned_reservation(&self) -> Option<&Reservation> {
        let grid = nanos(self.release_grid());
        (self.clocked()).find(|it| !grid.is_multiple_of(nanos(it.supply.cycle())))
    }

    /// How long it can take every reservation to run its woken tasks for a moment, and then to
    /// come to rest.
    pub fn settling_time(&self) -> Duration {
        let supplies = || self.reservations.iter().map(|it| &it.supply);
        // Up to two cycles pass before the first budget, which drains behind all others, and one
        // more until the reservation finds that no task is ready.
        let longest = supplies().map(Supply::cycle).max().unwrap_or_default();
        let budgets: Duration = supplies().map(Supply::budget).sum();
        3 * longest + budgets.min(LONGEST)
    }

    fn clocked(&self) -> impl Iterator<Item = &Reservation> {
        (self.reservations.iter()).filter(|it| !matches!(it.supply, Supply::Sporadic(_)))
    }
}
