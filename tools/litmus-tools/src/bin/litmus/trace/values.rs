//! Reads the values of options.

use std::path::PathBuf;

use anyhow::{anyhow, Context as _, Result};
use litmus_sessions::config::Context;

/// A path or a `file://` URL, as the daemon needs it.
pub fn folder(text: &str) -> Result<PathBuf> {
    let path = text.strip_prefix("file://").unwrap_or(text);
    anyhow::ensure!(
        !path.contains("://"),
        "this must be a folder, or a `file://` URL"
    );
    Ok(std::path::absolute(path)?)
}

/// Bytes, with `k`, `M` or `G` for powers of 1024.
pub fn size(text: &str) -> Result<u64> {
    let digits = text.trim_end_matches(char::is_alphabetic);
    let shift = match &text[digits.len()..] {
        "" => Some(0),
        "k" | "K" | "KiB" => Some(10),
        "M" | "MiB" => Some(20),
        "G" | "GiB" => Some(30),
        _ => None,
    };
    let bytes = shift.and_then(|shift| digits.parse::<u64>().ok()?.checked_mul(1 << shift));
    bytes.context("a size is a whole number, with k, M or G after it if you like")
}

pub fn context(text: &str) -> Result<Context> {
    let wanted = if text == "cpu" { "cpu_id" } else { text };
    let found = Context::ALL
        .into_iter()
        .find(|(name, _)| *name == wanted)
        .map(|(_, context)| context);
    found.ok_or_else(|| {
        anyhow!(
            "the contexts are {}",
            Context::ALL.map(|(name, _)| name).join(", ")
        )
    })
}

/// A time with a unit, or a bare number of microseconds.
pub fn microseconds(text: &str) -> Result<u64> {
    let with_unit = || {
        Ok(litmus_analysis::time::parse(text)?
            .as_nanos()
            .div_ceil(1000)
            .try_into()?)
    };
    text.parse().or_else(|_| with_unit())
}

/// The same, or `inf` as -1.
pub fn time_out(text: &str) -> Result<i64> {
    match text {
        "inf" => Ok(-1),
        _ => Ok(microseconds(text)?.try_into()?),
    }
}

pub fn percent(text: &str) -> Result<u8> {
    text.trim_end_matches('%')
        .parse()
        .ok()
        .context("this is a whole number from 1 to 100")
}
