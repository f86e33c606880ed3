//! Tables of words and times, for a terminal.

use std::time::Duration;

use litmus_analysis::time::Pretty;
pub use litmus_trace::table::{tame, Table};

/// The cell of some nanoseconds, which may be missing.
pub fn time(nanos: impl Into<Option<u64>>) -> String {
    (nanos.into()).map_or("-".into(), |it| {
        Pretty(Duration::from_nanos(it)).to_string()
    })
}
