//! `create`, `start`, `stop`, `destroy`, `set-session` and `regenerate`

use std::path::PathBuf;
use std::process::ExitCode;

use anyhow::Result;
use litmus_sessions::config::{Mode, Session};
use litmus_sessions::protocol::{Action, Answer, Request};
use litmus_sessions::relay::Address;
use litmus_sessions::{stamp, Client};

use super::report::place_of;
use super::values::{folder, microseconds};
use super::{act, all_sessions, home, start_daemon, InSession, Named, Report};
use crate::exit::unusable;

/// Make a session, which becomes the current one
#[derive(clap::Args)]
pub struct Create {
    /// [default: auto-DATE-TIME]
    name: Option<String>,
    /// The folder for its trace [default: ~/litmus-traces/NAME-DATE-TIME]
    #[arg(short, long, value_name = "DIR", value_parser = folder)]
    output: Option<PathBuf>,
    /// A relay as net://HOST[:PORT][/PATH], or a folder as file://DIR
    #[arg(short = 'U', long, short_alias = 'C', alias = "ctrl-url", value_name = "URL", value_parser = Place::parse, conflicts_with = "output")]
    set_url: Option<Place>,
    /// Accepted for LTTng's sake: a session has one connection to its relay
    #[arg(short = 'D', long, value_name = "URL", requires = "set_url")]
    data_url: Option<String>,
    /// Let `view` follow the session, at most this far behind. A bare number is in microseconds. [default: 1s]
    #[arg(long, value_name = "DELAY", num_args = 0..=1, require_equals = true, default_missing_value = "1s", value_parser = microseconds, conflicts_with_all = ["snapshot", "no_output"])]
    live: Option<u64>,
    /// Keep the latest events in memory, for `snapshot record`
    #[arg(long)]
    snapshot: bool,
    /// Take a snapshot when a job misses its deadline, up to this many times [default: 10]
    #[arg(long, value_name = "COUNT", num_args = 0..=1, require_equals = true, default_missing_value = "10", value_parser = clap::value_parser!(u32).range(1..), requires = "snapshot")]
    on_miss: Option<u32>,
    /// Only count the events
    #[arg(long, conflicts_with_all = ["output", "set_url", "snapshot"])]
    no_output: bool,
}

/// Where a session's trace goes.
#[derive(Clone)]
pub enum Place {
    Folder(PathBuf),
    Relay(String),
}

impl Place {
    pub fn parse(text: &str) -> Result<Self> {
        match Address::is_url(text) {
            true => Address::of_relay(text).map(|_| Self::Relay(text.into())),
            false => folder(text).map(Self::Folder),
        }
    }

    pub fn apply(self, session: &mut Session) {
        (session.output, session.url) = match self {
            Self::Folder(path) => (Some(path), None),
            Self::Relay(url) => (None, Some(url)),
        };
        match (&session.mode, &session.url) {
            (Mode::Disk, Some(_)) => session.mode = Mode::Relay,
            (Mode::Relay, None) => session.mode = Mode::Disk,
            _ => {}
        }
    }
}

#[derive(clap::Args)]
pub struct Stop {
    #[command(flatten)]
    named: Named,
    /// Accepted for LTTng's sake: the trace is complete when this returns
    #[arg(short, long)]
    no_wait: bool,
}

/// Stop a session and end it. Its trace stays.
#[derive(clap::Args)]
pub struct Destroy {
    #[command(flatten)]
    stop: Stop,
    /// Destroy all sessions
    #[arg(short, long, conflicts_with = "session")]
    all: bool,
}

/// Have the programs list their loaded libraries again
#[derive(clap::Args)]
pub struct Regenerate {
    #[arg(value_parser = ["statedump"])]
    what: String,
    #[command(flatten)]
    session: InSession,
}

/// Hands a session to the daemon, with a new folder in case it names none.
pub fn submit(client: &mut Client, session: Session) -> Result<Answer> {
    let stem = match session.name.starts_with("auto-") {
        true => session.name.clone(),
        false => format!("{}-{}", session.name, stamp()),
    };
    let mut default = PathBuf::new();
    if session.output.is_none() {
        let traces = home()?.join("litmus-traces");
        let mut names =
            std::iter::once(stem.clone()).chain((2..).map(|number| format!("{stem}-{number}")));
        default = traces.join(
            names
                .find(|name| !traces.join(name).exists())
                .unwrap_or(stem.clone()),
        );
    }
    client.request(&Request::Create(session, default))
}

pub fn create(args: Create, report: Report) -> Result<ExitCode> {
    let mode = match (args.snapshot, args.no_output) {
        (true, _) => Mode::Snapshot,
        (_, true) => Mode::NoOutput,
        _ => Mode::Disk,
    };
    let name = args.name.unwrap_or_else(|| format!("auto-{}", stamp()));
    let mut session = Session {
        name,
        mode,
        live_timer: args.live,
        snapshots_on_miss: args.on_miss,
        ..Session::default()
    };
    if let Some(place) = args.output.map(Place::Folder).or(args.set_url) {
        place.apply(&mut session);
    }
    session.check().map_err(unusable)?;
    let answer = submit(&mut start_daemon()?, session)?;
    let status = &answer.sessions[0];
    let place = place_of(status).map(|place| format!(", which writes to {place}"));
    report.answer(
        &answer,
        &format!(
            "Created session {}{}",
            status.session.name,
            place.unwrap_or_default()
        ),
    )
}

pub fn start(args: Named, report: Report) -> Result<ExitCode> {
    let mut answer = act(args.session.as_deref(), Action::Start)?;
    let session = &answer.sessions[0].session;
    let channels = session.channels.iter().filter(|channel| channel.enabled);
    if !channels
        .flat_map(|channel| &channel.rules)
        .any(|rule| rule.enabled)
    {
        answer.warnings.push(
            "the session records nothing until `litmus trace enable-event` gives it a rule".into(),
        );
    }
    report.answer(&answer, &format!("Started session {}", session.name))
}

pub fn stop(args: Stop, report: Report) -> Result<ExitCode> {
    report.ended(act(args.named.session.as_deref(), Action::Stop)?, "Stopped")
}

pub fn destroy(args: Destroy, report: Report) -> Result<ExitCode> {
    let names = match args.all {
        true => all_sessions()?
            .sessions
            .into_iter()
            .map(|it| Some(it.session.name))
            .collect(),
        false => vec![args.stop.named.session],
    };
    let mut whole = Answer::default();
    for name in names {
        let answer = act(name.as_deref(), Action::Destroy)?;
        whole.sessions.extend(answer.sessions);
        whole.warnings.extend(answer.warnings);
    }
    report.ended(whole, "Destroyed")
}

pub fn select(name: &str, report: Report) -> Result<ExitCode> {
    report.answer(
        &act(Some(name), Action::Select)?,
        &format!("The current session is {name}"),
    )
}

pub fn regenerate(args: Regenerate, report: Report) -> Result<ExitCode> {
    report.answer(
        &args.session.act(Action::DumpState)?,
        "Repeated the state dump",
    )
}
