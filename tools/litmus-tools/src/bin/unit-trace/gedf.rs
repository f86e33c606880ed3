//! Finds the spans in which one of the m jobs with the earliest deadlines does not run.

use litmus_tools::messages::warn;
use litmus_trace::schedule::Kind;

use crate::Numbered;

/// The start or the end of an inversion.
#[derive(Clone, Copy)]
pub struct Mark {
    pub record: u64,
    pub event: u64,
    pub time: u64,
}

#[derive(Clone, Copy)]
pub struct Job {
    pub pid: u16,
    pub number: u32,
    pub deadline: u64,
    complete: bool,
    blocked: bool,
    inverted_since: Option<Mark>,
}

/// An inversion that has just started or ended.
#[derive(Clone, Copy)]
pub struct Inversion {
    pub job: Job,
    pub start: Mark,
    pub end: Option<Mark>,
}

#[derive(Default)]
pub struct GlobalEdf {
    pub on: Vec<Job>,
    pub off: Vec<Job>,
    cpus: usize,
    now: Option<u64>,
    records: u64,
    /// The jobs that left the lists during this instant, in the midst of an inversion.
    departed: Vec<Job>,
    /// This instant's events that did not fit. Those of another CPU may yet make them.
    deferred: Vec<Numbered>,
    strays: u64,
    first_stray: Option<Numbered>,
}

impl GlobalEdf {
    pub fn new(cpus: usize) -> Self {
        Self {
            cpus,
            ..Self::default()
        }
    }

    /// Judges the present instant, if `next` belongs to a later one.
    pub fn advance_to(&mut self, next: &Numbered) -> Vec<Inversion> {
        match self.now.replace(next.event.time()) {
            Some(time) if time != next.event.time() => {
                self.retry_deferred();
                self.judge(time, next.id - 1)
            }
            _ => Vec::new(),
        }
    }

    pub fn apply(&mut self, event: Numbered) {
        if self.try_apply(&event).is_none() {
            self.deferred.push(event);
        }
    }

    pub fn report_strays(mut self) {
        self.retry_deferred();
        if let Some(first) = self.first_stray {
            warn(format_args!(
                "the G-EDF test passed over {} events that fit no known job, so its results may be \
                 wrong; the first is event {} of job {}.{}\n  \
                 help: use -c; a cut or lost records also cause this",
                self.strays,
                first.id,
                first.event.pid(),
                first.job
            ));
        }
    }

    fn retry_deferred(&mut self) {
        for event in std::mem::take(&mut self.deferred) {
            if self.try_apply(&event).is_none() {
                self.strays += 1;
                self.first_stray.get_or_insert(event);
            }
        }
    }

    fn try_apply(&mut self, event: &Numbered) -> Option<()> {
        let (pid, number) = (event.event.pid(), event.job);
        let is_it = |job: &Job| job.pid == pid && job.number == number;
        let (on, off) = (
            self.on.iter().position(is_it),
            self.off.iter().position(is_it),
        );
        match event.event.kind() {
            Kind::Release { deadline } if on.or(off).is_none() => self.off.push(Job {
                pid,
                number,
                deadline,
                complete: false,
                blocked: false,
                inverted_since: None,
            }),
            Kind::SwitchTo { .. } => self.on.push(self.off.remove(off?)),
            Kind::SwitchAway { .. } => match self.on.remove(on?) {
                job if job.complete => self.departed.push(job),
                job => self.off.push(job),
            },
            Kind::Completion { .. } => match on {
                Some(index) => self.on[index].complete = true,
                None => self.departed.push(self.off.remove(off?)),
            },
            kind @ (Kind::Block | Kind::Resume) => {
                let job = self
                    .on
                    .iter_mut()
                    .chain(&mut self.off)
                    .find(|job| is_it(job))?;
                job.blocked = kind == Kind::Block;
            }
            _ => {}
        }
        Some(())
    }

    fn judge(&mut self, time: u64, event: u64) -> Vec<Inversion> {
        let mut changes = Vec::new();
        let mut set = |job: &mut Job, inverted: bool| {
            if job.inverted_since.is_some() != inverted {
                self.records += 1;
                let mark = Mark {
                    record: self.records,
                    event,
                    time,
                };
                let start = std::mem::replace(&mut job.inverted_since, inverted.then_some(mark));
                changes.push(Inversion {
                    job: *job,
                    start: start.unwrap_or(mark),
                    end: start.map(|_| mark),
                });
            }
        };
        let running = self.on.iter_mut().map(|job| (job, true));
        let all = running.chain(self.off.iter_mut().map(|job| (job, false)));
        let (mut ranked, idle): (Vec<_>, Vec<_>) =
            all.partition(|(job, _)| !job.complete && !job.blocked);
        // The sort is stable, so running jobs stay ahead of waiting ones.
        ranked.sort_by_key(|(job, _)| job.deadline);
        for (rank, (job, is_running)) in ranked.into_iter().enumerate() {
            match (rank < self.cpus, is_running) {
                (true, false) => set(job, true),
                (true, true) | (false, false) => set(job, false),
                (false, true) => {}
            }
        }
        for job in idle
            .into_iter()
            .map(|(job, _)| job)
            .chain(&mut self.departed)
        {
            set(job, false);
        }
        self.departed.clear();
        changes
    }
}
