//! Finds the end of each start, and decides whether the two make a sample.

use std::ops::AddAssign;

use litmus_abi::overhead::{event, TaskType};

use super::file::STRETCH;
use super::{Layout, Reader, Stamp};

/// What ties an end to its start.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Matching {
    /// The CPU, for events within the kernel.
    ByCpu,
    /// The thread, for system calls, which may suspend and migrate.
    ByPid,
}

/// The rules by which one event's records become samples.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct Pairing {
    /// The ID of the start, or of a single value.
    pub event: u8,
    /// What ties an end to its start.
    pub matching: Matching,
    /// By CPU: drop pairs with other records of their CPU in between.
    pub reject_interleaved: bool,
    /// By PID: pass over the thread's other records within this many of a step's origin.
    pub tolerance: u64,
    /// Keep samples that an interrupt hit.
    pub keep_interrupted: bool,
    /// By CPU: keep samples that involve no real-time task.
    pub keep_best_effort: bool,
    /// Leave out this CPU.
    pub avoid_cpu: Option<u32>,
    /// Use only this CPU.
    pub only_cpu: Option<u32>,
    /// Pass over the records before this index.
    pub first: u64,
    /// By PID: pass over all that the scheduler records of a thread while its lock call sleeps.
    /// `ft2csv` allows only one SCHED pair there, as upstream's does.
    pub(super) ignores_scheduler_in_sleep: bool,
    has_pids: bool,
}

/// One measurement.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Sample {
    /// The index in the file of its first record.
    pub index: u64,
    /// The cycle counter at its start; 0 for a latency.
    pub start: u64,
    /// The cycle counter at its end; 0 for a latency.
    pub end: u64,
    /// Cycles without suspensions, or a latency in nanoseconds.
    pub value: u64,
}

/// What became of the starts. Each is in exactly one of the fields up to `non_real_time`.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Counts {
    /// It became a sample.
    pub complete: u64,
    /// Its CPU was not wanted.
    pub avoided: u64,
    /// Records were lost before its end.
    pub at_gap: u64,
    /// The file ended, or another record came in the place of its end.
    pub unmatched: u64,
    /// Its end is not later than it.
    pub backwards: u64,
    /// An interrupt shows in its end or, by PID, anywhere on the way.
    pub interrupted: u64,
    /// By CPU: an interrupt shows in a record before its end.
    pub interrupted_between: u64,
    /// No real-time task was involved.
    pub non_real_time: u64,
    /// The records passed over between starts and their ends.
    pub interleaved_records: u64,
    /// The interrupts of the kind `interrupted`, whether or not they cost a sample.
    pub interrupts: u64,
}

impl Counts {
    /// The starts that have no usable end.
    pub fn incomplete(&self) -> u64 {
        self.at_gap + self.unmatched + self.backwards
    }
}

impl AddAssign for Counts {
    fn add_assign(&mut self, other: Self) {
        self.complete += other.complete;
        self.avoided += other.avoided;
        self.at_gap += other.at_gap;
        self.unmatched += other.unmatched;
        self.backwards += other.backwards;
        self.interrupted += other.interrupted;
        self.interrupted_between += other.interrupted_between;
        self.non_real_time += other.non_real_time;
        self.interleaved_records += other.interleaved_records;
        self.interrupts += other.interrupts;
    }
}

/// Whether an event's samples matter even when no real-time task is on the CPU.
pub fn keeps_best_effort(id: u8) -> bool {
    [
        event::SEND_RESCHED,
        event::SEND_XCALL,
        event::QUANTUM_BOUNDARY,
    ]
    .contains(&id)
}

/// Counts a start as dropped.
#[inline]
fn lose<T>(cause: &mut u64) -> Option<T> {
    *cause += 1;
    None
}

impl Pairing {
    /// The usual rules for an event.
    pub fn new(event: u8, layout: Layout) -> Self {
        let has_pids = layout == Layout::Current;
        Self {
            event,
            matching: match event < event::SCHED && has_pids {
                true => Matching::ByPid,
                false => Matching::ByCpu,
            },
            reject_interleaved: false,
            tolerance: 0,
            keep_interrupted: false,
            keep_best_effort: false,
            avoid_cpu: None,
            only_cpu: None,
            first: 0,
            ignores_scheduler_in_sleep: false,
            has_pids,
        }
    }

    /// Gives `take` the samples that start in the reader's piece, in the order of their starts.
    #[inline]
    pub fn samples(&self, reader: &mut Reader<'_>, mut take: impl FnMut(Sample)) -> Counts {
        let mut counts = Counts::default();
        let (range, mut places) = (reader.range(), [0; STRETCH]);
        for first in (range.start.max(self.first)..range.end).step_by(STRETCH) {
            for &distance in reader.places_of(self.event, first, &mut places) {
                if let Some(sample) = self.judge(reader, first + u64::from(distance), &mut counts) {
                    take(sample);
                }
            }
        }
        counts
    }

    /// The sample that starts at `index`, if it is one.
    #[inline(always)]
    pub(super) fn judge(
        &self,
        reader: &mut Reader<'_>,
        index: u64,
        counts: &mut Counts,
    ) -> Option<Sample> {
        let start = reader.get(index)?;
        let cpu = u32::from(start.cpu());
        if self.avoid_cpu == Some(cpu) || self.only_cpu.is_some_and(|only| only != cpu) {
            return lose(&mut counts.avoided);
        }
        let mut walk = Walk {
            reader,
            counts,
            index,
            at: start,
        };
        let (start, end, value) = if !start.is_value() {
            let value = match self.matching {
                Matching::ByCpu => self.by_cpu(&mut walk)?,
                Matching::ByPid => {
                    // A walk of its own lets the other, hotter one stay in registers.
                    let mut own = Walk {
                        reader: walk.reader,
                        counts: walk.counts,
                        ..walk
                    };
                    let value = self.by_pid(&mut own)?;
                    walk.at = own.at;
                    value
                }
            };
            (start.time(), walk.at.time(), value)
        } else if start.task_type() == TaskType::RealTime {
            (0, 0, start.time())
        } else {
            return lose(&mut counts.non_real_time);
        };
        counts.complete += 1;
        Some(Sample {
            index,
            start,
            end,
            value,
        })
    }

    #[inline(always)]
    fn by_cpu(&self, walk: &mut Walk<'_, '_>) -> Option<u64> {
        let (start, mut passed) = (walk.at, 0);
        let end = loop {
            let next = walk.advance()?;
            if next.cpu() != start.cpu() {
                continue;
            }
            if next.event() == self.event + 1 {
                break next;
            }
            // Without PIDs, a call that went to sleep cannot be told from the next one.
            let is_lost =
                !self.has_pids && self.event == event::LOCK && next.event() == event::LOCK_SUSPEND;
            if next.event() == self.event || self.reject_interleaved || is_lost {
                return lose(&mut walk.counts.unmatched);
            }
            if next.interrupted() && !self.keep_interrupted {
                return lose(&mut walk.counts.interrupted_between);
            }
            passed += 1;
        };
        walk.counts.interleaved_records += passed;
        self.note_interrupt(&end, walk.counts)?;
        let cycles = end.since(&start).filter(|&cycles| cycles > 0);
        let cycles = cycles.or_else(|| lose(&mut walk.counts.backwards))?;
        let is_real_time = |stamp: Stamp| stamp.task_type() == TaskType::RealTime;
        match is_real_time(start) | is_real_time(end) | self.keep_best_effort {
            true => Some(cycles),
            false => lose(&mut walk.counts.non_real_time),
        }
    }

    fn by_pid(&self, walk: &mut Walk<'_, '_>) -> Option<u64> {
        let end = self.event + 1;
        if self.event < event::LOCK || self.tolerance != 0 {
            let cycles = Some(self.step(walk, &[end], true)?).filter(|&cycles| cycles > 0);
            return cycles.or_else(|| lose(&mut walk.counts.backwards));
        }
        let mut total: u64 = 0;
        loop {
            total = total.saturating_add(self.step(walk, &[end, event::LOCK_SUSPEND], true)?);
            if walk.at.event() == end {
                return Some(total);
            }
            if self.ignores_scheduler_in_sleep {
                walk.sleep()?;
                continue;
            }
            self.step(walk, &[event::LOCK_RESUME, event::SCHED], false)?;
            if walk.at.event() == event::SCHED {
                let asleep = walk.at;
                self.step(walk, &[event::SCHED + 1], false)?;
                // The resumption is compared with SCHED_START, not with SCHED_END.
                self.seek(walk, &[event::LOCK_RESUME], false)?;
                (walk.at.since(&asleep)).or_else(|| lose(&mut walk.counts.backwards))?;
            }
        }
    }

    /// Goes to the thread's next record, and returns the cycles that have passed.
    fn step(&self, walk: &mut Walk<'_, '_>, wanted: &[u8], timed: bool) -> Option<u64> {
        let origin = walk.at;
        self.seek(walk, wanted, timed)?;
        (walk.at.since(&origin)).or_else(|| lose(&mut walk.counts.backwards))
    }

    fn seek(&self, walk: &mut Walk<'_, '_>, wanted: &[u8], timed: bool) -> Option<()> {
        let (origin, origin_index) = (walk.at, walk.index);
        loop {
            let next = walk.advance()?;
            if timed && next.cpu() == origin.cpu() {
                self.note_interrupt(&next, walk.counts)?;
            }
            if next.pid() == origin.pid() {
                if wanted.contains(&next.event()) {
                    return Some(());
                }
                if walk.index - origin_index > self.tolerance {
                    return lose(&mut walk.counts.unmatched);
                }
            }
        }
    }

    #[inline]
    fn note_interrupt(&self, stamp: &Stamp, counts: &mut Counts) -> Option<()> {
        counts.interrupts += u64::from(stamp.interrupted());
        match stamp.interrupted() && !self.keep_interrupted {
            true => lose(&mut counts.interrupted),
            false => Some(()),
        }
    }
}

/// The way from a start towards its end.
struct Walk<'a, 'file> {
    reader: &'a mut Reader<'file>,
    counts: &'a mut Counts,
    index: u64,
    at: Stamp,
}

impl Walk<'_, '_> {
    /// Goes from a LOCK_SUSPEND to the thread's LOCK_RESUME.
    fn sleep(&mut self) -> Option<()> {
        let pid = self.at.pid();
        loop {
            let next = self.advance()?;
            match next.event() {
                _ if next.pid() != pid => {}
                event::LOCK_RESUME => return Some(()),
                event::SCHED.. => {}
                _ => return lose(&mut self.counts.unmatched),
            }
        }
    }

    #[inline(always)]
    fn advance(&mut self) -> Option<Stamp> {
        self.index += 1;
        match self.reader.get(self.index) {
            None => lose(&mut self.counts.unmatched),
            Some(next) if !next.follows(&self.at) => lose(&mut self.counts.at_gap),
            Some(next) => {
                self.at = next;
                Some(next)
            }
        }
    }
}
