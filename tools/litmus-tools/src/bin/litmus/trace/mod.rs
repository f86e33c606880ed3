//! `litmus trace`

mod bridge;
mod channel;
mod list;
mod log;
mod notices;
mod record;
mod relay;
mod report;
mod rules;
mod saved;
mod session;
mod snapshot;
mod values;
mod view;

use std::os::fd::RawFd;
use std::path::PathBuf;
use std::process::ExitCode;

use anyhow::{anyhow, Context, Result};
use litmus_sessions::config::Domain;
use litmus_sessions::protocol::{Action, Answer, Refusal, Request};
use litmus_sessions::{daemon, Client, Edit, Runtime};
use litmus_tools::private_daemon::daemon_command;

use crate::exit::unusable;
use report::Report;

/// Record programs' tracepoints in tracing sessions
#[derive(clap::Args)]
pub struct Args {
    /// Print JSON
    #[arg(long, global = true)]
    json: bool,
    #[command(subcommand)]
    command: Subcommand,
}

#[derive(clap::Subcommand)]
enum Subcommand {
    Record(record::Args),
    Create(session::Create),
    /// Start recording
    Start(Named),
    /// Stop recording, and write out what the buffers hold
    Stop(session::Stop),
    Destroy(session::Destroy),
    /// Choose the session that other commands mean
    SetSession {
        name: String,
    },
    List(list::Args),
    /// Show the current session
    Status,
    EnableChannel(channel::Enable),
    /// Stop a channel from taking events
    DisableChannel(channel::Channels),
    EnableEvent(rules::Enable),
    DisableEvent(rules::Disable),
    AddContext(channel::AddContext),
    /// Record only these processes
    Track(rules::Track),
    /// Stop recording these processes
    Untrack(rules::Track),
    #[command(subcommand)]
    Snapshot(snapshot::Args),
    Regenerate(session::Regenerate),
    Notices(notices::Args),
    Save(saved::Save),
    Load(saved::Load),
    View(view::Args),
    Log(log::Args),
    Relay(relay::Args),
    #[command(hide = true)]
    Daemon,
}

pub fn run(args: Args) -> Result<ExitCode> {
    let report = Report { json: args.json };
    let result = match args.command {
        Subcommand::Record(args) => record::run(args, report),
        Subcommand::Create(args) => session::create(args, report),
        Subcommand::Start(args) => session::start(args, report),
        Subcommand::Stop(args) => session::stop(args, report),
        Subcommand::Destroy(args) => session::destroy(args, report),
        Subcommand::SetSession { name } => session::select(&name, report),
        Subcommand::List(args) => list::run(args, report),
        Subcommand::Status => list::status(None, None, report),
        Subcommand::EnableChannel(args) => channel::enable(args, report),
        Subcommand::DisableChannel(args) => channel::disable(args, report),
        Subcommand::EnableEvent(args) => rules::enable(args, report),
        Subcommand::DisableEvent(args) => rules::disable(args, report),
        Subcommand::AddContext(args) => channel::add_context(args, report),
        Subcommand::Track(args) => rules::track(args, Edit::Track, report),
        Subcommand::Untrack(args) => rules::track(args, Edit::Untrack, report),
        Subcommand::Snapshot(args) => snapshot::run(args, report),
        Subcommand::Regenerate(args) => session::regenerate(args, report),
        Subcommand::Notices(args) => notices::run(args, report),
        Subcommand::Save(args) => saved::save(args, report),
        Subcommand::Load(args) => saved::load(args, report),
        Subcommand::View(args) => view::run(args, report),
        Subcommand::Log(args) => log::run(args, report),
        Subcommand::Relay(args) => relay::run(args, report),
        Subcommand::Daemon => become_daemon(),
    };
    result.map_err(|error| {
        report.error(&error);
        match error.downcast_ref::<Refusal>() {
            Some(refusal) if refusal.is_misuse => unusable(error),
            _ => error,
        }
    })
}

/// A session as an argument.
#[derive(clap::Args)]
struct Named {
    /// The session [default: the current one]
    session: Option<String>,
}

/// A session as an option.
#[derive(clap::Args)]
struct InSession {
    /// The session [default: the current one]
    #[arg(short, long)]
    session: Option<String>,
}

impl InSession {
    fn act(&self, action: Action) -> Result<Answer> {
        act(self.session.as_deref(), action)
    }

    fn edit(&self, edit: Edit) -> Result<Answer> {
        self.act(Action::Edit(edit))
    }
}

/// Where events come from.
#[derive(clap::Args)]
struct InDomain {
    /// For programs' tracepoints, which is the default
    #[arg(short, long)]
    userspace: bool,
    /// For the schedule and overhead records of the litmus-rs kernel
    #[arg(short, long, conflicts_with = "userspace")]
    kernel: bool,
}

impl InDomain {
    fn get(&self) -> Domain {
        match self.kernel {
            true => Domain::Kernel,
            false => Domain::Userspace,
        }
    }
}

/// Connects to the daemon, and starts it if need be.
fn start_daemon() -> Result<Client> {
    Client::start(&Runtime::from_environment(), &mut daemon_command()?)
}

/// Acts on a session. Without a daemon there is none.
fn act(session: Option<&str>, action: Action) -> Result<Answer> {
    let Some(mut client) = Client::connect(&Runtime::from_environment())? else {
        let which = session.map_or("current session".into(), |name| format!("session {name:?}"));
        return Err(unusable(anyhow!(
            "there is no {which}\n  help: `litmus trace create` makes one"
        )));
    };
    client.act(session, action)
}

fn all_sessions() -> Result<Answer> {
    match Client::connect(&Runtime::from_environment())? {
        Some(mut client) => client.request(&Request::Sessions),
        None => Ok(Answer::default()),
    }
}

fn become_daemon() -> Result<ExitCode> {
    // It must outlive the terminal, and keep no pipe of its starter's open.
    let _ = nix::unistd::setsid();
    let entries = std::fs::read_dir("/proc/self/fd")
        .into_iter()
        .flatten()
        .flatten();
    let inherited: Vec<RawFd> = entries
        .filter_map(|entry| entry.file_name().to_str()?.parse().ok())
        .collect();
    for fd in inherited.into_iter().filter(|&fd| fd > 2) {
        let _ = nix::unistd::close(fd);
    }
    daemon::run(&Runtime::from_environment())?;
    Ok(ExitCode::SUCCESS)
}

/// The folder below which traces and saved sessions go unless the user says otherwise.
fn home() -> Result<PathBuf> {
    let set = |name| std::env::var_os(name).filter(|value| !value.is_empty());
    let home = set("LITMUS_TRACE_HOME")
        .or_else(|| set("HOME"))
        .map(PathBuf::from);
    let home = home.or_else(|| {
        Some(
            nix::unistd::User::from_uid(nix::unistd::geteuid())
                .ok()??
                .dir,
        )
    });
    Ok(std::path::absolute(
        home.context("neither LITMUS_TRACE_HOME nor HOME is set")?,
    )?)
}
