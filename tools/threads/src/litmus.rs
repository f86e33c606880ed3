//! LITMUS^RT's schedule records, as a source. They tell jobs apart, so each job is one cycle.

use std::collections::{HashMap, VecDeque};
use std::iter::Peekable;
use std::ops::Range;

use litmus_trace::schedule::{self, JobTracker, Kind as Record};
use litmus_trace::Trace;

use crate::bounds::Policy;
use crate::{Event, EventsGenerator, Facts, Kind, Name, Result, Source};

type Records = Box<dyn Iterator<Item = Result<schedule::Event>>>;

pub(crate) struct Litmus {
    records: Peekable<Records>,
    /// The records of one instant.
    instant: Vec<schedule::Event>,
    tasks: HashMap<u16, Task>,
    is_edf: bool,
    /// Jobs outside it set a task up, or take it down.
    span: Range<u64>,
    /// The last moment that the trace has witnessed. A RELEASE may be dated later.
    end: u64,
    ready: VecDeque<Event>,
    /// Finds the breaks that give lost records away. It is gone at the end.
    tracker: Option<JobTracker>,
    lacks_records: bool,
    warnings: Vec<String>,
}

struct Task {
    /// What its events have in common.
    template: Event,
    /// The CPU that it is on.
    running: Option<u8>,
    /// The job that is its cycle.
    open: Option<u32>,
    /// The greatest number of a job that has been opened, or is passed over.
    last: Option<u32>,
    /// The jobs that are released and wait for their turn, with their release and deadline.
    released: VecDeque<(u32, u64, u64)>,
    period: Option<u64>,
    /// The release and the deadline of the last job that was opened.
    times: Option<(u64, u64)>,
}

impl Litmus {
    pub fn open(trace: &Trace) -> Result<Source> {
        let schedule = trace.schedule()?;
        let policy = match trace.plugin().map(str::to_uppercase).as_deref() {
            Some("DEMO" | "PSN-EDF" | "GSN-EDF" | "C-EDF") => Some(Policy::Edf),
            Some("P-FP") => Some(Policy::FixedPriority),
            _ => None,
        };
        let described = trace.run().map_or(&[][..], |run| &run.tasks);
        let task = |it: &litmus_trace::run::Task| {
            let mut task = Task::new(it.pid);
            task.template.cpu = u16::try_from(it.cpu).ok();
            let priority = it.priority.unwrap_or(litmus_abi::task::LOWEST_PRIORITY);
            let is_ranked = policy == Some(Policy::FixedPriority) || it.priority.is_some();
            task.template.priority = i32::try_from(priority)
                .ok()
                .filter(|_| is_ranked)
                .map(|it| -it);
            task.period = Some(it.period);
            (it.pid as u16, task)
        };
        let records: Records = Box::new(schedule.events());
        let events = Self {
            records: records.peekable(),
            instant: Vec::new(),
            tasks: described.iter().map(task).collect(),
            is_edf: policy == Some(Policy::Edf),
            span: trace.experiment(&schedule),
            end: schedule.end(),
            ready: VecDeque::new(),
            tracker: Some(JobTracker::new()),
            lacks_records: trace.lacks_schedule_records(),
            warnings: trace.warnings().to_vec(),
        };
        let facts = Facts {
            policy,
            is_litmus: true,
            names: (described.iter().map(|it| (it.pid, it.name.clone()))).collect(),
        };
        Ok(Source {
            events: Box::new(events),
            facts,
        })
    }

    /// Translates the records of the next instant, and tells whether there were any.
    fn advance(&mut self) -> Result<bool> {
        let Some(first) = self.records.next().transpose()? else {
            return Ok(false);
        };
        let mut instant = std::mem::take(&mut self.instant);
        instant.push(first);
        let is_tied = |next: &Result<schedule::Event>| {
            next.as_ref().is_ok_and(|it| it.time() == first.time())
        };
        while let Some(record) = self.records.next_if(is_tied) {
            instant.push(record?);
        }
        if let Some(tracker) = &mut self.tracker {
            instant.iter().for_each(|it| tracker.feed(it, &mut drop));
        }
        // Ties between files are in no causal order, and a job must be released before it runs.
        instant.sort_by_key(|it| !matches!(it.kind(), Record::Release { .. }));
        for record in instant
            .drain(..)
            .filter(|it| it.pid() != 0 && it.time() <= self.end)
        {
            let task =
                (self.tasks.entry(record.pid())).or_insert_with(|| Task::new(record.pid().into()));
            task.template.time = record.time();
            let mut step = Step {
                task,
                out: &mut self.ready,
                is_edf: self.is_edf,
            };
            step.take(&record, &self.span);
        }
        self.instant = instant;
        Ok(true)
    }
}

impl EventsGenerator for Litmus {
    fn next_event(&mut self) -> Result<Option<Event>> {
        while self.ready.is_empty() {
            if !self.advance()? {
                let Some(mut tracker) = self.tracker.take() else {
                    break;
                };
                tracker.finish(&mut drop);
                let breaks = Some(tracker.breaks()).filter(|breaks| breaks.any());
                self.warnings
                    .extend(breaks.map(|breaks| breaks.to_string()));
                let has_lost = self.lacks_records || breaks.is_some();
                return Ok(has_lost.then(|| Event::new(self.end, 0, Kind::Loss)));
            }
        }
        Ok(self.ready.pop_front())
    }

    fn warnings(&self) -> Vec<String> {
        self.warnings.clone()
    }
}

impl Task {
    fn new(pid: u32) -> Self {
        Self {
            template: Event::new(0, pid, Kind::Activation),
            running: None,
            open: None,
            last: None,
            released: VecDeque::new(),
            period: None,
            times: None,
        }
    }
}

/// A task while it takes one record.
struct Step<'a> {
    task: &'a mut Task,
    out: &'a mut VecDeque<Event>,
    is_edf: bool,
}

impl Step<'_> {
    fn take(&mut self, record: &schedule::Event, span: &Range<u64>) {
        let (job, now) = (record.job(), record.time());
        let is_new = self.task.last < Some(job);
        match record.kind() {
            Record::Name(name) => self.task.template.name = Name::new(name.as_bytes()),
            Record::Param(param) => {
                self.task.template.cpu.get_or_insert(param.partition.into());
                self.task.period.get_or_insert(param.period.into());
            }
            Record::Release { deadline } if is_new && span.contains(&now) => {
                self.task.released.push_back((job, now, deadline));
                self.open_next();
            }
            Record::Release { .. } if is_new && self.task.open.is_none() => {
                self.task.last = Some(job)
            }
            Record::SwitchTo { .. } => {
                // Within one instant, a job's arrival may be listed before its last departure.
                self.leave();
                if self.task.open.is_some_and(|open| open < job) {
                    self.close(job - 1);
                }
                self.task.template.cpu = Some(record.cpu().into());
                let is_next = self.task.last.is_some_and(|last| last < job) && span.contains(&now);
                if is_next && self.task.open.is_none() {
                    self.open_unreleased(job, now);
                }
                self.task.running = Some(record.cpu());
                self.emit(Kind::Restore);
            }
            Record::SwitchAway { .. } if self.task.running == Some(record.cpu()) => self.leave(),
            Record::Completion { .. } => self.close(job),
            Record::Block => self.emit(Kind::Suspension),
            Record::Resume => self.emit(Kind::Resumption),
            _ => {}
        }
    }

    /// Nothing happens between cycles.
    fn emit(&mut self, kind: Kind) {
        let event = Event {
            kind,
            ..self.task.template
        };
        self.out.extend(self.task.open.map(|_| event));
    }

    fn leave(&mut self) {
        if self.task.running.take().is_some() {
            self.emit(Kind::Preemption);
        }
    }

    fn open(&mut self, job: u32, time: u64, deadline: Option<u64>) {
        (self.task.open, self.task.last) = (Some(job), Some(job));
        self.emit(Kind::Release {
            time,
            deadline,
            is_ranked_by_deadline: self.is_edf,
        });
        if self.task.running.is_some() {
            self.emit(Kind::Restore);
        }
    }

    /// A job runs without a RELEASE if it runs early, or if LITMUS^RT has found it due already.
    fn open_unreleased(&mut self, job: u32, now: u64) {
        let next = |((release, deadline), period): ((u64, u64), u64)| {
            (
                release.saturating_add(period),
                deadline.saturating_add(period),
            )
        };
        let times = self.task.times.zip(self.task.period).map(next);
        self.task.times = times;
        self.open(
            job,
            times.map_or(now, |it| it.0.min(now)),
            times.map(|it| it.1),
        );
    }

    fn open_next(&mut self) {
        if self.task.open.is_none() {
            if let Some((job, time, deadline)) = self.task.released.pop_front() {
                self.task.times = Some((time, deadline));
                self.open(job, time, Some(deadline));
            }
        }
    }

    /// Ends the jobs up to this one.
    fn close(&mut self, job: u32) {
        while self.task.open.is_some_and(|open| open <= job) {
            self.emit(Kind::Deactivation);
            self.task.open = None;
            self.open_next();
        }
        self.task.last = self.task.last.max(Some(job));
    }
}
