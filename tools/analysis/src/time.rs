//! Times as people write them: `250us`, `10 ms`, `1.5s`.

use std::fmt;
use std::time::Duration;

/// The longest time accepted. Sums of several stay far inside 64 bits of nanoseconds.
pub const LONGEST: Duration = Duration::from_secs(366 * 24 * 3600);

const UNITS: [(&str, u64); 4] = [
    ("s", 1_000_000_000),
    ("ms", 1_000_000),
    ("us", 1_000),
    ("ns", 1),
];

/// Why a text is not a time.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct NotATime(String);

impl fmt::Display for NotATime {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.0)
    }
}

impl std::error::Error for NotATime {}

/// Reads a decimal number and its unit, exactly: `ns`, `us` or `µs`, `ms`, `s`, `min` or `h`.
pub fn parse(text: &str) -> Result<Duration, NotATime> {
    let refuse = |problem: &str| Err(NotATime(format!("`{}` {problem}", text.escape_debug())));
    let trimmed = text.trim();
    let number = trimmed.trim_end_matches(char::is_alphabetic);
    let unit = trimmed[number.len()..].to_lowercase();
    let number = number.trim_end();
    let (whole, fraction) = number.split_once('.').unwrap_or((number, ""));
    let digits = [whole, fraction].concat();

    if number.starts_with('-') {
        return refuse("is negative");
    }
    if number.contains(',') {
        return refuse("has a comma; write a decimal point, and no separator for thousands");
    }
    if digits.is_empty() || !digits.bytes().all(|digit| digit.is_ascii_digit()) {
        return refuse("is not a time such as `250us`, `10ms` or `1.5s`");
    }
    let unit: u128 = match unit.as_str() {
        "ns" => 1,
        // The micro sign, and the Greek letter that looks the same.
        "us" | "\u{b5}s" | "\u{3bc}s" => 1_000,
        "ms" => 1_000_000,
        "s" => 1_000_000_000,
        "min" => 60_000_000_000,
        "h" => 3_600_000_000_000,
        "" => return refuse(&format!("has no unit; write `{number}ms`, say")),
        _ => return refuse("has an unknown unit; use ns, us, ms, s, min or h"),
    };

    let fraction = fraction.trim_end_matches('0');
    if fraction.len() > 13 {
        return refuse("is finer than a nanosecond");
    }
    let divisor = 10u128.pow(fraction.len() as u32);
    let scaled = format!("0{whole}{fraction}").parse::<u128>().ok();
    match scaled.and_then(|scaled| scaled.checked_mul(unit)) {
        Some(scaled) if scaled % divisor != 0 => refuse("is finer than a nanosecond"),
        Some(scaled) if scaled / divisor <= LONGEST.as_nanos() => {
            Ok(Duration::from_nanos((scaled / divisor) as u64))
        }
        _ => refuse("is longer than a year"),
    }
}

/// A duration in nanoseconds, or the most that 64 bits hold.
pub fn nanos(duration: Duration) -> u64 {
    duration.as_nanos().try_into().unwrap_or(u64::MAX)
}

/// The greatest common divisor.
pub(crate) fn gcd(a: u128, b: u128) -> u128 {
    match b {
        0 => a,
        _ => gcd(b, a % b),
    }
}

/// `duration` times `factor`, to the nearest nanosecond.
pub fn scaled(duration: Duration, factor: f64) -> Duration {
    Duration::from_nanos((duration.as_nanos() as f64 * factor).round() as u64)
}

/// Shows a duration in the largest unit that fits, such that [`parse`] reads it back exactly.
#[derive(Clone, Copy, Debug)]
pub struct Pretty(pub Duration);

impl fmt::Display for Pretty {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let nanos = nanos(self.0);
        let (unit, size) = (UNITS.into_iter().find(|&(_, size)| nanos >= size)).unwrap_or(UNITS[0]);
        let places = size.ilog10() as usize;
        let number = format!("{}.{:0places$}", nanos / size, nanos % size);
        f.pad(&format!(
            "{}{unit}",
            number.trim_end_matches('0').trim_end_matches('.')
        ))
    }
}
