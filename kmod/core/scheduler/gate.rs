// SPDX-License-Identifier: GPL-2.0

//! A job behind an SRP ceiling finishes what it does inside Linux, and halts short of user mode.
//!
//! It may hold one of Linux's locks, or be next in line for one. If the holder of the SRP lock
//! slept on that, neither would run again, nor would any other task that needs the Linux lock.
//! The job model does not count this as execution: it gets only time that no job wants.

use super::{with_thread, Domain};
use crate::member::thread_of;
use crate::sys::cpu::{without_irqs, IrqsOff};
use crate::sys::thread::{self, Thread};
use litmus_policy::engine::Dispatch;

/// What a CPU does that has no job to run.
#[cold]
pub(super) fn fill_gap<'a>(irqs: IrqsOff<'a>, domain: &Domain) -> Dispatch<Thread<'a>> {
    let mut threads = domain.held_back().map(|task| thread_of(task, irqs));
    match threads.find(|thread| !thread.is_halted()) {
        Some(task) if task.gate(irqs) => Dispatch::Run { task, until: None },
        Some(thread) => Dispatch::Fetch(thread),
        None => Dispatch::Idle,
    }
}

/// Works with interrupts off, once no ceiling holds the running thread back.
pub(crate) fn above_ceiling<R>(work: impl FnOnce(IrqsOff<'_>) -> R) -> R {
    let mut work = Some(work);
    loop {
        match without_irqs(|irqs| Some(work.take_if(|_| !is_held_back(irqs))?(irqs))) {
            Some(result) => return result,
            None => thread::halt(),
        }
    }
}

fn is_held_back(irqs: IrqsOff<'_>) -> bool {
    let thread = Thread::current();
    thread.is_gated()
        && with_thread(irqs, thread, |domain, task, _| domain.is_held_back(task)) == Some(true)
}
