//! `save` and `load`

use std::fs;
use std::io::{ErrorKind, Write};
use std::path::{Path, PathBuf};
use std::process::ExitCode;

use anyhow::{anyhow, ensure, Context, Result};
use litmus_sessions::config::Session;
use litmus_sessions::protocol::{Action, Answer, Request};
use litmus_sessions::{create_private, saved};

use super::session::{submit, Place};
use super::values::folder;
use super::{act, all_sessions, home, start_daemon, Report};
use crate::exit::unusable;

/// Save sessions' settings, each as NAME.toml
#[derive(clap::Args)]
pub struct Save {
    /// [default: all]
    session: Option<String>,
    /// Save all sessions
    #[arg(short, long, conflicts_with = "session")]
    all: bool,
    /// [default: ~/.litmus/sessions]
    #[arg(short, long, value_name = "DIR", value_parser = folder)]
    output_path: Option<PathBuf>,
    /// Replace files that exist
    #[arg(short, long)]
    force: bool,
}

/// Make sessions from saved settings
#[derive(clap::Args)]
pub struct Load {
    /// [default: all]
    session: Option<String>,
    /// Load all sessions
    #[arg(short, long, conflicts_with = "session")]
    all: bool,
    /// A file, or a folder of them [default: ~/.litmus/sessions]
    #[arg(short, long, value_name = "PATH")]
    input_path: Option<PathBuf>,
    /// Destroy a session of the same name first
    #[arg(short, long)]
    force: bool,
    /// Give the session this name
    #[arg(long, value_name = "NAME")]
    override_name: Option<String>,
    /// Give the session this folder or relay
    #[arg(long, value_name = "URL", value_parser = Place::parse)]
    override_url: Option<Place>,
}

fn or_default(path: Option<PathBuf>) -> Result<PathBuf> {
    path.map_or_else(|| Ok(home()?.join(".litmus/sessions")), Ok)
}

pub fn save(args: Save, report: Report) -> Result<ExitCode> {
    let answer = match &args.session {
        Some(name) => act(Some(name), Action::Status)?,
        None => all_sessions()?,
    };
    if answer.sessions.is_empty() {
        return Err(unusable(anyhow!("there is no session to save")));
    }
    let folder = or_default(args.output_path)?;
    create_private(&folder).with_context(|| format!("cannot create {}", folder.display()))?;
    let (mut files, mut text) = (Vec::new(), String::new());
    for session in answer.sessions.iter().map(|status| &status.session) {
        let path = folder.join(format!("{}.toml", session.name));
        let cannot = || format!("cannot write {}", path.display());
        let mut file = tempfile::NamedTempFile::new_in(&folder).with_context(cannot)?;
        file.write_all(saved::to_text(session)?.as_bytes())
            .with_context(cannot)?;
        match if args.force {
            file.persist(&path)
        } else {
            file.persist_noclobber(&path)
        } {
            Err(failure) if failure.error.kind() == ErrorKind::AlreadyExists => {
                return Err(unusable(anyhow!(
                    "{} exists\n  help: --force replaces it",
                    path.display()
                )));
            }
            result => result
                .map_err(|failure| failure.error)
                .with_context(cannot)?,
        };
        text += &format!("Saved session {} in {}\n", session.name, path.display());
        files.push(path);
    }
    report.print(&serde_json::json!({ "files": files }), &text)
}

pub fn load(args: Load, report: Report) -> Result<ExitCode> {
    let sessions = chosen(&args).map_err(unusable)?;
    let mut client = start_daemon()?;
    let running = client.request(&Request::Sessions)?.sessions;
    let exists = |session: &Session| {
        running
            .iter()
            .any(|status| status.session.name == session.name)
    };
    if let Some(session) = sessions
        .iter()
        .find(|session| exists(session) && !args.force)
    {
        return Err(unusable(anyhow!(
            "session {} exists already\n  help: --force replaces it",
            session.name
        )));
    }
    let (mut whole, mut text) = (Answer::default(), String::new());
    for session in sessions {
        if exists(&session) {
            client.act(Some(&session.name), Action::Destroy)?;
        }
        text += &format!("Loaded session {}\n", session.name);
        let answer = submit(&mut client, session)?;
        whole.sessions.extend(answer.sessions);
        whole.warnings.extend(answer.warnings);
    }
    report.answer(&whole, &text)
}

fn chosen(args: &Load) -> Result<Vec<Session>> {
    let path = or_default(args.input_path.clone())?;
    let files = files_in(&path, args.session.as_deref())?;
    let mut sessions = files
        .iter()
        .map(|file| saved::read(file))
        .collect::<Result<Vec<_>>>()?;
    sessions.retain(|session| {
        args.session
            .as_ref()
            .is_none_or(|name| *name == session.name)
    });
    let wanted = args
        .session
        .as_ref()
        .map(|name| format!(" named {name:?}"))
        .unwrap_or_default();
    ensure!(
        !sessions.is_empty(),
        "{} holds no saved session{wanted}",
        path.display()
    );
    let overrides = args.override_name.is_some() || args.override_url.is_some();
    ensure!(
        !overrides || sessions.len() == 1,
        "{} holds several sessions: name the one to override",
        path.display()
    );
    let session = &mut sessions[0];
    session.name = args.override_name.clone().unwrap_or(session.name.clone());
    if let Some(place) = args.override_url.clone() {
        place.apply(session);
    }
    session.check()?;
    Ok(sessions)
}

fn files_in(path: &Path, session: Option<&str>) -> Result<Vec<PathBuf>> {
    if !path.is_dir() {
        return Ok(vec![path.into()]);
    }
    // A damaged file of another session need not matter.
    if let Some(own) = session
        .map(|name| path.join(format!("{name}.toml")))
        .filter(|own| own.exists())
    {
        return Ok(vec![own]);
    }
    let entries = fs::read_dir(path).with_context(|| format!("cannot read {}", path.display()))?;
    let mut files = entries
        .map(|entry| Ok(entry?.path()))
        .collect::<Result<Vec<_>>>()?;
    files.retain(|file| {
        file.extension()
            .is_some_and(|extension| extension == "toml")
    });
    files.sort();
    Ok(files)
}
