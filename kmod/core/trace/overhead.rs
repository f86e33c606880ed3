// SPDX-License-Identifier: GPL-2.0

//! A CPU's own overhead records: `/dev/litmus/ft_cpu_traceN`.

use super::device::Stream;
use crate::sys::cpu::{without_irqs, IrqsOff};
use crate::sys::events::is_event_enabled;
use crate::sys::published::Published;
use crate::sys::ring::Ring;
use crate::sys::thread::Thread;
use crate::sys::{parameter, time, user};
use core::sync::atomic::{AtomicU32, Ordering::Relaxed};
use kernel::prelude::*;
use litmus_abi::control::ControlPage;
use litmus_abi::overhead::{event, Record, TaskType};
use litmus_policy::engine::MAX_CPUS;
use litmus_policy::{Cpu, Duration};

/// The writing end of a Feather-Trace buffer. Its counters outlive each recording.
#[repr(align(64))]
pub(super) struct Writer {
    pub(super) ring: Published<Ring<Record>>,
    seq_no: AtomicU32,
    /// The CPU's interrupt count at the previous record.
    interrupts: AtomicU32,
}

static WRITERS: [Writer; MAX_CPUS] = [const { Writer::new() }; MAX_CPUS];

impl Writer {
    pub(super) const fn new() -> Self {
        Self {
            ring: Published::new(),
            seq_no: AtomicU32::new(0),
            interrupts: AtomicU32::new(0),
        }
    }

    /// How many interrupts lie between the previous record and one made at this count.
    #[inline]
    pub(super) fn interrupts_until(&self, count: u32) -> u32 {
        let previous = self.interrupts.load(Relaxed);
        self.interrupts.store(count, Relaxed);
        count.wrapping_sub(previous)
    }

    #[inline(always)]
    pub(super) fn push(&self, irqs: IrqsOff<'_>, record: Record) {
        if let Some(ring) = self.ring.get(irqs) {
            let seq_no = self.seq_no.load(Relaxed);
            self.seq_no.store(seq_no.wrapping_add(1), Relaxed);
            ring.push(
                irqs,
                Record {
                    seq_no,
                    cpu: irqs.cpu().number(),
                    padding: 0,
                    ..record
                },
            );
        }
    }
}

#[inline(always)]
fn write(irqs: IrqsOff<'_>, record: Record) {
    let writer = &WRITERS[irqs.cpu().index()];
    if writer.interrupts.load(Relaxed) == irqs.interrupts() {
        writer.push(irqs, record);
    } else {
        write_after_interrupt(irqs, record.stamp, record.event, record.flags);
    }
}

/// It takes the fields singly, so that the common way need not build the record in memory.
#[cold]
#[inline(never)]
fn write_after_interrupt(irqs: IrqsOff<'_>, stamp: u64, event: u8, flags: u8) {
    let writer = &WRITERS[irqs.cpu().index()];
    let record = Record {
        stamp,
        event,
        flags,
        ..Record::default()
    };
    writer.push(
        irqs,
        record.with_interrupts(writer.interrupts_until(irqs.interrupts())),
    );
}

/// A record about a thread, at the present time.
#[inline]
pub(super) fn about(event: u8, thread: Thread<'_>) -> Record {
    let task_type = if thread.is_real_time() {
        TaskType::RealTime
    } else {
        TaskType::BestEffort
    };
    Record::new(event, time::cycles(), thread.pid() as u16, task_type)
}

/// Writes an event about a thread, if it is enabled.
#[inline(always)]
pub(crate) fn stamp<'a>(irqs: IrqsOff<'_>, event: u8, thread: impl FnOnce() -> Thread<'a>) {
    if is_event_enabled(event) {
        stamp_enabled(irqs, event, thread());
    }
}

#[cold]
fn stamp_enabled(irqs: IrqsOff<'_>, event: u8, thread: Thread<'_>) {
    write(irqs, about(event, thread));
}

/// Writes an event of one of the hooks in Linux, which has found it enabled.
#[inline(always)]
pub(crate) fn stamp_for_linux(irqs: IrqsOff<'_>, event: u8, thread: Thread<'_>) {
    let mut record = about(event, thread);
    if event == event::SCHED {
        record.flags = TaskType::Unknown as u8;
    }
    write(irqs, record);
}

/// Writes an event of a timer's handler, which works for real-time tasks whoever it interrupts.
#[inline]
pub(crate) fn stamp_timer(irqs: IrqsOff<'_>, event: u8) {
    if is_event_enabled(event) {
        write(
            irqs,
            Record {
                flags: TaskType::RealTime as u8,
                ..about(event, Thread::current())
            },
        );
    }
}

#[inline]
pub(crate) fn latency(irqs: IrqsOff<'_>, event: u8, latency: Duration) {
    if is_event_enabled(event) {
        write(
            irqs,
            Record::new(event, latency.as_nanos(), 0, TaskType::RealTime),
        );
    }
}

/// Writes SYSCALL_IN from what the running thread has noted in its page before the call.
pub(crate) fn syscall_in(irqs: IrqsOff<'_>, page: &ControlPage) {
    let thread = Thread::current();
    if is_event_enabled(event::SYSCALL_IN) {
        let now = about(event::SYSCALL_IN, thread);
        write(
            irqs,
            Record::new(
                now.event,
                page.ts_syscall_start.load(Relaxed),
                now.pid(),
                now.task_type(),
            ),
        );
    }
    if is_event_enabled(event::SYSCALL_IN + 1) {
        let interrupts = page
            .irq_count
            .load(Relaxed)
            .wrapping_sub(page.irq_syscall_start.load(Relaxed));
        let record = about(event::SYSCALL_IN + 1, thread).with_interrupts(interrupts as u32);
        WRITERS[irqs.cpu().index()].push(irqs, record);
    }
}

pub(super) struct Overhead;

impl Stream for Overhead {
    const NAME: &'static str = "ft_cpu_trace";
    type Record = Record;

    fn capacity() -> u32 {
        parameter::ft_cpu_trace_records()
    }

    fn outlet(cpu: Cpu) -> &'static Published<Ring<Record>> {
        &WRITERS[cpu.index()].ring
    }

    /// Takes records from user space, for the CPU that the caller is on.
    fn write(address: usize, length: usize) -> Result<usize> {
        if length % Record::SIZE != 0 {
            return Err(EINVAL);
        }
        for offset in (0..length).step_by(Record::SIZE) {
            let record: Record = user::read(address.wrapping_add(offset))?;
            without_irqs(|irqs| write(irqs, record.with_interrupts(0)));
        }
        Ok(length)
    }
}
