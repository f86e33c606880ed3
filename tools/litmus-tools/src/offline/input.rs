//! Opens traces, with the flags that override what is detected about them.

use std::path::Path;

use litmus_trace::overhead::{self, OverheadFile};
use litmus_trace::schedule::{self, Schedule};
use litmus_trace::{ByteOrder, Format, Options, Result, Trace};

use crate::messages::warn;

/// The byte order flags.
#[derive(clap::Args, Clone, Copy, Debug, Default)]
#[command(about = None, long_about = None)]
struct OrderFlags {
    /// The traced machine's byte order [default: detected]
    #[arg(long, value_name = "little|big")]
    byte_order: Option<ByteOrder>,
    /// The same as --byte-order big
    #[arg(long, conflicts_with = "byte_order")]
    swap_bytes: bool,
}

impl OrderFlags {
    fn options(self, only: Option<Format>) -> Options {
        let mut options = Options::default();
        options.only = only;
        options.byte_order = self
            .swap_bytes
            .then_some(ByteOrder::Big)
            .or(self.byte_order);
        options
    }
}

fn open(paths: &[impl AsRef<Path>], options: Options) -> Result<Trace> {
    let trace = Trace::open_with(paths, options)?;
    trace.warnings().iter().for_each(warn);
    Ok(trace)
}

/// The flags of a command that reads schedule records.
#[derive(clap::Args, Clone, Copy, Debug, Default)]
#[command(about = None, long_about = None)]
pub struct ScheduleFlags {
    /// The generation of the records [default: detected]
    #[arg(long, value_name = "2008|2012|current")]
    pub layout: Option<schedule::Layout>,
    #[command(flatten)]
    order: OrderFlags,
}

impl ScheduleFlags {
    /// Opens schedule files or a run folder, and prints the warnings.
    pub fn open(self, paths: &[impl AsRef<Path>]) -> Result<Trace> {
        let mut options = self.order.options(Some(Format::Schedule));
        options.schedule_layout = self.layout;
        open(paths, options)
    }

    /// The name of each flag, and the value that it was given.
    pub fn values(self) -> [(&'static str, Option<String>); 2] {
        let layout = self.layout.map(|layout| match layout {
            schedule::Layout::Of2008 => "2008",
            schedule::Layout::Of2012 => "2012",
            _ => "current",
        });
        let order = self.order.options(None).byte_order;
        let order = order.map(|it| {
            if it == ByteOrder::Big {
                "big"
            } else {
                "little"
            }
        });
        [("layout", layout), ("byte-order", order)].map(|(name, it)| (name, it.map(String::from)))
    }

    /// Opens a run folder or files, which may include overhead files, and prints the warnings.
    pub fn open_mixed(self, paths: &[impl AsRef<Path>]) -> Result<Trace> {
        let mut options = self.order.options(None);
        options.schedule_layout = self.layout;
        open(paths, options)
    }

    /// Opens schedule files or a run folder, and surveys the records.
    pub fn schedule(self, paths: &[impl AsRef<Path>]) -> Result<Schedule> {
        survey(&self.open(paths)?)
    }
}

/// Surveys the schedule records, and warns of invalid ones.
pub fn survey(trace: &Trace) -> Result<Schedule> {
    let schedule = trace.schedule()?;
    if let count @ 1.. = schedule.invalid_records() {
        warn(format_args!("records of no known type: {count}"));
    }
    Ok(schedule)
}

/// The flags of a command that reads overhead records.
#[derive(clap::Args, Clone, Copy, Debug, Default)]
#[command(about = None, long_about = None)]
pub struct OverheadFlags {
    /// The generation of the records [default: detected]
    #[arg(long, value_name = "2011|2012|current")]
    layout: Option<overhead::Layout>,
    #[command(flatten)]
    order: OrderFlags,
}

impl OverheadFlags {
    /// Opens a run folder or files, which may include schedule files, and prints the warnings.
    pub fn open_mixed(self, paths: &[impl AsRef<Path>]) -> Result<Trace> {
        let is_folder = matches!(paths, [path] if path.as_ref().is_dir());
        self.open(paths, is_folder.then_some(Format::Overhead))
    }

    /// Opens an overhead file, or those of a run folder, and prints the warnings.
    pub fn files(self, path: &Path) -> Result<Vec<OverheadFile>> {
        self.open(&[path], Some(Format::Overhead))?.overheads()
    }

    fn open(self, paths: &[impl AsRef<Path>], only: Option<Format>) -> Result<Trace> {
        let mut options = self.order.options(only);
        options.overhead_layout = self.layout;
        open(paths, options)
    }
}
