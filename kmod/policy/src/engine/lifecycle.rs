//! What tasks do: arrive, sleep, wake, finish jobs and leave.
//!
//! A task can leave at any time, so a call about one that is gone does nothing.

use super::jobs::{next_release, record_completion, record_pause, Pause};
use super::report::Call;
use super::{Domain, Platform, Storage};
use crate::task::{Place, Request, Stage, TaskRef};
use crate::{Cpu, Duration, Instant, Refusal, Task};
use litmus_abi::sched_trace::id;
use litmus_abi::task::{budget_policy, release_policy};

impl<S: Storage> Domain<S> {
    /// Asks the policy. An accepted task must stay valid until after [`Self::remove`].
    pub fn admit(&mut self, task: TaskRef, platform: &mut impl Platform) -> Result<(), Refusal> {
        if !self.model.enforces_budgets {
            let mut params = task.params.get();
            params.budget_policy = budget_policy::NONE;
            task.params.set(params);
        }
        if self.has_reservations {
            let refusal = Refusal::because("its CPU has no reservation with the ID that it gives");
            let reservation = self.reservation(task.assigned_cpu()).ok_or(refusal)?;
            task.reservation.set(Some(reservation));
        }
        self.ask_to_admit(task, platform)?;
        task.stage.set(Stage::Admitted);
        task.home.set(self.slots[0].cpu);
        self.enlist(task);
        Ok(())
    }

    pub(super) fn ask_to_admit(
        &mut self,
        task: &Task,
        platform: &mut impl Platform,
    ) -> Result<(), Refusal> {
        let answer = self.call(Call::Admit, Some(task), platform, |policy, cpus| {
            policy.admit(task, cpus)
        });
        self.settle(platform);
        let answer = answer.filter(|_| self.fault().is_none());
        answer.unwrap_or(Err(Refusal::because("the plugin has broken a rule")))
    }

    pub(super) fn enlist(&mut self, task: TaskRef) {
        task.next.set(self.first_task.replace(task));
        if let Some(next) = task.next.get() {
            next.previous.set(Some(task));
        }
        self.task_count += 1;
        self.barrier.note_coming_or_going(task);
    }

    /// Gives an admitted task its first job. It runs only once it is dispatched.
    pub fn start(&mut self, task: TaskRef, awake: bool, platform: &mut impl Platform) {
        if task.stage.get() != Stage::Admitted {
            return;
        }
        let now = platform.now();
        task.stage
            .set(if awake { Stage::Awake } else { Stage::Asleep });
        task.since.set(now);
        self.create_job(task, now.round_up(self.model.first_release_step), platform);
        if !awake {
            record_pause(task, Pause::Begins, platform);
        }
        self.settle(platform);
    }

    /// The task suspends.
    pub fn block(&mut self, task: TaskRef, platform: &mut impl Platform) {
        if task.stage.get() != Stage::Awake {
            return;
        }
        let now = platform.now();
        self.stop(task, platform);
        task.stage.set(Stage::Asleep);
        task.since.set(now);
        if self.model.sleeps_between_jobs && task.request.get() != Request::None {
            self.complete(task, platform);
            self.settle(platform);
        }
        record_pause(task, Pause::Begins, platform);
        if !self.model.keeps_sleepers && task.place.get() != Place::Unreleased {
            self.park(task, platform);
            self.settle(platform);
        }
    }

    /// The task wakes, from an absolute sleep until `target` if there is one.
    pub fn wake(&mut self, task: TaskRef, target: Option<Instant>, platform: &mut impl Platform) {
        if task.stage.get() != Stage::Asleep {
            return;
        }
        let now = platform.now();
        task.stage.set(Stage::Awake);
        record_pause(task, Pause::Ends, platform);

        let is_sporadic = self.model.always_sporadic
            || task.params.get().release_policy == release_policy::SPORADIC;
        if is_sporadic && now >= task.deadline() && task.raise.get().boost.is_none() {
            self.park(task, platform);
            // A policy that keeps sleepers can have created the job during the sleep.
            let end = task.since.get().max(task.release().min(now));
            record_completion(task, id::SPORADIC_COMPLETION, end, false, platform);
            let earliest = task.release() + task.period();
            let release = target.filter(|&target| earliest <= target && target <= now);
            self.create_job(task, release.unwrap_or(now), platform);
        } else {
            match task.place.get() {
                Place::Parked => self.make_ready(task, platform),
                Place::Linked(cpu) => platform.kick(cpu),
                Place::Unreleased | Place::Policy | Place::Ended | Place::HeldBack => {}
            }
        }
        self.settle(platform);
    }

    /// Has the task's job end when its CPU next dispatches outside a non-preemptive section.
    /// After a `synchronous_release`, the next job comes at that time plus the task's phase.
    ///
    /// Returns that job's release, if the host must put the task to sleep until then.
    #[inline]
    pub fn request_completion(
        &mut self,
        task: TaskRef,
        synchronous_release: Option<Instant>,
        platform: &mut impl Platform,
    ) -> Option<Instant> {
        if !self.is_started(task) {
            return None;
        }
        let phase = Duration::from_nanos(task.params.get().phase);
        match synchronous_release {
            Some(time) => task.request.set(Request::CompleteUntil(time + phase)),
            None if task.request.get() == Request::None => task.request.set(Request::Complete),
            None => {}
        }
        let release = next_release(task, task.request.get());
        // It is about to lose the CPU, and no dispatch will look at the request.
        if !task.running.get() {
            if self.is_held_back(task) {
                record_pause(task, Pause::Ends, platform);
            }
            self.complete(task, platform);
            self.settle(platform);
        }
        (self.model.sleeps_between_jobs && release > platform.now()).then_some(release)
    }

    /// The task has called `sched_yield`.
    pub fn yielded(&mut self, task: &Task, platform: &mut impl Platform) {
        if self.is_started(task) {
            self.call(Call::TaskYielded, Some(task), platform, |policy, cpus| {
                policy.task_yielded(task, cpus);
            });
            self.settle(platform);
        }
    }

    /// The time that a task has used of its budget, and the time left.
    pub fn budget(&mut self, task: &Task, platform: &mut impl Platform) -> (Duration, Duration) {
        let now = platform.now();
        let answer = self.call(Call::Budget, Some(task), platform, |policy, cpus| {
            policy.budget(task, cpus)
        });
        let own = (task.executed(now), task.remaining(now));
        answer.flatten().unwrap_or(own)
    }

    /// The thread's ID has changed, as it can in `exec`.
    pub fn rename(&mut self, task: TaskRef, pid: u32, platform: &mut impl Platform) {
        if task.pid() == pid {
            return;
        }
        // Orders read the PID, so the job must not lie in a queue meanwhile.
        let is_ready = matches!(task.place.get(), Place::Policy | Place::Linked(_));
        if is_ready {
            self.stop_and_kick(task, platform);
            self.park(task, platform);
        }
        task.pid.set(pid);
        if is_ready {
            self.make_ready(task, platform);
            self.settle(platform);
        }
    }

    /// The task leaves. Afterwards the domain never touches it again.
    pub fn remove(&mut self, task: &Task, platform: &mut impl Platform) {
        match task.stage.get() {
            Stage::Outside => return,
            Stage::Admitted => {}
            Stage::Awake | Stage::Asleep => {
                self.stop_and_kick(task, platform);
                self.park(task, platform);
                record_completion(task, id::COMPLETION, platform.now(), true, platform);
            }
        }
        task.stage.set(Stage::Outside);
        self.delist(task, platform);
    }

    pub(super) fn delist(&mut self, task: &Task, platform: &mut impl Platform) {
        self.barrier.note_coming_or_going(task);
        let (previous, next) = (task.previous.take(), task.next.take());
        match previous {
            Some(previous) => previous.next.set(next),
            None => self.first_task = next,
        }
        if let Some(next) = next {
            next.previous.set(previous);
        }
        self.task_count -= 1;
        self.call(Call::TaskLeft, Some(task), platform, |policy, cpus| {
            policy.task_left(task, cpus);
        });
        self.settle(platform);
    }

    /// Whether the task has a job in this domain.
    #[inline]
    pub fn is_started(&self, task: &Task) -> bool {
        matches!(task.stage.get(), Stage::Awake | Stage::Asleep)
    }

    /// Where a waking task is likely to run, so that it need not be moved again.
    #[inline]
    pub fn likely_cpu(&self, task: &Task, waker: Cpu) -> Cpu {
        let slot = |cpu| self.position(cpu).map(|position| &self.slots[position]);
        slot(waker)
            .filter(|slot| slot.linked.is_none())
            .or(slot(task.last_cpu()))
            .or(self.slots.first())
            .map_or(waker, |slot| slot.cpu)
    }
}
