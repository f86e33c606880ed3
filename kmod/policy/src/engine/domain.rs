//! A scheduling domain: the calls into its policy, and its alarm.

use super::ceiling::Barrier;
use super::report::{Call, History};
use super::watchdog::Watchdog;
use super::{Callbacks, Description, Fault, Platform};
use crate::cpus::Decisions;
use crate::links::{Links, Slot};
use crate::order::EarliestRelease;
use crate::reservation::Reservation;
use crate::task::TaskRef;
use crate::{Cpu, Cpus, Domains, Instant, JobModel, Locks, Queue, Ready, Task};
use core::ops::DerefMut;

/// A policy that ends this many more jobs in one event than it has tasks will never stop.
const SPARE_ENDINGS: usize = 1000;

/// The host's owning pointers. The kernel's differ from the standard library's.
pub trait Storage {
    /// Owns the policy.
    type Policy: DerefMut<Target = dyn Callbacks>;
    /// Owns a slot for each CPU, by rising number. There is at least one.
    type Slots: DerefMut<Target = [Slot]>;
}

/// A group of CPUs, its tasks and its instance of the policy.
pub struct Domain<S: Storage> {
    policy: S::Policy,
    pub(super) slots: S::Slots,
    pub(super) model: JobModel,
    pub(super) decisions: Decisions,
    pub(super) unreleased: Queue<EarliestRelease>,
    pub(super) first_task: Option<TaskRef>,
    pub(super) task_count: usize,
    pub(super) watchdog: Watchdog,
    pub(super) history: History,
    pub(super) locks: Locks,
    pub(super) barrier: Barrier,
    /// How many jobs have been boosted in turn.
    pub(super) boosts: u64,
    pub(super) has_reservations: bool,
    pub(super) first_reservation: Option<Reservation>,
}

impl<S: Storage> Domain<S> {
    /// A domain without tasks.
    pub fn new(policy: S::Policy, plugin: &Description, slots: S::Slots) -> Self {
        Self {
            policy,
            model: plugin.jobs,
            decisions: Decisions {
                links: Links::new(&slots),
                timer: None,
                ended: Queue::default(),
                fault: None,
                has_scheduled: false,
            },
            slots,
            unreleased: Queue::default(),
            first_task: None,
            task_count: 0,
            watchdog: Watchdog::default(),
            history: History::default(),
            locks: plugin.locks,
            barrier: Barrier::default(),
            boosts: 0,
            has_reservations: plugin.domains == Domains::Reservations,
            first_reservation: None,
        }
    }

    /// The rule that the policy has broken. The host must then remove every task.
    #[inline]
    pub fn fault(&self) -> Option<Fault> {
        self.decisions.fault
    }

    /// The tasks, newest first.
    pub fn tasks(&self) -> impl Iterator<Item = &Task> {
        core::iter::successors(self.first_task, |task| task.next.get()).map(|task| task as &Task)
    }

    /// The time of the next release.
    #[inline]
    pub fn next_release(&self) -> Option<Instant> {
        self.unreleased.peek().map(Task::release)
    }

    /// The time for which the policy has set its timer.
    #[inline]
    pub fn policy_timer(&self) -> Option<Instant> {
        self.decisions.timer
    }

    /// When [`Self::ring`] is due next.
    #[inline]
    pub fn alarm(&self) -> Option<Instant> {
        match (self.decisions.timer, self.watchdog.next_round()) {
            _ if self.decisions.fault.is_some() => None,
            (None, None) => self.next_release(),
            (timer, round) => earliest([self.next_release(), timer, round]),
        }
    }

    /// Releases the jobs that are due, and runs the policy's timer and the watchdog if they are.
    #[inline(always)]
    pub fn ring<P: Platform>(&mut self, platform: &mut P) {
        let now = platform.now();
        let is_due = |job: &Task| job.release() <= now;
        match self.unreleased.pop_if(is_due) {
            Some(job)
                if self.fault().is_none()
                    && !job.is_asleep()
                    && !self.unreleased.peek().is_some_and(is_due) =>
            {
                self.release_one(job.0, platform);
            }
            first => self.release_all(first, platform),
        }
        self.patrol(now);
    }

    /// The same as `release_all` for the commonest case, in one call to the policy.
    #[inline(always)]
    fn release_one(&mut self, task: TaskRef, platform: &mut impl Platform) {
        self.count_as_ready(task);
        self.decisions.has_scheduled = false;
        self.call(Call::Release, Some(task), platform, move |policy, cpus| {
            policy.job_ready_and_schedule(Ready(task), cpus);
        });
        if self.decisions.has_scheduled {
            self.finish_settling(platform);
        } else {
            self.history.amend(Call::JobReady);
            self.release_all(None, platform);
        }
    }

    #[inline(never)]
    fn release_all(&mut self, mut next: Option<Ready>, platform: &mut impl Platform) {
        let now = platform.now();
        while let Some(job) = next {
            self.make_ready(job.0, platform);
            next = self.unreleased.pop_if(|job| job.release() <= now);
        }
        if self.decisions.timer.is_some_and(|time| time <= now) {
            self.run_timer(platform);
        } else {
            self.settle(platform);
        }
    }

    #[inline(never)]
    fn run_timer<P: Platform>(&mut self, platform: &mut P) {
        let now = platform.now();
        self.decisions.timer = None;
        self.call(Call::Timer, None, platform, |policy, cpus| {
            policy.timer(cpus)
        });
        self.settle(platform);
        self.watchdog.note_timer();
        if let Some(time) = self.decisions.timer {
            if time <= now {
                self.fail(Fault::TimerInThePast { time });
            }
            self.decisions.timer = Some(time.max(now + P::SHORTEST_TIMER));
        }
    }

    /// Lets the policy bring its links up to date, and tells the CPUs that must act on them.
    #[inline(never)]
    pub(super) fn settle(&mut self, platform: &mut impl Platform) {
        if self.decisions.ended.is_empty() {
            self.schedule(platform);
        }
        self.finish_settling(platform);
    }

    #[inline(always)]
    fn finish_settling(&mut self, platform: &mut impl Platform) {
        if !self.decisions.ended.is_empty() || self.barrier.ceiling.is_some() {
            self.schedule_until_stable(platform);
        }
        let has_idle_cpu = match &*self.slots {
            [only] => {
                kick_if_behind(only, platform);
                only.linked.is_none()
            }
            _ => self.kick_changed(platform),
        };
        let is_wasteful = has_idle_cpu && self.decisions.links.waiting > 0;
        self.watchdog.observe(is_wasteful, || platform.now());
    }

    /// Returns whether a CPU is idle.
    #[inline(never)]
    fn kick_changed(&mut self, platform: &mut impl Platform) -> bool {
        let links = &mut self.decisions.links;
        for position in &mut links.changed {
            kick_if_behind(&self.slots[usize::from(position)], platform);
        }
        !links.idle.is_empty()
    }

    #[inline(always)]
    fn schedule(&mut self, platform: &mut impl Platform) {
        self.call(Call::Schedule, None, platform, |policy, cpus| {
            policy.schedule(cpus)
        });
    }

    /// Ends the jobs that the policy has ended, and holds back those that a ceiling bars.
    #[cold]
    fn schedule_until_stable(&mut self, platform: &mut impl Platform) {
        let mut endings = 0;
        while self.decisions.fault.is_none() {
            if let Some(job) = self.decisions.ended.pop() {
                self.end_for_policy(job.0, platform);
                endings += 1;
                if endings > SPARE_ENDINGS + self.task_count {
                    self.fail(Fault::EndlessEnding);
                }
            } else if self.barrier.ceiling.is_none() || !self.mind_ceiling(platform) {
                break;
            }
            if self.decisions.ended.is_empty() {
                self.schedule(platform);
            }
        }
    }

    /// Runs a callback, unless the policy has broken a rule before.
    #[inline(always)]
    pub(super) fn call<P: Platform, R>(
        &mut self,
        call: Call,
        task: Option<&Task>,
        platform: &mut P,
        callback: impl FnOnce(&mut dyn Callbacks, &mut Cpus<'_>) -> R,
    ) -> Option<R> {
        if self.decisions.fault.is_some() {
            return None;
        }
        let (now, here, guard) = (platform.now(), platform.here(), platform.guard());
        self.history.push(now, call, task);
        let policy = &mut *self.policy;
        let cpus = &mut Cpus {
            slots: &mut self.slots,
            decisions: &mut self.decisions,
            output: platform,
            now,
            here,
        };
        let answer = P::guarded(guard, move || callback(policy, cpus));
        if answer.is_none() {
            self.fail(Fault::Panicked);
        }
        answer
    }

    #[cold]
    pub(super) fn fail(&mut self, fault: Fault) {
        self.decisions.fault.get_or_insert(fault);
    }

    #[inline]
    pub(super) fn position(&self, cpu: Cpu) -> Option<usize> {
        self.decisions.links.position(&self.slots, cpu)
    }
}

#[inline(always)]
fn kick_if_behind(slot: &Slot, platform: &mut impl Platform) {
    if !same(slot.linked, slot.running) {
        platform.kick(slot.cpu);
    }
}

#[inline]
pub(super) fn same(a: Option<&Task>, b: Option<&Task>) -> bool {
    a.map(core::ptr::from_ref) == b.map(core::ptr::from_ref)
}

#[inline(never)]
fn earliest(times: [Option<Instant>; 3]) -> Option<Instant> {
    times.into_iter().flatten().min()
}
