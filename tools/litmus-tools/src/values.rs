//! Parsers for the values that flags of several commands take.

use std::time::Duration;

use clap::builder::RangedI64ValueParser;
use litmus_analysis::task_set::MAX_CPUS;
use litmus_analysis::time;

/// A number above zero.
pub fn positive(text: &str) -> Result<f64, &'static str> {
    let number = text
        .parse()
        .ok()
        .filter(|n: &f64| n.is_finite() && *n > 0.0);
    number.ok_or("expected a number above zero")
}

/// A time with its unit, above zero.
pub fn positive_time(text: &str) -> Result<Duration, String> {
    match time::parse(text) {
        Ok(Duration::ZERO) => Err("it must be above zero".into()),
        parsed => parsed.map_err(|error| error.to_string()),
    }
}

/// The number of CPUs in a machine or a cluster.
pub fn cpu_count() -> RangedI64ValueParser<u32> {
    clap::value_parser!(u32).range(1..=i64::from(MAX_CPUS))
}
