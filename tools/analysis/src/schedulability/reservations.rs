//! Reservations on one CPU: what each is sure to get, and what its tasks can do with that.
//!
//! Time is charged to the first reservation that has budget, whether or not it has work. So each
//! polling reservation is like a sporadic task whose cost is its budget.

use std::collections::BTreeMap;
use std::ops::Range;
use std::time::Duration;

use super::load::Load;
use super::report::Finding;
use super::{Overheads, Test, Verdict};
use crate::task_set::{Polling, Reservation, Supply, TaskSet};
use crate::time::nanos;
use crate::uniprocessor::{Demand, Recurring, Rival, Search};

/// How many steps the bound of one task may take.
const PATIENCE: usize = 10_000;
/// How many demands and slots may be evaluated for the bounds of all tasks.
const WORK: usize = 200_000_000;
/// A bound of this many deadlines is not worth finding.
const HOPELESS: u64 = 16;

/// The least that a reservation with a ready task gets.
enum Guarantee<'a> {
    Budgets {
        /// The longest until the first replenishment.
        wait: u64,
        budget: u64,
        period: u64,
        /// The longest from a replenishment until that budget has been given.
        drained: u64,
    },
    Slots(u64, &'a [Range<Duration>]),
}

pub(super) fn test(set: &TaskSet, loads: &[Load], overheads: &Overheads) -> Finding {
    if *overheads != Overheads::default() {
        return Finding::inconclusive("there is no sound test for reservations with overheads");
    }
    if let Some(load) = loads.iter().find(|it| it.suspends() || it.is_early) {
        let why = "it suspends or is released early, in a reservation";
        return Finding::inconclusive(load.no_test(why));
    }
    search(set, loads, WORK)
}

fn search(set: &TaskSet, loads: &[Load], mut work: usize) -> Finding {
    let mut members = BTreeMap::<usize, Vec<usize>>::new();
    for (place, load) in loads.iter().enumerate() {
        let id = load.task.reservation.unwrap_or_default();
        members.entry(id).or_default().push(place);
    }
    let mut finding = Finding::of(vec![None; loads.len()], Vec::new());
    let mut doubt = None;
    let mut is_late = false;
    for (&id, places) in &members {
        let others = members.keys().filter(|&&other| other != id);
        let others: Vec<_> = others.map(|&other| &set.reservations[other]).collect();
        let reservation = &set.reservations[id];
        let (test, guarantee) = match &reservation.supply {
            Supply::Periodic(it) | Supply::Sporadic(it) => {
                (Test::POLLING, budgets(reservation, it, &others))
            }
            Supply::Table { major_cycle, slots } => {
                if let Some(other) = others.iter().find(|it| may_take_slots(it, reservation)) {
                    doubt = Some(format!(
                        "there is no sound test for the slots of {:?}, which {:?} can take",
                        reservation.name, other.name
                    ));
                    continue;
                }
                let guarantee = Guarantee::Slots(nanos(*major_cycle), slots);
                (Test::TABLE, Some(guarantee))
            }
        };
        (finding.tests).extend((!finding.tests.contains(&test)).then_some(test));
        let sharers: Vec<_> = places.iter().map(|&place| &loads[place]).collect();
        for &place in places {
            let bound = |it: &Guarantee| it.bound(&loads[place], &sharers, &mut work);
            match guarantee.as_ref().map_or(Some(None), bound) {
                Some(bound) => {
                    finding.bounds[place] = bound;
                    is_late |= !finding.meets(place, &loads[place]);
                }
                None => doubt = Finding::default().gave_up().reason,
            }
        }
    }
    match doubt.filter(|_| !is_late) {
        Some(reason) => finding.with(Verdict::Inconclusive, reason),
        None => finding,
    }
}

fn rank(reservation: &Reservation) -> u64 {
    reservation.priority.map_or(u64::MAX, u64::from)
}

fn recurring(cost: Duration, period: Duration) -> Recurring {
    Recurring {
        cost: nanos(cost),
        period: nanos(period),
        jitter: 0,
    }
}

/// There is no guarantee unless each budget is given within its period.
fn budgets<'a>(
    own: &Reservation,
    polling: &Polling,
    others: &[&Reservation],
) -> Option<Guarantee<'a>> {
    let (mut demands, mut deadlines) = (Vec::new(), Vec::new());
    for other in others.iter().filter(|other| rank(other) <= rank(own)) {
        match &other.supply {
            Supply::Periodic(it) | Supply::Sporadic(it) => {
                demands.push(recurring(it.budget, it.period));
                deadlines.extend(other.priority.is_none().then_some(nanos(it.deadline)));
            }
            Supply::Table { major_cycle, slots } => {
                demands.extend(
                    slots
                        .iter()
                        .map(|it| recurring(it.end - it.start, *major_cycle)),
                );
            }
        }
    }
    let search = Search::among(demands.len() + others.len());
    let demand = recurring(polling.budget, polling.period);
    let drained = if own.priority.is_none() && deadlines.len() == demands.len() {
        let rivals = demands
            .iter()
            .zip(deadlines)
            .map(|(demand, deadline)| Rival {
                demand,
                deadline,
                blocking: 0,
            });
        search.edf(
            &demand,
            nanos(polling.deadline),
            &rivals.collect::<Vec<_>>(),
        )
    } else {
        let better: Vec<_> = demands.iter().map(|it| it as &dyn Demand).collect();
        search.fixed_priority(&demand, &better, 0)
    };
    Some(Guarantee::Budgets {
        wait: nanos(match own.supply {
            Supply::Periodic(_) => polling.period + polling.offset,
            _ => polling.period - polling.budget,
        }),
        budget: demand.cost,
        period: demand.period,
        drained: drained.ok().filter(|&drained| drained <= demand.period)?,
    })
}

fn may_take_slots(other: &Reservation, table: &Reservation) -> bool {
    let overlaps = match (&other.supply, &table.supply) {
        (Supply::Table { slots: theirs, .. }, Supply::Table { slots, .. }) => {
            let meets = |slot: &Range<_>| {
                (theirs.iter()).any(|it| it.start < slot.end && slot.start < it.end)
            };
            other.supply.cycle() != table.supply.cycle() || slots.iter().any(meets)
        }
        _ => true,
    };
    rank(other) <= rank(table) && overlaps
}

impl Guarantee<'_> {
    /// The longest that it takes to get this much time, which is above zero.
    fn time_for(&self, work: u64) -> u64 {
        match *self {
            Self::Budgets {
                wait,
                budget,
                period,
                drained,
            } => {
                let (whole, last) = ((work - 1) / budget, (work - 1) % budget + 1);
                (whole.saturating_mul(period)).saturating_add(wait + drained - budget + last)
            }
            Self::Slots(cycle, slots) => {
                let sums = slots.iter().scan(0, |sum, slot| {
                    *sum += nanos(slot.end - slot.start);
                    Some(*sum)
                });
                let sums: Vec<u64> = sums.collect();
                // The worst moment to begin is the end of some slot.
                let from = |(slot, &before): (&Range<Duration>, &u64)| {
                    let (all, target) = (sums[sums.len() - 1], before.saturating_add(work - 1));
                    let last = sums.partition_point(|&sum| sum <= target % all);
                    let end = nanos(slots[last].end) - (sums[last] - target % all - 1);
                    (target / all).saturating_mul(cycle).saturating_add(end) - nanos(slot.end)
                };
                slots.iter().zip(&sums).map(from).max().unwrap_or(u64::MAX)
            }
        }
    }

    /// The bound of `own` if it has a useful one, unless the search gives up. The tasks of
    /// a reservation take turns in no order that could be relied on.
    fn bound(&self, own: &Load, sharers: &[&Load], work: &mut usize) -> Option<Option<u64>> {
        let others = || sharers.iter().filter(|it| it.index != own.index);
        let (mut job, mut end, mut worst) = (0u64, 1, 0);
        let step = match self {
            Self::Budgets { .. } => sharers.len(),
            Self::Slots(_, slots) => sharers.len() + slots.len(),
        };
        for _ in 0..PATIENCE.min(*work / step) {
            *work -= step;
            let demands = others().map(|it| it.recurring(it.cost).within(end));
            let done =
                self.time_for(demands.fold(own.cost.saturating_mul(job + 1), u64::saturating_add));
            let release = job.saturating_mul(own.period);
            worst = worst.max(done.saturating_sub(release));
            if worst / HOPELESS > own.deadline {
                return Some(None);
            } else if done > end {
                end = done;
                continue;
            }
            if done.saturating_sub(release) <= own.period {
                return Some(Some(worst));
            }
            job += 1;
        }
        (worst > own.deadline).then_some(None)
    }
}

#[cfg(test)]
mod tests {
    use super::super::{analyze, Options, Policy};
    use super::*;

    fn sharing(tasks: usize) -> TaskSet {
        let text = "reservation = [{ name = 'r', budget = '5ms', period = '10ms' }]\n\
                    task = [{ wcet = '1us', period = '1s', reservation = 'r' }]";
        let mut set = TaskSet::parse("f".as_ref(), text.as_bytes(), &Default::default()).unwrap();
        set.tasks = vec![set.tasks[0].clone(); tasks];
        set
    }

    #[test]
    fn the_tasks_of_a_cpu_share_one_allowance_of_work() {
        let set = sharing(3);
        let load = |(index, task)| Load::of(index, task, Policy::Reservations);
        let loads: Vec<_> = set.tasks.iter().enumerate().map(load).collect();
        // Each takes two steps over three tasks: one to find its bound, and one to confirm it.
        assert_eq!(search(&set, &loads, 18).verdict, None);
        assert_eq!(
            search(&set, &loads, 17).verdict,
            Some(Verdict::Inconclusive)
        );
    }

    #[test]
    fn too_many_tasks_are_not_searched() {
        let report = analyze(&sharing(4001), "P-RES", &Options::default());
        assert_eq!(report.verdict, Verdict::Inconclusive);
    }
}
