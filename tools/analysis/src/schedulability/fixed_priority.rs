//! Fixed priorities on one CPU. Tasks of equal priority are taken to preempt each other, since
//! their order depends on their PIDs.

use std::collections::BTreeMap;

use litmus_abi::task::LOWEST_PRIORITY;

use super::load::{interrupts, with_terms, Charged, Load};
use super::report::Finding;
use super::{share, Overheads, Test};
use crate::uniprocessor::{Demand, NoBound, Recurring, Search};

struct Cpu<'a> {
    loads: &'a [Load<'a>],
    jobs: Vec<Charged>,
    interrupts: Vec<Recurring>,
    search: Search,
}

fn priority(load: &Load) -> u32 {
    load.task.priority.unwrap_or(LOWEST_PRIORITY)
}

pub(super) fn test(loads: &[Load], overheads: &Overheads) -> Finding {
    let interrupts = interrupts(loads, overheads);
    let cpu = Cpu {
        loads,
        jobs: loads.iter().map(|load| load.charged(overheads)).collect(),
        search: Search::among(loads.len() + interrupts.len()),
        interrupts,
    };
    let mut levels = BTreeMap::<u32, Vec<usize>>::new();
    let mut ceilings = BTreeMap::new();
    for (place, load) in loads.iter().enumerate() {
        levels.entry(priority(load)).or_default().push(place);
        for lock in load.task.locks() {
            let ceiling = ceilings.entry(lock).or_insert(u32::MAX);
            *ceiling = priority(load).min(*ceiling);
        }
    }
    let mut finding = Finding::of(
        vec![None; loads.len()],
        with_terms(Test::FIXED_PRIORITY, loads),
    );
    let tries_jitter = ceilings.is_empty() && cpu.jobs.iter().any(|job| job.suspension > 0);
    let (mut gave_up, mut used_jitter) = (false, false);
    for (level, places) in levels {
        let lower = || (loads.iter().zip(&cpu.jobs)).filter(|(load, _)| priority(load) > level);
        let section = lower().map(|(_, job)| job.section).max().unwrap_or(0);
        let holds = lower().map(|(load, _)| load.longest_hold(|lock| ceilings[&lock] <= level));
        // A task may enter a section while a lower one holds a lock.
        let blocking = section.saturating_add(holds.max().unwrap_or(0));
        for place in places {
            let oblivious = cpu.oblivious(place, blocking);
            let jittered = tries_jitter.then(|| cpu.jittered(place, blocking, &finding.bounds));
            let bound = oblivious.ok().into_iter().chain(jittered.flatten()).min();
            used_jitter |= bound != oblivious.ok();
            gave_up |= bound.is_none() && oblivious == Err(NoBound::TooLong);
            finding.bounds[place] = bound;
        }
    }
    let suspends = loads.iter().any(Load::suspends);
    (finding.tests).extend((used_jitter && suspends).then_some(Test::JITTER));
    let mut bounds = finding.bounds.iter().zip(loads);
    match gave_up && !bounds.any(|(bound, load)| bound.is_some_and(|it| it > load.deadline)) {
        true => finding.gave_up(),
        false => finding,
    }
}

impl Cpu<'_> {
    /// The places of the tasks that can preempt the one at `place`.
    fn better(&self, place: usize) -> impl Iterator<Item = usize> + '_ {
        let level = priority(&self.loads[place]);
        (0..self.loads.len()).filter(move |&it| it != place && priority(&self.loads[it]) <= level)
    }

    fn demands<'a>(&'a self, tasks: &'a [Recurring]) -> Vec<&'a dyn Demand> {
        let all = tasks.iter().chain(&self.interrupts);
        all.map(|it| it as &dyn Demand).collect()
    }

    fn oblivious(&self, place: usize, blocking: u64) -> Result<u64, NoBound> {
        let demand = |it: usize| self.loads[it].recurring(self.jobs[it].oblivious(blocking));
        let (own, better): (_, Vec<_>) = (demand(place), self.better(place).map(demand).collect());
        let all = better.iter().chain(&self.interrupts).chain([&own]);
        if share::exceeds(all.map(|it| (it.cost, it.period)), 1) {
            return Err(NoBound::Overload);
        }
        let better = self.demands(&better);
        let bound = self.search.fixed_priority(&own, &better, blocking);
        bound.map_err(|why| {
            // A first job that is late settles the verdict, however long the window is.
            match (self.search).busy_window(&better, own.cost.saturating_add(blocking)) {
                Ok(first) if first > self.loads[place].deadline => NoBound::Overload,
                _ => why,
            }
        })
    }

    /// A better task that sleeps is charged only for its execution, which may come as late as its
    /// bound allows. That holds while each job ends within its period.
    fn jittered(&self, place: usize, blocking: u64, bounds: &[Option<u64>]) -> Option<u64> {
        let demand = |it: usize| {
            let (load, job) = (&self.loads[it], &self.jobs[it]);
            let jitter = match job.suspension {
                0 => 0,
                _ => bounds[it].filter(|&bound| bound <= load.period)? - job.cost,
            };
            Some(Recurring {
                jitter,
                ..load.recurring(job.cost)
            })
        };
        let better: Vec<_> = self.better(place).map(demand).collect::<Option<_>>()?;
        let job = &self.jobs[place];
        // Its previous job may have pushed the work of others into this one's time: that of equals
        // by any amount, and the rest by a section.
        let level = priority(&self.loads[place]);
        if self
            .better(place)
            .any(|it| priority(&self.loads[it]) == level)
        {
            return None;
        }
        let own = (job.oblivious(blocking)).saturating_add(blocking.max(job.section));
        let bound = self.search.busy_window(&self.demands(&better), own).ok()?;
        (bound <= self.loads[place].period).then_some(bound)
    }
}
