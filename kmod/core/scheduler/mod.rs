// SPDX-License-Identifier: GPL-2.0

//! The active plugin's domains, and the way from a thread to its task.

pub(crate) mod admission;
mod alarm;
pub(crate) mod fault;
pub(crate) mod gate;
mod host;
pub(crate) mod pick;
mod reserve;
mod visit;

pub(crate) use host::Host;
pub(crate) use reserve::Rival;
pub(crate) use visit::move_current;

use crate::member::{Guarded, KernelStorage, LockedDomain, Member, StoredReservation};
use crate::sys::cpu::{self, without_irqs, FixedCpus, IrqsOff};
use crate::sys::plugin::{Held, Instance};
use crate::sys::published::Published;
use crate::sys::thread::Thread;
use crate::sys::time::Timer;
use kernel::prelude::*;
use kernel::sync::Arc;
use litmus_policy::engine::{self, Description, Slot, Topology};
use litmus_policy::{Cpu, Domains, Task};

pub(crate) type Domain = engine::Domain<KernelStorage>;

/// Empty while `Linux` is active. It does not change while there is a real-time task.
pub(crate) static ACTIVE: Published<Active> = Published::new();

/// The cache whose sharers make the cheapest migration targets.
const NEAR_CACHE: u8 = 2;

/// Everything that exists because a plugin is active.
pub(crate) struct Active {
    /// Each in a box of its own, so that no two locks share a cache line.
    domains: KVec<KBox<HostedDomain>>,
    processors: KVec<pick::Processor>,
    incidents: fault::Incidents,
    topology: Topology,
    plugin: Arc<Held>,
    _cpus: FixedCpus,
}

#[repr(align(64))]
struct HostedDomain {
    locked: LockedDomain,
    index: usize,
    first_cpu: Cpu,
    is_single_cpu: bool,
    timer: Timer,
}

impl Active {
    pub(crate) fn new(plugin: Arc<Held>, topology: Topology, cpus: FixedCpus) -> Result<Arc<Self>> {
        let mut domains = KVec::new();
        for index in 0..topology.count() {
            let mut slots = KVec::new();
            for cpu in topology.cpus_of(index).map(Cpu::new) {
                let cache = cpus.cache_group(cpu, NEAR_CACHE).unwrap_or(cpu.number());
                slots.push(Slot::new(cpu, cache), GFP_KERNEL)?;
            }
            let Some(policy) = Instance::new(&plugin)? else {
                fault::report_failed_construction(plugin.description().name);
                return Err(EINVAL);
            };
            let domain = HostedDomain {
                index,
                first_cpu: Cpu::new(topology.cpus_of(index).first().ok_or(EINVAL)?),
                is_single_cpu: slots.len() == 1,
                timer: Timer::new::<HostedDomain>(index)?,
                locked: LockedDomain::new(index, Domain::new(policy, plugin.description(), slots)),
            };
            domains.push(KBox::new(domain, GFP_KERNEL)?, GFP_KERNEL)?;
        }
        let mut processors = KVec::new();
        for _ in 0..cpu::count() {
            processors.push(pick::Processor::new()?, GFP_KERNEL)?;
        }
        let incidents = fault::Incidents::new()?;
        Ok(Arc::new(
            Self {
                domains,
                processors,
                incidents,
                topology,
                plugin,
                _cpus: cpus,
            },
            GFP_KERNEL,
        )?)
    }

    pub(crate) fn description(&self) -> &Description {
        self.plugin.description()
    }

    pub(crate) fn name(&self) -> &str {
        self.description().name
    }

    pub(crate) fn has_reservations(&self) -> bool {
        self.description().domains == Domains::Reservations
    }

    pub(crate) fn add_reservation(
        &self,
        irqs: IrqsOff<'_>,
        cpu: Cpu,
        offered: &mut Option<KBox<StoredReservation>>,
    ) -> Result {
        let locked = &self.domain_of(cpu).ok_or(EINVAL)?.locked;
        locked.with(irqs, |guarded| guarded.add_reservation(offered))
    }

    /// Visits every task that has a job, under its domain's lock.
    pub(crate) fn for_each_task(&self, irqs: IrqsOff<'_>, mut visit: impl FnMut(&Task)) {
        for hosted in self.domains.iter() {
            hosted.locked.with(irqs, |guarded| {
                let domain = &guarded.domain;
                domain
                    .tasks()
                    .filter(|task| domain.is_started(task))
                    .for_each(&mut visit);
            });
        }
    }

    #[inline]
    fn domain_of(&self, cpu: Cpu) -> Option<&HostedDomain> {
        Some(self.domains.get(self.topology.domain_of(cpu)?)?)
    }

    /// Calls into a domain, and then does what its new state asks for.
    #[inline]
    fn with_domain<R>(
        &self,
        irqs: IrqsOff<'_>,
        hosted: &HostedDomain,
        work: impl FnOnce(&mut Domain, &mut Host<'_>) -> R,
    ) -> R {
        hosted
            .locked
            .with(irqs, |guarded| self.enter(irqs, hosted, guarded, work))
    }

    /// The same when the lock is held.
    #[inline]
    fn enter<R>(
        &self,
        irqs: IrqsOff<'_>,
        hosted: &HostedDomain,
        guarded: &mut Guarded,
        work: impl FnOnce(&mut Domain, &mut Host<'_>) -> R,
    ) -> R {
        let mut host = Host::new(irqs, self);
        let result = work(&mut guarded.domain, &mut host);
        self.follow_up(hosted, guarded, &host);
        result
    }

    #[inline]
    fn with_member<R>(
        &self,
        irqs: IrqsOff<'_>,
        member: &Member,
        work: impl FnOnce(&mut Domain, &'static Task, &mut Host<'_>) -> R,
    ) -> Option<R> {
        let mut work = Some(work);
        // The task can move to another partition while we wait for the lock.
        loop {
            let hosted = self.domains.get(member.domain())?;
            let result = hosted.locked.with(irqs, |guarded| {
                let (task, work) = (hosted.locked.task(member, guarded)?, work.take()?);
                Some(self.enter(irqs, hosted, guarded, |domain, host| {
                    work(domain, task, host)
                }))
            });
            if result.is_some() {
                return result;
            }
        }
    }
}

/// Calls into a CPU's domain, if it has one.
pub(crate) fn with_cpu<R>(
    irqs: IrqsOff<'_>,
    cpu: Cpu,
    work: impl FnOnce(&mut Domain, &mut Host<'_>) -> R,
) -> Option<R> {
    let active = ACTIVE.get(irqs)?;
    Some(active.with_domain(irqs, active.domain_of(cpu)?, work))
}

/// Calls into a thread's domain, if it has one.
#[inline]
pub(crate) fn with_thread<R>(
    irqs: IrqsOff<'_>,
    thread: Thread<'_>,
    work: impl FnOnce(&mut Domain, &'static Task, &mut Host<'_>) -> R,
) -> Option<R> {
    ACTIVE
        .get(irqs)?
        .with_member(irqs, Member::of(thread, irqs)?, work)
}

/// Calls into the running thread's domain, if that thread is real-time.
#[inline]
pub(crate) fn with_current<R>(
    work: impl FnOnce(&mut Domain, &'static Task, &mut Host<'_>) -> R,
) -> Option<R> {
    let if_started = |domain: &mut Domain, task, host: &mut Host<'_>| {
        domain.is_started(task).then(|| work(domain, task, host))
    };
    without_irqs(|irqs| with_thread(irqs, Thread::current(), if_started))?
}

/// The run queue on which a waking thread is best put.
#[inline]
pub(crate) fn likely_cpu(irqs: IrqsOff<'_>, thread: Thread<'_>) -> Option<Cpu> {
    let member = Member::of(thread, irqs)?;
    let hosted = ACTIVE.get(irqs)?.domains.get(member.domain())?;
    if hosted.is_single_cpu {
        return Some(hosted.first_cpu);
    }
    hosted.locked.with(irqs, |guarded| {
        let task = hosted.locked.task(member, guarded)?;
        Some(guarded.domain.likely_cpu(task, irqs.cpu()))
    })
}
