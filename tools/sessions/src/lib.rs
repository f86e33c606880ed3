//! Tracing sessions: what they consist of ([`config`]), the [`daemon`] that carries them out, and
//! the [`Client`] through which commands reach it. A [`relay`] takes traces from other machines,
//! and [`live`] follows one as it grows.

#![forbid(unsafe_code)]

mod client;
pub mod config;
pub mod daemon;
mod destination;
mod edit;
pub mod live;
pub mod protocol;
pub mod relay;
pub mod saved;

pub use client::Client;
pub use destination::create_private;
pub use edit::Edit;
pub use litmus::tracepoint::support::Runtime;

/// The date and time in UTC, as `YYYYMMDD-HHMMSS`, for the names of folders.
pub fn stamp() -> String {
    let now = std::time::UNIX_EPOCH.elapsed().unwrap_or_default();
    stamp_at(now.as_secs())
}

fn stamp_at(seconds: u64) -> String {
    let (mut year, mut month, mut day) = (1970, 1, seconds / 86_400);
    loop {
        let is_leap = year % 4 == 0 && (year % 100 != 0 || year % 400 == 0);
        let length = match month {
            2 => 28 + u64::from(is_leap),
            4 | 6 | 9 | 11 => 30,
            _ => 31,
        };
        if day < length {
            break;
        }
        (year, month, day) = (year + month / 12, month % 12 + 1, day - length);
    }
    let (hour, minute) = (seconds / 3600 % 24, seconds / 60 % 60);
    format!(
        "{year}{month:02}{:02}-{hour:02}{minute:02}{:02}",
        day + 1,
        seconds % 60
    )
}

#[cfg(test)]
#[test]
fn stamps_agree_with_the_date_command() {
    assert_eq!(stamp_at(0), "19700101-000000");
    assert_eq!(stamp_at(1_709_251_199), "20240229-235959");
    assert_eq!(stamp_at(4_107_542_400), "21000301-000000");
}
