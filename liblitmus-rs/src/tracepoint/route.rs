//! The fast path: from a tracepoint to the rings.
//!
//! A thread may be preempted in here for any length of time, and tells nobody that it is here. So a
//! [`Route`] or a [`Buffer`] is never changed or freed: it is replaced, and a buffer's memory is
//! swapped for blank pages when its session ends.

use super::lock::holders_patience;
use super::sys::{self, Leaked, Shared, Slot};
use super::Value;
use litmus_events::filter::{Bound, Context, Values};
use litmus_events::message::BufferOptions;
use litmus_events::ring::{Refusal, Ring};
use litmus_events::Field;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::atomic::{AtomicBool, AtomicU64};
use std::time::{Duration, Instant};

/// A tracepoint's state: a pointer that is null while it is off. C programs test it themselves.
#[repr(transparent)]
#[derive(Default)]
pub struct Tracepoint(pub(super) Slot<Route>);

impl Tracepoint {
    /// One that is off.
    pub const fn new() -> Self {
        Self(Slot::empty())
    }

    /// Whether any session records it.
    #[inline(always)]
    pub fn is_enabled(&self) -> bool {
        self.0.is_set()
    }

    /// Records an event wherever it is wanted.
    #[inline]
    pub fn emit(&self, values: &[Value]) {
        if let Some(route) = self.0.get() {
            route.emit(values);
        }
    }
}

/// The rings of one channel.
pub(super) struct Buffer {
    pub id: u64,
    options: BufferOptions,
    memory: Leaked,
    rings: Vec<Ring<'static>>,
    is_closed: AtomicBool,
}

impl Buffer {
    pub fn new(id: u64, options: BufferOptions, memory: Shared) -> &'static Self {
        let (memory, geometry) = (memory.leak(), options.geometry);
        let ring = |index| geometry.ring(memory.words(), index);
        let rings = (0..geometry.rings as usize).map(ring).collect();
        Box::leak(Box::new(Self {
            id,
            options,
            memory,
            rings,
            is_closed: false.into(),
        }))
    }

    pub fn close(&self) {
        self.is_closed.store(true, Relaxed);
        self.memory.blank();
    }

    #[inline(always)]
    fn write(&self, event: u16, words: usize, fill: impl Fn(&[AtomicU64]) + Copy) {
        if let Err(refusal) = self.try_write(event, words, fill) {
            self.wait_or_discard(refusal, &|| self.try_write(event, words, fill));
        }
    }

    #[inline(always)]
    fn try_write(
        &self,
        event: u16,
        words: usize,
        fill: impl Fn(&[AtomicU64]),
    ) -> Result<(), Refusal> {
        let clock = || match self.options.counts_cycles {
            true => crate::sys::cycles(),
            false => sys::monotonic(),
        };
        let extra = usize::from(self.options.names_thread);
        self.ring().write(event, extra + words, clock, |record| {
            if self.options.names_thread {
                record[0].store(sys::job::number() << 32 | sys::thread_id(), Relaxed);
            }
            fill(&record[extra..]);
        })
    }

    #[inline(always)]
    fn ring(&self) -> &Ring<'static> {
        self.rings.get(sys::cpu()).unwrap_or(&self.rings[0])
    }

    #[cold]
    fn wait_or_discard(&self, refusal: Refusal, retry: &dyn Fn() -> Result<(), Refusal>) {
        const NAP: Duration = Duration::from_micros(200);
        if refusal == Refusal::Full && self.options.patience > 0 {
            let (start, patience) = (Instant::now(), Duration::from_micros(self.options.patience));
            let patience = holders_patience().map_or(patience, |most| most.min(patience));
            while let Some(left) = patience.checked_sub(start.elapsed()) {
                if self.is_closed.load(Relaxed) {
                    return;
                }
                sys::keeping_errno(|| std::thread::sleep(left.min(NAP)));
                if retry().is_ok() {
                    return;
                }
            }
        }
        self.ring().discard();
    }
}

/// How a field is put into a record.
#[derive(Clone, Copy, PartialEq)]
enum Shape {
    Word,
    Bytes,
    Absent,
}

/// Where one tracepoint's events go.
pub(super) struct Route {
    event: u16,
    shapes: Vec<Shape>,
    is_all_words: bool,
    /// Each with the filters of which an event must pass one, if there are any.
    targets: Vec<(&'static Buffer, Vec<Bound>)>,
    process: (u32, String),
}

impl Route {
    pub fn new(
        event: u16,
        fields: &[Field],
        targets: Vec<(&'static Buffer, Vec<Bound>)>,
        process: (u32, String),
    ) -> &'static Self {
        let shape = |field: &Field| match (field.written, field.ty.is_scalar()) {
            (false, _) => Shape::Absent,
            (true, true) => Shape::Word,
            (true, false) => Shape::Bytes,
        };
        let shapes: Vec<_> = fields.iter().map(shape).collect();
        let is_all_words = shapes.iter().all(|&shape| shape == Shape::Word);
        Box::leak(Box::new(Self {
            event,
            shapes,
            is_all_words,
            targets,
            process,
        }))
    }

    #[inline(never)]
    fn emit(&self, values: &[Value]) {
        match &self.targets[..] {
            [(buffer, filters)] if filters.is_empty() && self.is_all_words => {
                // The daemon notices if the count of values is wrong.
                buffer.write(self.event, values.len(), |record| {
                    for (word, value) in record.iter().zip(values) {
                        word.store(value.word(), Relaxed);
                    }
                });
            }
            _ => self.emit_to(values, &|_| true),
        }
    }

    /// Records an event in those of its buffers whose id is `wanted`.
    #[inline(never)]
    pub fn emit_to(&self, values: &[Value], wanted: &dyn Fn(u64) -> bool) {
        let size = |(shape, value): (&Shape, &Value)| match shape {
            Shape::Word => 1,
            Shape::Bytes => 1 + value.bytes().len().div_ceil(8),
            Shape::Absent => 0,
        };
        let words = self.shapes.iter().zip(values).map(size).sum();
        let event = Candidate {
            route: self,
            values,
        };
        for (buffer, filters) in self.targets.iter().filter(|target| wanted(target.0.id)) {
            if values.len() != self.shapes.len() {
                buffer.ring().discard();
            } else if filters.is_empty() || filters.iter().any(|filter| filter.accepts(&event)) {
                buffer.write(self.event, words, |record| self.fill(record, values));
            }
        }
    }

    fn fill(&self, record: &[AtomicU64], values: &[Value]) {
        let mut places = record.iter();
        let mut put = |word| places.next().map_or((), |place| place.store(word, Relaxed));
        for (shape, value) in self.shapes.iter().zip(values) {
            match shape {
                Shape::Word => put(value.word()),
                Shape::Bytes => {
                    let mut bytes = value.bytes();
                    put(bytes.len() as u64);
                    while let Some((word, rest)) = bytes.split_first_chunk() {
                        put(u64::from_le_bytes(*word));
                        bytes = rest;
                    }
                    if !bytes.is_empty() {
                        put(bytes
                            .iter()
                            .rfold(0, |word, &byte| word << 8 | u64::from(byte)));
                    }
                }
                Shape::Absent => {}
            }
        }
    }
}

/// An event before the filters.
struct Candidate<'a> {
    route: &'a Route,
    values: &'a [Value<'a>],
}

impl Values for Candidate<'_> {
    fn word(&self, field: usize) -> u64 {
        self.values[field].word()
    }

    fn bytes(&self, field: usize) -> &[u8] {
        self.values[field].bytes()
    }

    fn context(&self, context: Context) -> u64 {
        match context {
            Context::Pid | Context::ProcessName => self.route.process.0.into(),
            Context::Tid => sys::thread_id(),
            Context::Cpu => sys::cpu() as u64,
            Context::Job => sys::job::number(),
        }
    }

    fn process_name(&self) -> &[u8] {
        self.route.process.1.as_bytes()
    }
}
