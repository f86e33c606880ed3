//! `list` and `status`

use std::collections::BTreeSet;
use std::fmt::Write;
use std::process::ExitCode;
use std::time::Duration;

use anyhow::{anyhow, Result};
use litmus_analysis::time::Pretty;
use litmus_sessions::config::{Channel, Domain, Mode, Rule, Session};
use litmus_sessions::daemon;
use litmus_sessions::protocol::{Action, Counts, Request, Status, Tracepoint};

use super::bridge::InBridge;
use super::report::{place_of, troubles};
use super::{act, all_sessions, start_daemon, InDomain, Report};
use crate::exit::unusable;

/// List the sessions, one session's channels and rules, with -u the running programs' tracepoints, or with -k the kernel's events
#[derive(clap::Args)]
#[command(group = InBridge::or_kernel())]
pub struct Args {
    session: Option<String>,
    /// Show only this channel of the session
    #[arg(short, long, requires = "session")]
    channel: Option<String>,
    /// Show the tracepoints' fields
    #[arg(short, long, conflicts_with = "session")]
    fields: bool,
    #[command(flatten)]
    domain: InDomain,
    #[command(flatten)]
    bridge: InBridge,
}

pub fn run(args: Args, report: Report) -> Result<ExitCode> {
    if args.session.is_some() {
        return status(args.session.as_deref(), args.channel.as_deref(), report);
    }
    if args.domain.kernel {
        let events = daemon::kernel_tracepoints();
        let text = describe_events(&events, args.fields)?;
        return report.print(&serde_json::json!({ "events": events }), &text);
    }
    if args.domain.userspace || args.fields || args.bridge.prefix().is_some() {
        return programs(args.fields, args.bridge.prefix(), report);
    }
    let answer = all_sessions()?;
    let lines: Vec<_> = answer.sessions.iter().map(headline).collect();
    report.answer(
        &answer,
        &if lines.is_empty() {
            "There is no session".into()
        } else {
            lines.join("\n")
        },
    )
}

fn programs(with_fields: bool, prefix: Option<&str>, report: Report) -> Result<ExitCode> {
    let mut answer = start_daemon()?.request(&Request::Programs)?;
    if let Some(prefix) = prefix {
        answer.programs.retain_mut(|program| {
            program.events.retain(|it| it.name.starts_with(prefix));
            !program.events.is_empty()
        });
    }
    let mut text = String::new();
    for program in &answer.programs {
        writeln!(text, "{} ({})", program.name, program.pid)?;
        text += &describe_events(&program.events, with_fields)?;
    }
    report.answer(
        &answer,
        if text.is_empty() {
            "No running program has tracepoints"
        } else {
            &text
        },
    )
}

fn describe_events(events: &[Tracepoint], with_fields: bool) -> Result<String> {
    let mut text = String::new();
    for event in events {
        writeln!(text, "  {}  {}", event.name, event.loglevel)?;
        for field in event.fields.iter().filter(|_| with_fields) {
            let note = if field.written {
                ""
            } else {
                ", for filters only"
            };
            writeln!(text, "    {}: {}{note}", field.name, field.ty)?;
        }
    }
    Ok(text)
}

pub fn status(session: Option<&str>, only: Option<&str>, report: Report) -> Result<ExitCode> {
    let mut answer = act(session, Action::Status)?;
    let status = &mut answer.sessions[0];
    if let Some(name) = only {
        let channels = status
            .session
            .channels
            .drain(..)
            .zip(status.channels.drain(..));
        (status.session.channels, status.channels) =
            channels.filter(|it| it.0.name == name).unzip();
        if status.channels.is_empty() {
            let session = &status.session.name;
            return Err(unusable(anyhow!(
                "session {session} has no channel {name:?}"
            )));
        }
    }
    let mut text = format!(
        "{}\n  tracks {}\n",
        headline(status),
        tracked(&status.session)
    );
    for (channel, counts) in status.session.channels.iter().zip(&status.channels) {
        text += &describe_channel(
            channel,
            Some(counts).filter(|_| status.session.mode != Mode::Snapshot),
        )?;
    }
    for trouble in troubles(status) {
        writeln!(text, "note: {trouble}")?;
    }
    report.answer(&answer, &text)
}

fn headline(status: &Status) -> String {
    let Status { session, .. } = status;
    let state = if session.active { "active" } else { "inactive" };
    let current = if status.current { ", current" } else { "" };
    let live = if session.live_timer.is_some() {
        ", live"
    } else {
        ""
    };
    let on_miss = session
        .snapshots_on_miss
        .map(|most| format!(", also on up to {most} deadline misses"));
    let place = match (&session.mode, place_of(status)) {
        (Mode::Snapshot, Some(place)) => {
            format!("snapshots in {place}{}", on_miss.unwrap_or_default())
        }
        (_, Some(place)) => place,
        (_, None) => "no output".into(),
    };
    format!("{} [{state}{live}{current}] {place}", session.name)
}

pub fn tracked(session: &Session) -> String {
    let list = |pids: &BTreeSet<u32>| {
        pids.iter()
            .map(u32::to_string)
            .collect::<Vec<_>>()
            .join(", ")
    };
    match &session.tracked {
        None if session.untracked.is_empty() => "all processes".into(),
        None => format!("all processes but {}", list(&session.untracked)),
        Some(pids) if pids.is_empty() => "no process".into(),
        Some(pids) => format!("only {}", list(pids)),
    }
}

fn state(enabled: bool) -> &'static str {
    if enabled {
        "enabled"
    } else {
        "disabled"
    }
}

fn describe_channel(channel: &Channel, counts: Option<&Counts>) -> Result<String> {
    let time = |microseconds| Pretty(Duration::from_micros(microseconds));
    let mut facts = vec![format!(
        "{} sub-buffers of {} bytes",
        channel.num_subbuf, channel.subbuf_size
    )];
    facts.push(
        match (channel.overwrite, u64::try_from(channel.blocking_timeout)) {
            (true, _) => "overwrites".into(),
            (_, Ok(0)) => "discards".into(),
            (_, Ok(limit)) => format!("blocks for up to {}", time(limit)),
            (_, Err(_)) => "blocks".into(),
        },
    );
    let set = |value: u64| Some(value).filter(|&value| value > 0);
    facts.extend(set(channel.switch_timer).map(|period| format!("flushed every {}", time(period))));
    facts.extend(set(channel.read_timer).map(|period| format!("read every {}", time(period))));
    facts.extend(set(channel.tracefile_size).map(|bytes| format!("files of {bytes} bytes")));
    facts.extend(set(channel.tracefile_count).map(|count| format!("{count} files kept")));
    facts.extend(
        channel
            .notify_at
            .map(|percent| format!("notice at {percent}%")),
    );
    let mut text = format!(
        "  {}channel {} [{}]\n    {}\n",
        if channel.domain == Domain::Kernel {
            "kernel "
        } else {
            ""
        },
        channel.name,
        state(channel.enabled),
        facts.join(", ")
    );
    if let Some(Counts { written, lost }) = counts {
        writeln!(text, "    {written} events written, {lost} lost")?;
    }
    if !channel.contexts.is_empty() {
        let names: Vec<_> = channel
            .contexts
            .iter()
            .map(|context| context.name())
            .collect();
        writeln!(text, "    contexts {}", names.join(", "))?;
    }
    for rule in &channel.rules {
        writeln!(text, "    rule {}", describe_rule(rule))?;
    }
    Ok(text)
}

fn describe_rule(rule: &Rule) -> String {
    let mut parts = vec![format!("{} [{}]", rule.pattern, state(rule.enabled))];
    parts.extend(
        rule.exclude
            .iter()
            .map(|pattern| format!("except {pattern}")),
    );
    parts.extend(
        rule.loglevel
            .iter()
            .map(|level| format!("at least {level}")),
    );
    parts.extend(
        rule.loglevel_only
            .iter()
            .map(|level| format!("only {level}")),
    );
    parts.extend(rule.filter.iter().map(|filter| format!("if {filter}")));
    parts.join(", ")
}
