//! A whole schedule in memory, arranged so that any window of it is found at once.

mod build;
mod events;
mod lane;
mod row;

use std::cmp::Reverse;
use std::ops::Range;

use litmus_abi::lock;
use litmus_trace::check::JobId;

pub use build::Builder;
pub use events::{Event, Events};
pub use lane::{Lane, Marks};
pub use row::Row;

use crate::items::{Item, What};
use crate::tasks::Tasks;

pub struct Index {
    /// In order of their starts.
    pub items: Vec<Item>,
    /// In the order of their rows. None is empty.
    pub lanes: Vec<Lane>,
    /// The places of the misses among the items.
    pub misses: Vec<u32>,
    /// What each finding says.
    pub findings: Vec<String>,
    pub events: Events,
    pub tasks: Tasks,
    pub locks: Vec<lock::Name>,
    /// At least this many CPUs existed, even if they ran nothing.
    pub cpus: u32,
    /// From the first event to the last.
    pub span: Range<u64>,
    /// The synchronous release, or else the first event. The page counts from here.
    pub zero: u64,
}

impl Index {
    pub fn lane(&self, row: Row) -> Option<&Lane> {
        let found = self.lanes.binary_search_by_key(&row, |lane| lane.row);
        found.ok().map(|at| &self.lanes[at])
    }

    pub fn item(&self, place: u32) -> &Item {
        &self.items[place as usize]
    }

    pub fn items_in(&self, row: Row) -> impl DoubleEndedIterator<Item = &Item> + Clone {
        let places = self.lane(row).map_or(&[][..], |lane| &lane.places);
        places.iter().map(|&place| self.item(place))
    }

    /// From the first thing that a job does to the last, its deadline included.
    pub fn span_of(&self, job: JobId) -> Option<Range<u64>> {
        let items = self.items_in(Row::Task(job.pid));
        // The oldest kernels gave the first job's number to a wake-up long before it.
        let is_sleep = |item: &Item| matches!(item.what, What::Block { .. } | What::Resume { .. });
        let mut items = items.filter(|item| item.job == job.job && !is_sleep(item));
        let first = items.next()?;
        // A PID that is admitted anew counts its jobs from the start.
        let mut releases = u32::from(first.what == What::Job);
        let items = items.take_while(|item| {
            releases += u32::from(item.what == What::Job);
            releases < 2
        });
        Some(first.start..items.map(|item| item.end).fold(first.end, u64::max))
    }

    /// The longest violations and then the longest inversions, `most` of either.
    pub fn longest_findings(&self, most: usize) -> Vec<&Item> {
        let mut all: Vec<_> = self.items_in(Row::Findings).collect();
        let is_inversion = |item: &Item| matches!(item.what, What::Inversion { .. });
        all.sort_by_cached_key(|item| (is_inversion(item), Reverse(item.end - item.start)));
        let kinds = all.chunk_by(|a, b| is_inversion(a) == is_inversion(b));
        kinds
            .flat_map(|kind| kind.iter().copied().take(most))
            .collect()
    }

    /// A span at time zero in which each CPU has room for its bars.
    pub fn opening(&self) -> Range<u64> {
        const BARS_IN_A_ROW: usize = 25;
        let start = self.zero.clamp(self.span.start, self.span.end);
        let cpus = self.lanes.iter().filter(|it| matches!(it.row, Row::Cpu(_)));
        let crowded = cpus.filter_map(|lane| {
            let later = self.items_in(lane.row).filter(|it| it.start > start);
            let mut bars = later.filter(|it| matches!(it.what, What::Run { .. }));
            bars.nth(BARS_IN_A_ROW).map(|bar| bar.start)
        });
        start..crowded.fold(self.span.end, u64::min)
    }
}
