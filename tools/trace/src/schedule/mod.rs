//! Schedule records: decoded, merged into order of time, and gathered into jobs.

mod decode;
mod event;
mod job;
mod merge;
mod sorter;
mod summary;
mod survey;
mod tracker;

use std::collections::VecDeque;
use std::iter;
use std::sync::{mpsc, Arc};
use std::thread;

use litmus_abi::sched_trace::kind;

pub use decode::Layout;
use decode::{Decoder, Raw};
pub use event::{Event, Kind, Name, Param};
pub use job::{Completion, Job, Release};
use merge::Merge;
pub use summary::{ResponseTimes, Summary, TaskSummary};
use survey::{Survey, BLOCK};
pub use tracker::{Breaks, JobTracker, Task};

use crate::input::Input;
use crate::{ByteOrder, Result};

/// The order of the records without a time, which come before all others.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Untimed {
    /// By ascending PID.
    ByPid,
    /// Like any other tie.
    AsWritten,
}

/// The schedule records of a trace, which can be streamed any number of times.
#[derive(Clone, Debug)]
pub struct Schedule {
    inputs: Arc<[Arc<Input>]>,
    decoder: Decoder,
    survey: Arc<Survey>,
    synchronous_release: Option<u64>,
}

impl Schedule {
    pub(crate) fn survey(
        inputs: Vec<Arc<Input>>,
        order: Option<ByteOrder>,
        layout: Option<Layout>,
    ) -> Result<Self> {
        let heads = inputs.iter().flat_map(|input| input.head.as_chunks().0);
        let order = order.unwrap_or_else(|| decode::byte_order(heads));
        let mut decoder = Decoder::new(order, layout.unwrap_or(Layout::Current));
        let mut survey = Survey::of(&inputs, decoder)?;
        if layout.is_none() && survey.has_old_numbering() {
            decoder = Decoder::new(order, Layout::Of2008);
            survey = Survey::of(&inputs, decoder)?;
        }
        if survey.locks_are_stale {
            decoder = decoder.without_locks();
        }
        let mut schedule = Self {
            inputs: inputs.into(),
            decoder,
            synchronous_release: survey.announcement.map(|(_, at)| at),
            survey: Arc::new(survey),
        };
        if layout.is_none() && decoder.layout == Layout::Current && schedule.has_stale_times()? {
            schedule.decoder = Decoder::new(order, Layout::Of2012);
        }
        Ok(schedule)
    }

    /// Whether many early jobs state an impossible execution time. One stale value often looks
    /// plausible, so this is decided for the trace as a whole.
    fn has_stale_times(&self) -> Result<bool> {
        const SAMPLE: usize = 20_000;
        const SLACK: u64 = 1_000_000;
        let (mut judged, mut impossible) = (0, 0);
        let mut judge = |job: Job| {
            if let (Some(release), Some(end)) = (job.release, job.completion) {
                let span = end.time.saturating_sub(release.time).max(job.on_cpu);
                let stated = end.executed.unwrap_or(u64::MAX);
                let too_long = stated > span.saturating_add(SLACK);
                judged += 1;
                impossible += usize::from(too_long || stated == 0 && job.on_cpu > 0);
            }
        };
        let mut merge = Merge::new(self.clone(), Untimed::AsWritten);
        let (mut tracker, mut seen) = (JobTracker::new(), 0);
        while seen < SAMPLE {
            let batch = merge.next_batch()?;
            if batch.is_empty() {
                break;
            }
            seen += batch.len();
            batch.iter().for_each(|e| tracker.feed(e, &mut judge));
        }
        tracker.finish(&mut judge);
        Ok(impossible >= 2 && impossible * 5 > judged)
    }

    pub(crate) fn set_synchronous_release(&mut self, time: u64) {
        self.synchronous_release = Some(time);
    }

    /// The layout, as given or detected.
    pub fn layout(&self) -> Layout {
        self.decoder.layout
    }

    /// How many files there are, empty ones included.
    pub fn files(&self) -> usize {
        self.inputs.len()
    }

    /// How many records there are.
    pub fn records(&self) -> u64 {
        let records = |input: &Arc<Input>| input.size / size_of::<Raw>() as u64;
        self.inputs.iter().map(records).sum()
    }

    /// How many of them have no known type.
    pub fn invalid_records(&self) -> u64 {
        self.survey.invalid
    }

    /// Whether any of them is a [`Kind::Lock`].
    pub fn has_lock_events(&self) -> bool {
        self.decoder.reads_locks() && self.survey.lock_events > 0
    }

    /// When the task system was released: from `run.json`, or else the first SYS_RELEASE.
    pub fn synchronous_release(&self) -> Option<u64> {
        self.synchronous_release
    }

    /// The last moment that the trace has witnessed. A RELEASE may be dated later.
    pub fn end(&self) -> u64 {
        self.survey.end
    }

    /// The events in order of time, some thousands at once. Ties go to the file named first,
    /// then to the order within it. A thread of its own merges ahead of the caller.
    pub fn batches(&self, untimed: Untimed) -> impl Iterator<Item = Result<Vec<Event>>> {
        let mut merge = Merge::new(self.clone(), untimed);
        let (sender, receiver) = mpsc::sync_channel(4);
        let mut merging = Some(thread::spawn(move || loop {
            let batch = merge.next_batch();
            let failed = batch.is_err();
            if batch.as_ref().is_ok_and(Vec::is_empty) || sender.send(batch).is_err() || failed {
                break;
            }
        }));
        iter::from_fn(move || {
            receiver.recv().ok().or_else(|| {
                // A thread that died must not pass for the end of the trace.
                std::panic::resume_unwind(merging.take()?.join().err()?)
            })
        })
    }

    /// The same events one at a time, with NAME and PARAM by PID.
    pub fn events(&self) -> impl Iterator<Item = Result<Event>> {
        self.batches(Untimed::ByPid).flat_map(|batch| {
            let (events, error) = match batch {
                Ok(events) => (events, None),
                Err(error) => (Vec::new(), Some(Err(error))),
            };
            events.into_iter().map(Ok).chain(error)
        })
    }

    /// The events file after file, as they were written.
    pub fn unmerged(&self) -> impl Iterator<Item = Result<Vec<Event>>> + '_ {
        self.inputs.iter().flat_map(move |input| {
            let mut records = Vec::new();
            let firsts = (0..input.size / size_of::<Raw>() as u64).step_by(BLOCK);
            firsts.map(move |first| {
                input.records(first, BLOCK, &mut records)?;
                Ok(records.iter().map(|raw| self.decoder.decode(raw)).collect())
            })
        })
    }

    /// The tasks that have a NAME or a PARAM, by PID. It reads little more than those records.
    pub fn described_tasks(&self) -> Result<Vec<Task>> {
        let mut tracker = JobTracker::new();
        for event in self.events() {
            match event? {
                event if event.time() > 0 => break,
                event if event.code() <= kind::PARAM => tracker.feed(&event, &mut |_| {}),
                _ => {}
            }
        }
        Ok(tracker.tasks().to_vec())
    }

    /// Gives `take` every job, each task's in order. The tracker then knows the tasks and breaks.
    pub fn for_each_job(&self, mut take: impl FnMut(Job)) -> Result<JobTracker> {
        let mut tracker = JobTracker::new();
        for batch in self.batches(Untimed::ByPid) {
            batch?.iter().for_each(|e| tracker.feed(e, &mut take));
        }
        tracker.finish(&mut take);
        Ok(tracker)
    }

    /// Every job, each task's in order.
    pub fn jobs(&self) -> impl Iterator<Item = Result<Job>> {
        let mut batches = self.batches(Untimed::ByPid);
        let (mut tracker, mut jobs) = (Some(JobTracker::new()), VecDeque::new());
        iter::from_fn(move || {
            while jobs.is_empty() {
                let mut keep = |job| jobs.push_back(job);
                match (tracker.as_mut()?, batches.next()) {
                    (open, Some(Ok(batch))) => batch.iter().for_each(|e| open.feed(e, &mut keep)),
                    (_, Some(Err(error))) => return tracker.take().map(|_| Err(error)),
                    (_, None) => tracker.take()?.finish(&mut keep),
                }
            }
            jobs.pop_front().map(Ok)
        })
    }
}
