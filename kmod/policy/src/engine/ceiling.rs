//! The scheduler's half of the SRP: jobs that are not above the CPU's ceiling are held back.
//!
//! The holder inherits from them. Otherwise EDF could start a job with a high level and a late
//! deadline ahead of both, which Baker's bound on blocking does not allow for.

use super::controls::record_lock_event;
use super::jobs::{record_pause, Pause};
use super::{Domain, Platform, Storage};
use crate::order::Fifo;
use crate::rank::Level;
use crate::task::{Place, TaskRef};
use crate::{Queue, Ready, Task};
use litmus_abi::lock::{Event, Name, Protocol, Step};

/// The held SRP lock with the highest ceiling.
#[derive(Clone, Copy)]
pub struct Ceiling {
    pub(crate) level: Level,
    pub(crate) lock: Name,
    /// The handle of the holder, who may leave real-time mode and come back.
    pub(crate) holder: usize,
}

#[derive(Default)]
pub(super) struct Barrier {
    pub(super) ceiling: Option<Ceiling>,
    held_back: Queue<Fifo>,
    /// The task that has a loan from them.
    heir: Option<TaskRef>,
    is_loan_stale: bool,
}

impl Barrier {
    pub(super) fn withdraw(&mut self, task: &Task) {
        self.held_back.remove(task);
        self.is_loan_stale = true;
    }

    /// The holder may be the task that joins or leaves the domain.
    pub(super) fn note_coming_or_going(&mut self, task: &Task) {
        self.heir.take_if(|heir| heir.is(task));
        self.is_loan_stale = true;
    }
}

impl<S: Storage> Domain<S> {
    /// Puts a new ceiling in force, and lets the jobs through that are above it.
    pub fn set_ceiling(&mut self, ceiling: Option<Ceiling>, platform: &mut impl Platform) {
        // A lock can outlast the plugin under which it was taken.
        let ceiling = ceiling.filter(|_| self.locks.has(Protocol::Srp));
        let old = core::mem::replace(&mut self.barrier.ceiling, ceiling);
        let mut held_back = core::mem::take(&mut self.barrier.held_back);
        while let Some(job) = held_back.pop() {
            match self.obstacle(&job) {
                None => {
                    record_pause(&job, Pause::Ends, platform);
                    self.make_ready(job.0, platform);
                }
                Some(lock) => {
                    if old.is_none_or(|old| old.lock != lock) {
                        record_wait(&job, lock, platform);
                    }
                    self.barrier.held_back.push(job);
                }
            }
        }
        self.renew_loan(platform);
        self.settle(platform);
    }

    /// The jobs that the ceiling holds back. A free CPU is kicked when one joins them.
    #[inline]
    pub fn held_back(&self) -> impl Iterator<Item = &Task> {
        self.barrier.held_back.iter()
    }

    /// Whether the ceiling holds this job back.
    pub fn is_held_back(&self, task: &Task) -> bool {
        task.place.get() == Place::HeldBack
    }

    /// Whether a ceiling is in force.
    #[inline]
    pub fn has_ceiling(&self) -> bool {
        self.barrier.ceiling.is_some()
    }

    /// Holds the linked job back if it must be. Returns whether the policy must look again.
    #[cold]
    pub(super) fn mind_ceiling(&mut self, platform: &mut impl Platform) -> bool {
        let barred = self.slots[0]
            .linked
            .and_then(|task| Some((task, self.obstacle(task)?)));
        if let Some((task, lock)) = barred {
            record_wait(task, lock, platform);
            self.stop_and_kick(task, platform);
            record_pause(task, Pause::Begins, platform);
            self.park(task, platform);
            task.place.set(Place::HeldBack);
            self.barrier.held_back.push(Ready(task));
            if self.slots[0].running.is_none() {
                platform.kick(self.slots[0].cpu);
            }
        } else if !self.barrier.is_loan_stale {
            return false;
        }
        self.renew_loan(platform);
        true
    }

    fn obstacle(&self, task: &Task) -> Option<Name> {
        let ceiling = self.barrier.ceiling?;
        let passes = task.handle == ceiling.holder || self.locks.level(task) < ceiling.level;
        (!passes).then_some(ceiling.lock)
    }

    fn renew_loan(&mut self, platform: &mut impl Platform) {
        self.barrier.is_loan_stale = false;
        let ranks = self
            .barrier
            .held_back
            .iter()
            .map(|job| self.locks.rank(job));
        let loan = ranks.min();
        let holder = self.barrier.ceiling.filter(|_| loan.is_some());
        let heir = holder.and_then(|ceiling| {
            let everyone = core::iter::successors(self.first_task, |task| task.next.get());
            let mut candidates = self.barrier.heir.into_iter().chain(everyone);
            candidates.find(|task| task.handle == ceiling.holder)
        });
        let former = core::mem::replace(&mut self.barrier.heir, heir);
        if let Some(former) = former.filter(|former| heir.is_none_or(|heir| !heir.is(former))) {
            self.raise(former, |raise| raise.ceiling_loan = None, platform);
        }
        if let Some(heir) = heir {
            self.raise(heir, |raise| raise.ceiling_loan = loan, platform);
        }
    }
}

fn record_wait(task: &Task, lock: Name, platform: &mut impl Platform) {
    let step = Step::Wait;
    record_lock_event(task, Event { step, lock, cpu: 0 }, platform);
}
