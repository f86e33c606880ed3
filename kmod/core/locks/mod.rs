// SPDX-License-Identifier: GPL-2.0

//! The requests that open, close, lock and unlock.

mod host;
mod names;

pub(crate) use names::Opened;

use crate::descriptors::{Object, Table};
use crate::scheduler::{self, gate};
use crate::sys::anchor::Anchor;
use crate::sys::cpu::{without_irqs, IrqsOff};
use crate::sys::thread::{self, own_control_page, Thread};
use crate::sys::{time, user};
use crate::trace::overhead;
use core::cell::Cell;
use host::Machine;
use kernel::prelude::*;
use litmus_abi::control::OpenArgs;
use litmus_abi::lock::{Protocol, MAX_DESCRIPTORS};
use litmus_abi::overhead::event;
use litmus_policy::locks::{Call, Misuse, Paused};
use litmus_policy::Cpu;

fn errno(misuse: Misuse) -> Error {
    match misuse {
        Misuse::NotRealTime | Misuse::OtherCpu => EPERM,
        Misuse::Nested | Misuse::Held => EBUSY,
        Misuse::NotHolder | Misuse::Unsupported | Misuse::NoPartition => EINVAL,
    }
}

pub(crate) fn open(args: OpenArgs) -> Result<usize> {
    let protocol = Protocol::from_number(args.protocol).ok_or(EINVAL)?;
    let anchor = Anchor::of_descriptor(args.fd)?;
    let table = Table::make_own()?;
    let free = (0..MAX_DESCRIPTORS).find(|&it| table.with(it, |_| ()).is_none());
    let descriptor = free.ok_or(ENOMEM)?;
    if !without_irqs(host::active_locks).has(protocol) {
        return Err(ENXIO);
    }
    let cpu = named_cpu(protocol, args.config);
    let opened = Opened::new(anchor, protocol, args.id, cpu)?;
    if protocol.takes_cpu() {
        if protocol != Protocol::Dflp && !Thread::current().is_real_time() {
            return Err(EPERM);
        } else if cpu? != opened.lock.cpu() {
            return Err(EINVAL);
        }
    }
    with_call(table, &opened, |call| call.open()).map_err(errno)?;
    table.descriptors[descriptor].set(Some(opened));
    Ok(descriptor)
}

fn named_cpu(protocol: Protocol, config: u64) -> Result<Option<Cpu>> {
    let number = match protocol {
        _ if !protocol.takes_cpu() => return Ok(None),
        Protocol::Pcp if config == 0 => Thread::current().params().cpu,
        _ => user::read(config as usize)?,
    };
    let cpu = Cpu::new(number.try_into().map_err(|_| EINVAL)?);
    without_irqs(|irqs| scheduler::with_cpu(irqs, cpu, |_, _| Some(cpu))).ok_or(EINVAL)
}

pub(crate) fn close(descriptor: u32) -> Result {
    let table = Table::own().ok_or(EINVAL)?;
    let slot = table.descriptors.get(descriptor as usize);
    let opened = slot.and_then(Cell::take).ok_or(EINVAL)?;
    // Most who close a lock do not hold it.
    let _ = give_up(table, &opened);
    Ok(())
}

/// The running thread exits.
pub(crate) fn close_all() {
    for descriptor in 0..MAX_DESCRIPTORS as u32 {
        // Most are not open.
        let _ = close(descriptor);
    }
}

pub(crate) fn lock(descriptor: u32) -> Result {
    traced(event::LOCK, descriptor, |table, object| {
        let mut is_first = true;
        loop {
            let outcome = with_call(table, object, |call| {
                if core::mem::take(&mut is_first) {
                    call.request()?;
                }
                call.attempt().inspect_err(|&paused| {
                    if paused == Paused::Suspended {
                        stamp(call.host.irqs, event::LOCK_SUSPEND);
                    }
                })
            });
            match outcome {
                Ok(()) => return Ok(()),
                Err(Paused::Failed(misuse)) => return Err(errno(misuse)),
                Err(Paused::Suspended) => await_cpu(),
            }
        }
    })
}

pub(crate) fn unlock(descriptor: u32) -> Result {
    traced(event::UNLOCK, descriptor, |table, object| {
        give_up(table, object)?;
        let (thread, lock) = (Thread::current(), &object.lock);
        // LITMUS^RT has to go there to unlock, and leaves such a thread there.
        let is_pinned = lock.name().protocol.has_local_ceiling() && !thread.is_real_time();
        if let Some(cpu) = lock.cpu().filter(|&cpu| is_pinned && cpu != thread.cpu()) {
            thread::pin_current(cpu);
        }
        Ok(())
    })
}

fn give_up(table: &Table, object: &Object) -> Result {
    let has_moved = with_call(table, object, |call| {
        let has_moved = call.unlock().map_err(errno)?;
        if has_moved {
            stamp(call.host.irqs, event::LOCK_SUSPEND);
        }
        Ok::<_, Error>(has_moved)
    });
    if has_moved? {
        await_cpu();
    }
    Ok(())
}

/// Returns once the job model has picked the thread again, or has let it go.
fn await_cpu() {
    time::reschedule_if_asked();
    without_irqs(|irqs| stamp(irqs, event::LOCK_RESUME));
}

fn with_call<R>(
    table: &Table,
    object: &Object,
    work: impl FnOnce(Call<'_, Machine<'_>>) -> R,
) -> R {
    gate::above_ceiling(|irqs| work(table.call(object, &Machine { irqs, object })))
}

/// Works on an open lock between a pair of overhead events.
fn traced(pair: u8, descriptor: u32, work: impl FnOnce(&Table, &Object) -> Result) -> Result {
    without_irqs(|irqs| {
        own_control_page(irqs).inspect(|page| overhead::syscall_in(irqs, page));
        stamp(irqs, pair);
    });
    let result =
        Table::own().and_then(|table| table.with(descriptor as usize, |it| work(table, it)));
    without_irqs(|irqs| {
        stamp(irqs, pair + 1);
        stamp(irqs, event::SYSCALL_OUT);
    });
    result.ok_or(EINVAL)?
}

fn stamp(irqs: IrqsOff<'_>, event: u8) {
    overhead::stamp(irqs, event, Thread::current);
}
