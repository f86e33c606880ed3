//! A trace that is ready to be shown.

use std::ops::Range;
use std::thread;

use litmus_trace::check::{Explanation, JobId, Options, Policy, Report};
use litmus_trace::schedule::Untimed;
use litmus_trace::{Error, Result, Trace};

use crate::index::{Builder, Index, Row};
use crate::items::What;

/// An indexed schedule, with the checker's verdict if its policy is known.
pub struct View {
    pub(crate) title: String,
    pub(crate) index: Index,
    pub(crate) trace: Trace,
    pub(crate) options: Options,
    /// The verdict without its findings, which are in the index, or why there is none.
    pub(crate) judgement: std::result::Result<Report, String>,
}

/// What the page shows first. By default that is the beginning of the schedule.
#[derive(Clone, Copy, Debug, Default)]
#[non_exhaustive]
pub struct Place {
    /// A job to select and explain.
    pub job: Option<JobId>,
    /// The time in the middle of the picture, on the trace's clock.
    pub at: Option<u64>,
    /// The nanoseconds that the picture covers.
    pub span: Option<u64>,
    /// The nanoseconds between the lines of the grid, as long as the zoom suits that.
    pub tick: Option<u64>,
}

impl View {
    /// Indexes and checks the whole of `trace`.
    pub fn of(trace: Trace, options: Options, title: &str) -> Result<Self> {
        let (builder, report) = thread::scope(|scope| {
            let checking = scope.spawn(|| Report::of(&trace, &options, usize::MAX));
            let builder = gather(&trace);
            let report = checking.join();
            (
                builder,
                report.unwrap_or_else(|it| std::panic::resume_unwind(it)),
            )
        });
        let mut builder = builder?;
        let is_known = trace
            .plugin()
            .is_some_and(|it| it.parse::<Policy>().is_ok());
        let judgement = match report {
            Ok(mut report) => {
                let inversion: fn(u32) -> What = |finding| What::Inversion { finding };
                for (findings, what) in [
                    (&mut report.inversions, inversion),
                    (&mut report.violations, |finding| What::Violation {
                        finding,
                    }),
                ] {
                    for it in std::mem::take(findings) {
                        builder.finding(what, it.job, it.start..it.end, format!("{it:#}"));
                    }
                }
                Ok(report)
            }
            // A check that was asked for by name must not go missing quietly.
            Err(Error::Request(why)) if options.policy.is_none() && is_known => Err(why),
            Err(Error::Request(_)) if options.policy.is_none() => {
                Err("Name the policy with --policy to get one.".to_owned())
            }
            Err(error) => return Err(error),
        };
        let view = Self::of_events(builder, trace, options, title)?;
        Ok(Self { judgement, ..view })
    }

    /// Shows the events and inversions in `builder`, with no verdict. Jobs are explained from the
    /// whole of `trace`.
    pub fn of_events(
        builder: Builder,
        trace: Trace,
        options: Options,
        title: &str,
    ) -> Result<Self> {
        Ok(Self {
            title: title.to_owned(),
            index: builder.finish(&trace)?,
            trace,
            options,
            judgement: Err("The command litmus view gives one.".to_owned()),
        })
    }

    /// The time from which the page counts: the synchronous release, or else the first event.
    pub fn zero(&self) -> u64 {
        self.index.zero
    }

    /// The end of an address that opens the page at `place`, from its `#` on.
    pub fn fragment(&self, place: Place) -> Result<String> {
        let index = &self.index;
        let mut parts = Vec::new();
        let mut shown = index.opening();
        if let Some(job) = place.job {
            shown = index.span_of(job).ok_or_else(|| self.no_such(job))?;
            parts.push(format!("job={job}"));
        }
        if let Some(at) = place
            .at
            .filter(|&at| at < index.span.start || at > index.span.end)
        {
            let Range { start, end } = index.span;
            return Err(Error::Request(format!(
                "the trace does not reach the time {at}\n  \
                 help: it goes from {start} to {end}, and times with a unit count from {}",
                index.zero
            )));
        }
        if place.at.is_some() || place.span.is_some() {
            let span = place.span.unwrap_or(shown.end - shown.start).max(1);
            let from = match place.at {
                Some(at) => index.relative(at).saturating_sub_unsigned(span / 2),
                None => index.relative(shown.start),
            };
            parts.push(format!(
                "from={from}&to={}",
                from.saturating_add_unsigned(span)
            ));
        }
        parts.extend(place.tick.map(|tick| format!("tick={tick}")));
        Ok(match parts.is_empty() {
            true => String::new(),
            false => format!("#{}", parts.join("&")),
        })
    }

    fn no_such(&self, job: JobId) -> Error {
        let numbers = self.index.items_in(Row::Task(job.pid)).map(|item| item.job);
        Error::Request(match numbers.clone().min().zip(numbers.max()) {
            Some((first, last)) => {
                format!(
                    "the trace holds no job {job}\n  help: that task has jobs {first} to {last}"
                )
            }
            None => format!("the trace holds no job of task {}", job.pid),
        })
    }

    pub(crate) fn explain(&self, jobs: &[JobId]) -> Result<Vec<Explanation>> {
        Explanation::of_all(&self.trace, &self.options, jobs)
    }
}

fn gather(trace: &Trace) -> Result<Builder> {
    let schedule = trace.schedule()?;
    let mut builder = Builder::new(trace, &schedule)?;
    for batch in schedule.batches(Untimed::ByPid) {
        batch?.iter().for_each(|event| builder.feed(event));
    }
    Ok(builder)
}
