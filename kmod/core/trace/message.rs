// SPDX-License-Identifier: GPL-2.0

//! The overhead of messages between CPUs: `/dev/litmus/ft_msg_traceN`.
//!
//! The receiver writes both ends of a pair, the start from a note that the sender has left.

use super::device::Stream;
use super::mailbox::Mailbox;
use super::overhead::{about, Writer};
use super::TRACING;
use crate::sys::cpu::{self, without_irqs, IrqsOff};
use crate::sys::events::is_event_enabled;
use crate::sys::published::Published;
use crate::sys::ring::Ring;
use crate::sys::thread::Thread;
use crate::sys::{parameter, time};
use core::sync::atomic::{AtomicI64, Ordering::Relaxed};
use kernel::prelude::*;
use litmus_abi::overhead::{event, Record};
use litmus_policy::engine::MAX_CPUS;
use litmus_policy::Cpu;

const START: u8 = event::SEND_RESCHED;
const END: u8 = START + 1;
const CALIBRATION_SAMPLES: usize = 10;

struct Receiver {
    writer: Writer,
    /// The start record's stamp and flags, and the receiver's interrupt count at that time.
    sent: Mailbox<3>,
}

static RECEIVERS: [Receiver; MAX_CPUS] = [const {
    Receiver {
        writer: Writer::new(),
        sent: Mailbox::new(),
    }
}; MAX_CPUS];

/// What to add to one CPU's cycle counter to get another's.
pub(super) struct Offsets(KVVec<AtomicI64>);

impl Offsets {
    pub(super) fn new() -> Result<Self> {
        let pairs = cpu::count() * cpu::count();
        let mut offsets = KVVec::with_capacity(pairs, GFP_KERNEL)?;
        for _ in 0..pairs {
            offsets.push(AtomicI64::new(0), GFP_KERNEL)?;
        }
        Ok(Self(offsets))
    }

    fn between(&self, from: Cpu, to: Cpu) -> Option<&AtomicI64> {
        self.0.get(from.index() * cpu::count() + to.index())
    }
}

/// This CPU is about to kick another.
#[inline(never)]
pub(crate) fn sending(irqs: IrqsOff<'_>, to: Cpu) {
    if !is_event_enabled(START) && !is_event_enabled(END) {
        return;
    }
    RECEIVERS[to.index()].sent.put(|| {
        let offset = TRACING
            .get()
            .ok()
            .and_then(|tracing| tracing.offsets.between(irqs.cpu(), to));
        let here = about(START, Thread::current());
        let time = here
            .timestamp()
            .wrapping_add_signed(offset.map_or(0, |offset| offset.load(Relaxed)));
        let there = Record::new(START, time, here.pid(), here.task_type());
        [there.stamp, there.flags.into(), cpu::interrupts(to).into()]
    });
}

/// A kick has arrived.
#[inline]
pub(crate) fn received(irqs: IrqsOff<'_>) {
    let Receiver { writer, sent } = &RECEIVERS[irqs.cpu().index()];
    let Some([stamp, flags, interrupts]) = sent.take() else {
        return;
    };
    let end = about(END, Thread::current());
    let before = writer.interrupts_until(interrupts as u32);
    let between = writer.interrupts_until(irqs.interrupts());
    if is_event_enabled(START) {
        let start = Record {
            stamp,
            flags: flags as u8,
            event: START,
            ..Record::default()
        };
        writer.push(irqs, start.with_interrupts(before));
    }
    if is_event_enabled(END) {
        // The kick's own interrupt has disturbed nothing.
        writer.push(irqs, end.with_interrupts(between.saturating_sub(1)));
    }
}

/// Measures an offset from the quickest of several round trips (Cristian's method).
fn measure_offset(from: Cpu, to: Cpu) -> Option<i64> {
    let read_here = || without_irqs(|irqs| (irqs.cpu() == from).then(time::cycles));
    let round_trip = |_| {
        let (before, mut there) = (read_here()?, 0);
        cpu::run_on(to, |_| there = time::cycles()).ok()?;
        Some((
            read_here()?.wrapping_sub(before) as i64,
            there.wrapping_sub(before) as i64,
        ))
    };
    let (length, there) = (0..CALIBRATION_SAMPLES).filter_map(round_trip).min()?;
    // Counters that may well agree are taken to: a guess would only add the trip's asymmetry.
    Some(if (0..=length).contains(&there) {
        0
    } else {
        there.wrapping_sub(length / 2)
    })
}

pub(super) struct Message;

impl Stream for Message {
    const NAME: &'static str = "ft_msg_trace";
    type Record = Record;

    fn capacity() -> u32 {
        parameter::ft_msg_trace_records()
    }

    fn outlet(cpu: Cpu) -> &'static Published<Ring<Record>> {
        &RECEIVERS[cpu.index()].writer.ring
    }

    fn calibrate(verbose: bool) -> Result {
        let offsets = &TRACING.get()?.offsets;
        let from = without_irqs(|irqs| irqs.cpu());
        for to in cpu::online().map(Cpu::new).filter(|&to| to != from) {
            if let Some((stored, offset)) = offsets.between(from, to).zip(measure_offset(from, to))
            {
                stored.store(offset, Relaxed);
                if verbose {
                    pr_info!(
                        "the cycle counter of CPU {to} is {offset} ahead of that of CPU {from}\n"
                    );
                }
            }
        }
        Ok(())
    }
}
