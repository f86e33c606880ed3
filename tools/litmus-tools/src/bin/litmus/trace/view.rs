//! `view`

use std::io::{self, BufWriter, Write};
use std::path::{Path, PathBuf};
use std::process::{Command, ExitCode};

use anyhow::{anyhow, Context, Result};
use litmus_ctf::{Event, Field, Item, Reader, Value};
use litmus_sessions::live;
use litmus_sessions::protocol::{Action, Status};
use litmus_sessions::relay::{self, Address, LIVE_PORT};
use serde_json::json;

use super::report::{seconds, warn};
use super::{act, Report};
use crate::exit::{unusable, FAILED};

/// Print a trace's events, or follow a live session until it ends
#[derive(clap::Args)]
pub struct Args {
    /// A session, a folder with a trace, net://RELAY[:PORT]/host/HOST/SESSION, or net://RELAY[:PORT] for a list of those [default: the current session]
    session: Option<String>,
    /// A folder with a trace
    #[arg(short, long, value_name = "DIR", conflicts_with = "session")]
    trace_path: Option<PathBuf>,
    /// Run this command on the folder, such as `babeltrace2`
    #[arg(short = 'e', long, value_name = "COMMAND")]
    viewer: Option<String>,
}

/// Where the events are.
enum Source {
    Folder(PathBuf),
    /// That of a live session.
    Growing(PathBuf),
    Relay(Address),
}

pub fn run(args: Args, report: Report) -> Result<ExitCode> {
    let source = match (args.trace_path, args.session.as_deref()) {
        (Some(folder), _) => Source::Folder(folder),
        (_, Some(url)) if Address::is_url(url) => {
            Source::Relay(Address::parse(url, LIVE_PORT).map_err(unusable)?)
        }
        (_, name) => source_of(name)?,
    };
    let mut out = BufWriter::new(io::stdout());
    let show = |items: Vec<Item>| {
        items
            .iter()
            .try_for_each(|it| print(it, report, &mut out))?;
        out.flush()
    };
    match (source, args.viewer) {
        (Source::Folder(folder) | Source::Growing(folder), Some(viewer)) => {
            return hand_over(&viewer, &folder)
        }
        (Source::Relay(_), Some(_)) => {
            return Err(unusable(anyhow!(
                "--viewer needs a folder, and this trace is on a relay"
            )))
        }
        (Source::Folder(folder), None) => return print_folder(&folder, report),
        (Source::Growing(folder), None) => live::view(&folder, show)?,
        (Source::Relay(relay), None) if relay.path.is_empty() => return list_live(&relay, report),
        (Source::Relay(relay), None) => relay::view(&relay, show)?,
    }
    Ok(ExitCode::SUCCESS)
}

fn hand_over(viewer: &str, folder: &Path) -> Result<ExitCode> {
    let mut words = viewer.split_whitespace();
    let program = words.next().unwrap_or_default();
    let status = Command::new(program).args(words).arg(folder).status();
    let status = status
        .with_context(|| format!("cannot run {program:?}"))
        .map_err(unusable)?;
    Ok(ExitCode::from(
        status.code().map_or(FAILED, |code| code as u8),
    ))
}

fn print_folder(folder: &Path, report: Report) -> Result<ExitCode> {
    let mut out = BufWriter::new(io::stdout().lock());
    let mut status = ExitCode::SUCCESS;
    for item in Reader::open(folder).map_err(unusable)? {
        match item {
            Ok(item) => print(&item, report, &mut out)?,
            Err(error) => {
                warn(&error.to_string());
                status = ExitCode::from(FAILED);
            }
        }
    }
    out.flush()?;
    Ok(status)
}

fn list_live(relay: &Address, report: Report) -> Result<ExitCode> {
    let paths = relay::list(relay)?.into_iter();
    let urls: Vec<_> = paths.map(|path| format!("net://{relay}/{path}")).collect();
    let text = match urls.is_empty() {
        true => "The relay has no live session".into(),
        false => urls.join("\n"),
    };
    report.print(&json!({ "sessions": urls }), &text)
}

fn source_of(name: Option<&str>) -> Result<Source> {
    let mut answer = match (act(name, Action::Status), name) {
        (Err(_), Some(path)) if path.contains('/') || Path::new(path).is_dir() => {
            return Ok(Source::Folder(path.into()))
        }
        (answer, _) => answer?,
    };
    let Status {
        session,
        path,
        relayed,
        ..
    } = answer.sessions.remove(0);
    match (path, session.url.zip(relayed), session.live_timer) {
        (Some(path), _, Some(_)) => Ok(Source::Growing(path)),
        (Some(path), _, None) => {
            if session.active {
                warn("the session is still recording, so its latest events are not shown");
            }
            Ok(Source::Folder(path))
        }
        (_, Some((url, relayed)), Some(_)) => Ok(Source::Relay(Address {
            port: relayed.live_port,
            path: relayed.folder,
            ..Address::of_relay(&url)?
        })),
        _ => Err(unusable(anyhow!(
            "session {} writes no trace here",
            session.name
        ))),
    }
}

/// Prints one line.
fn print(item: &Item, report: Report, out: &mut impl Write) -> io::Result<()> {
    match (item, report.json) {
        (Item::Event(event), true) => writeln!(out, "{}", to_json(event)),
        (Item::Loss(loss), true) => writeln!(
            out,
            "{}",
            json!({ "time": loss.time, "cpu": loss.cpu, "lost": loss.events })
        ),
        (Item::Loss(loss), false) => writeln!(
            out,
            "[{}] cpu {} lost {} events",
            seconds(loss.time),
            loss.cpu,
            loss.events
        ),
        (Item::Event(event), false) => {
            write!(out, "[{}] cpu {}", seconds(event.time), event.cpu)?;
            for (field, value) in event.contexts() {
                write!(out, " {} {}", field.name, value.display(&field.ty))?;
            }
            write!(out, " {}", event.description.name)?;
            for (index, (field, value)) in event.fields().enumerate() {
                write!(
                    out,
                    "{} {} = {}",
                    if index == 0 { ':' } else { ',' },
                    field.name,
                    value.display(&field.ty)
                )?;
            }
            writeln!(out)
        }
    }
}

fn to_json(event: &Event) -> serde_json::Value {
    let entry = |(field, value): (&Field, &Value)| (field.name.clone(), value_to_json(value));
    json!({
        "time": event.time,
        "cpu": event.cpu,
        "name": event.description.name,
        "loglevel": event.description.level.name(),
        "context": serde_json::Map::from_iter(event.contexts().map(entry)),
        "fields": serde_json::Map::from_iter(event.fields().map(entry)),
    })
}

fn value_to_json(value: &Value) -> serde_json::Value {
    match value {
        Value::Integer(integer) => json!(integer),
        Value::Float(float) if float.is_finite() => json!(float),
        Value::Float(float) => json!(float.to_string()),
        Value::Text(text) => json!(text),
        Value::List(items) => items.iter().map(value_to_json).collect(),
    }
}
