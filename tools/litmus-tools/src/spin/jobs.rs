//! The life of a spinning task: run a job, wait for the next.

use std::iter::{Enumerate, Peekable};
use std::time::Duration;

use litmus::{now, sleep_until, thread_cpu_time, Lock, Params, Task, Time};
use litmus_analysis::arrivals::Arrivals;
use litmus_analysis::random::Random;
use litmus_analysis::segments::{self, CriticalSection, Segment};
use litmus_analysis::time::scaled;

use super::{args::Args, events::Events, spinner::Spinner, OVERTIME};
use crate::messages::note;

pub struct Jobs<'a> {
    args: &'a Args,
    params: Params,
    /// The steps of a job up to its last section, after which it spins for what is left.
    sections: Vec<Segment>,
    spinner: Spinner,
    events: Events,
    random: Random,
    arrivals: Peekable<Enumerate<Arrivals>>,
}

impl<'a> Jobs<'a> {
    /// Does all that can fail or allocate, ahead of real-time mode.
    pub fn new(
        args: &'a Args,
        params: Params,
        critical_sections: &[CriticalSection],
        spinner: Spinner,
    ) -> anyhow::Result<Self> {
        let longest = scaled(params.wcet, args.scale);
        let plain = segments::plan(longest, &args.suspend, &args.non_preemptive)?;
        let mut sections = segments::add_locks(&plain, critical_sections)?;
        if let Some(Segment::Run(_)) = sections.last() {
            sections.pop();
        }
        let seed = args.seed.unwrap_or_else(|| now().as_nanos());
        let most_gap = args.max_interarrival.unwrap_or(params.period);
        Ok(Self {
            args,
            params,
            sections,
            spinner,
            events: Events::open(&args.input, &args.output)?,
            random: Random::new(!seed),
            arrivals: Arrivals::new(params.period, most_gap, seed)
                .enumerate()
                .peekable(),
        })
    }

    pub fn run(mut self, mut task: Task, locks: &[Lock], duration: Duration) -> anyhow::Result<()> {
        let first = task.job();
        let end = first.release + duration;
        let cut = end + OVERTIME;
        let limit = self.args.jobs;
        // The kernel's numbers count, because an exhausted budget begins a job too.
        let index = |task: &Task| u64::from(task.job().number.wrapping_sub(first.number));
        let is_wanted = |index| limit.is_none_or(|jobs| index < jobs);
        let mut interrupts = task.interrupts();

        for round in 0.. {
            let is_due = is_wanted(index(&task)) && (limit.is_some() || now() < end);
            if !is_due || !self.events.receive()? {
                break;
            }
            let length = self.length(round);
            if self.is_verbose() {
                self.describe(&task, first.release, length, &mut interrupts);
            }
            let go_on = || is_wanted(index(&task)) && now() <= cut;
            let is_whole = match self.args.protocol {
                Some(_) => self.execute_with(&locks[0], length, go_on)?,
                None => self.execute(&task, locks, length, cut, go_on)?,
            };
            if !is_whole {
                if limit.is_none() {
                    note(format_args!(
                        "!!! rtspin/{} emergency exit!",
                        std::process::id()
                    ));
                }
                break;
            }
            if !self.events.send(task.job().number)? {
                break;
            }
            let next = index(&task) + 1;
            if self.args.input.is_some() {
                continue;
            } else if let Some(gap) = self.gap(round) {
                self.sleep(task.job().release + gap);
            } else if self.args.max_interarrival.is_some() && is_wanted(next) {
                let arrival = first.release + self.arrival(next);
                self.await_arrival(&mut task, arrival)?;
            } else {
                self.complete(&mut task)?;
            }
        }
        Ok(())
    }

    fn length(&mut self, round: u64) -> Duration {
        let (args, wcet) = (self.args, self.params.wcet);
        let length = args
            .lengths
            .as_ref()
            .map_or(wcet, |lengths| lengths.get(round));
        let underrun = args
            .underrun_share
            .map(|share| scaled(wcet, share))
            .or(args.underrun);
        let underrun = self
            .random
            .between(Duration::ZERO, underrun.unwrap_or_default());
        scaled(length.saturating_sub(underrun), args.scale)
    }

    /// Returns false if the job was cut short.
    fn execute(
        &mut self,
        task: &Task,
        locks: &[Lock],
        length: Duration,
        cut: Time,
        go_on: impl Fn() -> bool,
    ) -> litmus::Result<bool> {
        // Each step ends at a point counted from the job's start, so that errors do not add up.
        let start = thread_cpu_time();
        let mut done = Duration::ZERO;
        let mut spin = |step: Duration| {
            let step = step.min(length - done);
            done += step;
            self.spinner.spin(start + done - step, step, &go_on)
        };
        let mut held = Vec::new();
        let mut is_whole = go_on();
        for &segment in self.sections.iter().chain([&Segment::Run(length)]) {
            match segment {
                _ if !is_whole => break,
                Segment::Run(step) => is_whole = spin(step),
                Segment::NonPreemptive(step) => {
                    let _section = task.non_preemptive();
                    is_whole = spin(step);
                }
                Segment::Suspend(pause) => sleep_until((now() + pause).min(cut)),
                Segment::Lock(lock) => held.push(locks[lock].lock()?),
                Segment::Unlock(_) => drop(held.pop()),
                _ => unreachable!("no flag asks for another kind"),
            }
        }
        Ok(is_whole)
    }

    /// The same for a job with one critical section at a random point. A job that is shorter than
    /// the section consists of the whole section.
    fn execute_with(
        &mut self,
        lock: &Lock,
        length: Duration,
        go_on: impl Fn() -> bool,
    ) -> litmus::Result<bool> {
        let inside = self.args.critical_length;
        let outside = length.saturating_sub(inside);
        let before = self.random.between(Duration::ZERO, outside);
        let mut spin = |step| self.spinner.spin(thread_cpu_time(), step, &go_on);
        if !(go_on() && spin(before)) {
            return Ok(false);
        }
        let guard = lock.lock()?;
        let is_whole = spin(inside);
        drop(guard);
        Ok(is_whole && spin(outside - before))
    }

    /// The time to the next arrival, if the flags ask for a plain sleep.
    fn gap(&mut self, round: u64) -> Option<Duration> {
        let args = self.args;
        if let Some(gaps) = &args.gaps {
            return Some(gaps.get(round));
        }
        let least = args.least_gap.unwrap_or(self.params.period);
        (args.sleep || args.least_gap.is_some() || args.most_gap.is_some())
            .then(|| self.random.between(least, args.most_gap.unwrap_or(least)))
    }

    fn arrival(&mut self, job: u64) -> Duration {
        while self
            .arrivals
            .next_if(|&(index, _)| (index as u64) < job)
            .is_some()
        {}
        self.arrivals
            .peek()
            .map_or(Duration::MAX, |&(_, arrival)| arrival)
    }

    /// Only a sleep releases a job at a time of our choice. When it is too late for one, the job
    /// is released a period after its predecessor, which is early but legal.
    fn await_arrival(&self, task: &mut Task, arrival: Time) -> litmus::Result<()> {
        let job = task.job().number;
        if now() < arrival {
            self.sleep(arrival);
        }
        task.wait_for_job(job.wrapping_add(1))
    }

    fn sleep(&self, until: Time) {
        if self.is_verbose() {
            note(format_args!(
                "\tclock_nanosleep() until {}",
                both_ways(until)
            ));
        }
        sleep_until(until);
    }

    fn complete(&self, task: &mut Task) -> litmus::Result<()> {
        if self.is_verbose() {
            let until = task.job().release + self.params.period;
            note(format_args!(
                "\tsleep_next_period() until {}",
                both_ways(until)
            ));
        }
        task.complete_job()
    }

    fn is_verbose(&self) -> bool {
        self.args.verbose || self.args.interrupts
    }

    fn describe(&self, task: &Task, start: Time, length: Duration, interrupts: &mut u64) {
        let (job, now) = (task.job(), now());
        let ms =
            |from: Time, to: Time| to.as_nanos().wrapping_sub(from.as_nanos()) as i64 as f64 / 1e6;
        let mut lines = vec![
            format!(
                "rtspin/{}:{} @ {:.4}ms",
                litmus::thread_id(),
                job.number,
                ms(start, now)
            ),
            format!("release:  {}", both_ways(job.release)),
            format!("deadline: {}", both_ways(job.deadline)),
            format!("cur time: {}", both_ways(now)),
            format!("time until deadline: {:.2}ms", ms(now, job.deadline)),
        ];
        if self.args.interrupts {
            let before = std::mem::replace(interrupts, task.interrupts());
            lines.push(format!(
                "total interrupts: {interrupts}; delta: {}",
                *interrupts - before
            ));
        }
        let (length, wcet) = (length.as_secs_f64(), self.params.wcet.as_secs_f64());
        let share = 100.0 * length / wcet;
        lines.push(format!(
            "target exec. time: {:6.2}ms ({share:.2}% of WCET)",
            length * 1e3
        ));
        note(lines.join("\n\t"));
    }
}

fn both_ways(time: Time) -> String {
    format!(
        "{}ns (={:.2}s)",
        time.as_nanos(),
        time.as_nanos() as f64 / 1e9
    )
}
