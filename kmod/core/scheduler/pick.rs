// SPDX-License-Identifier: GPL-2.0

//! What each CPU does for itself: pick, tick, yield and answer kicks.

use super::reserve::{Reserve, Rival};
use super::{gate, with_thread, Active, Host, HostedDomain, ACTIVE};
use crate::member::{thread_of, Guarded};
use crate::sys::cpu::IrqsOff;
use crate::sys::thread::{own_control_page, Thread};
use crate::sys::time::{self, Handler, Timer};
use crate::trace::{self, overhead};
use core::sync::atomic::{AtomicU64, Ordering::*};
use kernel::prelude::*;
use litmus_abi::control::NP_DEPTH;
use litmus_abi::overhead::event;
use litmus_policy::engine::{Dispatch, MAX_CPUS};
use litmus_policy::{Duration, Instant};

/// How soon a CPU looks again when something outside the job model keeps it from following its link.
const RETRY: Duration = Duration::from_micros(200);
/// The same for a CPU that it has left to ordinary work.
const RESERVE_RETRY: Duration = Duration::from_millis(1);
const NOT_ARMED: u64 = 0;

/// A CPU's own state.
#[repr(align(64))]
pub(super) struct Processor {
    /// Makes the CPU pick again: at the end of a budget, for one.
    timer: Timer,
    armed: AtomicU64,
    reserve: Reserve,
    /// The domains whose timers other CPUs want this one to set.
    to_arm: [AtomicU64; MAX_CPUS / 64],
}

impl Processor {
    pub(super) fn new() -> Result<Self> {
        Ok(Self {
            timer: Timer::new::<Self>(0)?,
            armed: NOT_ARMED.into(),
            reserve: Reserve::default(),
            to_arm: Default::default(),
        })
    }

    pub(super) fn ask_to_arm(&self, domain: usize) {
        self.to_arm[domain / 64].fetch_or(1 << (domain % 64), Release);
    }

    #[inline]
    fn pick_again_at(&self, time: Option<Instant>) {
        let wanted = time.map_or(NOT_ARMED, Instant::as_nanos);
        if self.armed.load(Relaxed) != wanted {
            self.arm(wanted);
        }
    }

    #[inline(never)]
    fn arm(&self, wanted: u64) {
        self.armed.store(wanted, Relaxed);
        match wanted {
            NOT_ARMED => self.timer.stop(),
            time => self.timer.start(Instant::from_nanos(time), time::now()),
        }
    }
}

#[inline]
fn this_processor(irqs: IrqsOff<'_>) -> Option<(&Active, &Processor)> {
    let active = ACTIVE.get(irqs)?;
    Some((active, active.processors.get(irqs.cpu().index())?))
}

impl Handler for Processor {
    fn fired(irqs: IrqsOff<'_>, _: usize) {
        if let Some((_, processor)) = this_processor(irqs) {
            processor.armed.store(NOT_ARMED, Relaxed);
            irqs.kick(irqs.cpu());
        }
    }
}

/// The real-time thread that this CPU runs next. `pull` brings one over from another run queue.
#[inline]
pub(crate) fn pick<'a>(
    irqs: IrqsOff<'a>,
    rival: Rival,
    pull: impl Fn(Thread<'_>) -> bool,
) -> Option<Thread<'a>> {
    overhead::stamp(irqs, event::PLUGIN_SCHED, Thread::current);
    let next = choose(irqs, rival, pull);
    overhead::stamp(irqs, event::PLUGIN_SCHED + 1, || {
        next.unwrap_or_else(Thread::current)
    });
    next
}

/// Only the way to a job that has just been linked is inlined, so that it needs few registers.
#[inline(always)]
fn choose<'a>(
    irqs: IrqsOff<'a>,
    rival: Rival,
    pull: impl Fn(Thread<'_>) -> bool,
) -> Option<Thread<'a>> {
    let (active, processor) = this_processor(irqs)?;
    let hosted = active.domain_of(irqs.cpu())?;
    if Thread::current().is_pinned() && keeps_pinned_thread(irqs, processor, rival) {
        return Some(Thread::current());
    }
    let may_run = rival != Rival::Stopper && !processor.reserve.is_due(rival);
    let choice = hosted.locked.with(irqs, |guarded| {
        trace::schedule::collect(irqs);
        let mut host = Host::new(irqs, active);
        let started = may_run.then(|| guarded.domain.start_linked(&mut host));
        match started.flatten() {
            Some((task, until)) => {
                processor.pick_again_at(until);
                Ok(thread_of(task, irqs))
            }
            None => Err(dispatch(irqs, active, hosted, guarded, may_run)),
        }
    });
    choice.map_or_else(|other| follow(irqs, other, rival, may_run, pull), Some)
}

/// Preempted now, a real-time thread could be linked to another CPU and never get there.
#[cold]
fn keeps_pinned_thread(irqs: IrqsOff<'_>, processor: &Processor, rival: Rival) -> bool {
    let current = Thread::current();
    let keeps =
        rival != Rival::Stopper && current.is_real_time() && current.is_queued_on(irqs.cpu());
    if keeps {
        processor.pick_again_at(Some(time::now() + RETRY));
    }
    keeps
}

#[inline(never)]
fn dispatch<'a>(
    irqs: IrqsOff<'a>,
    active: &Active,
    hosted: &HostedDomain,
    guarded: &mut Guarded,
    may_run: bool,
) -> Dispatch<Thread<'a>> {
    active.enter(irqs, hosted, guarded, |domain, host| {
        match domain.dispatch(may_run, host) {
            Dispatch::Idle if domain.has_ceiling() && may_run => gate::fill_gap(irqs, domain),
            choice => choice.map(|task| thread_of(task, irqs)),
        }
    })
}

/// Acts on the job model's choice, without the domain's lock.
#[inline(never)]
fn follow<'a>(
    irqs: IrqsOff<'a>,
    mut choice: Dispatch<Thread<'a>>,
    rival: Rival,
    may_run: bool,
    pull: impl Fn(Thread<'_>) -> bool,
) -> Option<Thread<'a>> {
    let (active, processor) = this_processor(irqs)?;
    loop {
        match choice {
            Dispatch::Run { task, until } => {
                processor.pick_again_at(until);
                return Some(task);
            }
            Dispatch::Fetch(thread) if pull(thread) => {
                let hosted = active.domain_of(irqs.cpu())?;
                choice = hosted.locked.with(irqs, |guarded| {
                    trace::schedule::collect(irqs);
                    dispatch(irqs, active, hosted, guarded, may_run)
                });
            }
            Dispatch::Fetch(_) | Dispatch::Idle => {
                processor.reserve.note_gap();
                // The waiting work may turn out to be none, and an idle CPU has no tick.
                let is_reserved = !may_run && rival != Rival::Stopper;
                processor.pick_again_at(is_reserved.then(|| time::now() + RESERVE_RETRY));
                return None;
            }
        }
    }
}

#[inline]
pub(crate) fn tick(irqs: IrqsOff<'_>, rival: Rival) {
    let Some((active, processor)) = this_processor(irqs) else {
        return;
    };
    overhead::stamp(irqs, event::PLUGIN_TICK, Thread::current);
    let is_real_time = Thread::current().is_real_time();
    processor.reserve.count_tick(is_real_time);
    if let Some(hosted) = active.domain_of(irqs.cpu()).filter(|_| is_real_time) {
        active.with_domain(irqs, hosted, |domain, host| domain.tick(host));
        if processor.reserve.is_due(rival) {
            irqs.kick(irqs.cpu());
        }
    }
    overhead::stamp(irqs, event::PLUGIN_TICK + 1, Thread::current);
}

/// The running thread has called `sched_yield`. A pick follows.
pub(crate) fn yielded(irqs: IrqsOff<'_>) {
    if let Some(page) = own_control_page(irqs) {
        overhead::syscall_in(irqs, page);
        page.sched.fetch_and(NP_DEPTH, Relaxed);
    }
    with_thread(irqs, Thread::current(), |domain, task, host| {
        domain.yielded(task, host);
    });
}

/// Another CPU has kicked this one. A pick follows, if there is a real-time task left.
pub(crate) fn kicked(irqs: IrqsOff<'_>) {
    trace::message::received(irqs);
    trace::schedule::collect(irqs);
    let Some((active, processor)) = this_processor(irqs) else {
        return;
    };
    for (word, domains) in processor.to_arm.iter().zip(active.domains.chunks(64)) {
        if word.load(Relaxed) != 0 {
            let asked = word.swap(0, Acquire);
            for hosted in domains
                .iter()
                .filter(|hosted| asked >> (hosted.index % 64) & 1 != 0)
            {
                active.with_domain(irqs, hosted, |_, _| {});
            }
        }
    }
}
