//! What babeltrace2 makes of a trace.

use std::path::Path;
use std::process::Command;

use crate::{succeed, text};

/// A trace, as babeltrace2 prints it.
pub struct Trace {
    /// Each from its name on, without the packet's context.
    pub events: Vec<String>,
    /// Their times on the trace's clock.
    pub times: Vec<i64>,
    pub lost: usize,
}

impl Trace {
    /// Fails if babeltrace2 has anything to say but the exact number of lost events.
    #[track_caller]
    pub fn read(folder: &Path) -> Self {
        let mut command = Command::new("babeltrace2");
        let output = succeed(
            command
                .args(["--clock-cycles", "--no-delta", "--fields=emf"])
                .arg(folder),
        );
        let loss = |line: &str| {
            let count = line
                .strip_prefix("WARNING: Tracer discarded ")
                .and_then(|it| it.split_once(" event"));
            count
                .unwrap_or_else(|| panic!("babeltrace2 says: {line}"))
                .0
                .parse::<usize>()
                .unwrap()
        };
        let event = |line: &str| {
            let (time, rest) = line[1..].split_once("] ").unwrap();
            let (name, rest) = rest.split_once(": { cpu_id = ").unwrap();
            (
                time.parse::<i64>().unwrap(),
                format!("{name} {}", rest.split_once(" }, ").unwrap().1),
            )
        };
        let (times, events) = text(&output.stdout).lines().map(event).unzip();
        Self {
            events,
            times,
            lost: text(&output.stderr).lines().map(loss).sum(),
        }
    }

    /// The values of an integer field or context, in the events that have it.
    pub fn numbers(&self, field: &str) -> Vec<i64> {
        let value = |event: &String| number_in(event, field);
        self.events.iter().filter_map(value).collect()
    }

    /// The numbers of the ticks, each of which must be whole.
    pub fn ticks(&self) -> Vec<i64> {
        let ticks = self.numbers("n");
        assert!(ticks.iter().map(|n| !n).eq(self.numbers("check")));
        ticks
    }
}

/// The value of an event's integer field or context.
pub fn number_in(event: &str, field: &str) -> Option<i64> {
    let (_, rest) = event.split_once(&format!(" {field} = "))?;
    rest.split([',', ' ']).next()?.parse().ok()
}

/// Compares events with patterns, in which `*` stands for what varies.
#[track_caller]
pub fn assert_like(events: &[String], patterns: &[impl AsRef<str>]) {
    assert_eq!(events.len(), patterns.len(), "{events:#?}");
    for (event, pattern) in events.iter().zip(patterns) {
        let pattern = pattern.as_ref();
        let quoted = pattern.replace('\\', "\\\\");
        let fits = litmus_events::glob_matches(quoted.as_bytes(), event.as_bytes());
        assert!(fits, "\n{event}\nis not like\n{pattern}");
    }
}
