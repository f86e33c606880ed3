//! What the subcommands print.

use std::io::{self, Write};
use std::process::ExitCode;

use anyhow::Result;
use litmus_sessions::config::Mode;
use litmus_sessions::protocol::{Answer, Status};
use serde::Serialize;

use crate::exit::FAILED;

#[derive(Clone, Copy)]
pub struct Report {
    pub json: bool,
}

pub fn warn(text: &str) {
    // A closed stderr is no reason to leave a session half changed.
    let _ = writeln!(io::stderr(), "warning: {text}");
}

impl Report {
    /// Prints `value` as one line of JSON, or else `text`.
    pub fn print(self, value: &impl Serialize, text: &str) -> Result<ExitCode> {
        let json = self
            .json
            .then(|| serde_json::to_string(value))
            .transpose()?;
        let line = json.as_deref().unwrap_or(text).trim_end();
        if !line.is_empty() {
            writeln!(io::stdout(), "{line}")?;
        }
        Ok(ExitCode::SUCCESS)
    }

    /// The same for the daemon's answer, with its warnings.
    pub fn answer(self, answer: &Answer, text: &str) -> Result<ExitCode> {
        answer.warnings.iter().for_each(|text| warn(text));
        self.print(answer, text)
    }

    /// Reports on sessions that have stopped recording, and fails if a trace could not be written.
    pub fn ended(self, mut answer: Answer, verb: &str) -> Result<ExitCode> {
        answer
            .warnings
            .extend(answer.sessions.iter().flat_map(troubles));
        let lines: Vec<_> = answer
            .sessions
            .iter()
            .map(|status| summary(status, verb))
            .collect();
        self.answer(&answer, &lines.join("\n"))?;
        let has_failed = answer
            .sessions
            .iter()
            .any(|status| status.failure.is_some());
        Ok(ExitCode::from(if has_failed { FAILED } else { 0 }))
    }

    /// A script finds the error where it looks for the answer.
    pub fn error(self, error: &anyhow::Error) {
        let _ = self.print(&serde_json::json!({ "error": format!("{error:#}") }), "");
    }
}

/// A time of the trace's clock.
pub fn seconds(time: u64) -> String {
    format!("{}.{:09}", time / 1_000_000_000, time % 1_000_000_000)
}

/// A session's folder, here or on its relay.
pub fn place_of(status: &Status) -> Option<String> {
    match (&status.session.url, &status.relayed) {
        (Some(url), Some(relayed)) => Some(format!("{} at {url}", relayed.folder)),
        (Some(url), None) => Some(url.clone()),
        (None, _) => Some(status.path.as_ref()?.display().to_string()),
    }
}

pub fn summary(status: &Status, verb: &str) -> String {
    let Status { session, total, .. } = status;
    let counts = format!(": {} events written, {} lost", total.written, total.lost);
    match (&session.mode, place_of(status)) {
        (Mode::Snapshot, _) => format!("{verb} session {}", session.name),
        (_, Some(place)) => format!("{verb} session {}{counts}, in {place}", session.name),
        (_, None) => format!("{verb} session {}{counts}", session.name),
    }
}

/// Whatever may make a trace other than the user expects.
pub fn troubles(status: &Status) -> Vec<String> {
    let mut troubles: Vec<_> = status
        .notices
        .iter()
        .map(|notice| notice.text.clone())
        .collect();
    troubles.extend(status.unmatched.iter().map(|rule| {
        let reason = rule
            .reason
            .as_ref()
            .map(|reason| format!(": {reason}"))
            .unwrap_or_default();
        format!(
            "the rule {:?} of channel {} matched nothing{reason}",
            rule.pattern, rule.channel
        )
    }));
    if let Some(failure) = &status.failure {
        troubles.push(failure.clone());
    } else if status.total.lost > 0 {
        let cure = "a channel with a larger --subbuf-size or a --blocking-timeout loses fewer";
        troubles.push(format!(
            "{} events were lost\n  help: {cure}",
            status.total.lost
        ));
    }
    troubles
}
