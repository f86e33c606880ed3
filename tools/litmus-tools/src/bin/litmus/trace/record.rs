//! `record`

use std::ffi::OsString;
use std::io::{self, Write};
use std::os::unix::process::ExitStatusExt;
use std::path::PathBuf;
use std::process::{Command, ExitCode, ExitStatus};

use anyhow::{Context as _, Result};
use litmus_sessions::config::{Channel, Context, Domain, Rule, Session};
use litmus_sessions::protocol::Action;
use litmus_tools::private_daemon::PrivateDaemon;
use nix::sys::signal::{kill, SigSet, Signal};
use nix::sys::signalfd::{SfdFlags, SignalFd};
use nix::unistd::Pid;

use super::channel::Options;
use super::report::{summary, troubles, warn};
use super::rules::Conditions;
use super::session::submit;
use super::values::{context, folder};
use super::Report;
use crate::exit::{unusable, FAILED};

/// Run a command, and record its tracepoints and those of the processes that it starts
#[derive(clap::Args)]
pub struct Args {
    /// The folder for the trace [default: ~/litmus-traces/COMMAND-DATE-TIME]
    #[arg(short, long, value_name = "DIR", value_parser = folder)]
    output: Option<PathBuf>,
    /// The events, as for `enable-event` [default: all]
    #[arg(short, long = "event", value_name = "EVENT", value_delimiter = ',')]
    events: Vec<String>,
    /// Also these events of the kernel, such as 'sched_trace:*'
    #[arg(short, long, value_name = "EVENT", value_delimiter = ',')]
    kernel: Vec<String>,
    /// The contexts, as for `add-context`
    #[arg(short = 't', long = "context", value_name = "TYPE", value_delimiter = ',', value_parser = context, default_value = "vpid,vtid,job")]
    contexts: Vec<Context>,
    #[command(flatten)]
    conditions: Conditions,
    #[command(flatten)]
    options: Options,
    #[arg(required = true, trailing_var_arg = true)]
    command: Vec<OsString>,
}

pub fn run(args: Args, report: Report) -> Result<ExitCode> {
    let rules = args.conditions.rules(&args.events)?;
    let channel = args.options.apply(Channel {
        rules,
        contexts: args.contexts,
        ..Channel::default()
    });
    let of_kernel = Channel {
        domain: Domain::Kernel,
        rules: args.kernel.iter().map(Rule::new).collect(),
        subbuf_size: channel.subbuf_size,
        num_subbuf: channel.num_subbuf,
        tracefile_size: channel.tracefile_size,
        tracefile_count: channel.tracefile_count,
        ..Channel::default()
    };
    let channels = [channel, of_kernel].into_iter();
    let program = PathBuf::from(&args.command[0]);
    let letters = program
        .file_name()
        .unwrap_or_default()
        .to_string_lossy()
        .replace(|c: char| !c.is_alphanumeric(), "-");
    let name = if (1..=100).contains(&letters.len()) {
        letters
    } else {
        "record".into()
    };
    let session = Session {
        name: name.clone(),
        output: args.output,
        channels: channels.filter(|it| !it.rules.is_empty()).collect(),
        ..Session::default()
    };
    session.check().map_err(unusable)?;

    let signals = SigSet::from_iter([
        Signal::SIGINT,
        Signal::SIGQUIT,
        Signal::SIGTERM,
        Signal::SIGHUP,
        Signal::SIGCHLD,
    ]);
    signals.thread_block()?;
    let mut daemon = PrivateDaemon::start()?;
    submit(
        &mut daemon.client,
        Session {
            active: true,
            ..session
        },
    )?;

    let mut command = Command::new(&program);
    daemon.introduce_to(command.args(&args.command[1..]));
    litmus::support::tie_to_caller(&mut command, Signal::SIGTERM);
    let outcome = supervise(&mut command, &signals);
    // By name, since the command may have made another session the current one.
    let mut answer = daemon.client.act(Some(&name), Action::Destroy)?;
    let status = &answer.sessions[0];
    if let (Err(_), Some(path)) = (&outcome, &status.path) {
        // The trace of nothing would be in the way of the next attempt.
        for domain in Domain::ALL {
            let _ = std::fs::remove_dir_all(path.join(domain.folder()));
        }
        let _ = std::fs::remove_dir(path);
    }
    let exit = outcome
        .with_context(|| format!("cannot run {}", program.display()))
        .map_err(unusable)?;
    answer.warnings.extend(troubles(status));
    answer.warnings.iter().for_each(|text| warn(text));
    // The standard output is the command's.
    let _ = writeln!(io::stderr(), "{}", summary(status, "Recorded"));
    report.print(&answer, "")?;
    let code = exit
        .code()
        .or(exit.signal().map(|signal| 128 + signal))
        .unwrap_or_default() as u8;
    Ok(ExitCode::from(if code == 0 && status.failure.is_some() {
        FAILED
    } else {
        code
    }))
}

/// Runs the command to its end, and passes on the signals that only we have got.
fn supervise(command: &mut Command, signals: &SigSet) -> io::Result<ExitStatus> {
    let signals = SignalFd::with_flags(signals, SfdFlags::SFD_CLOEXEC)?;
    let mut child = command.spawn()?;
    loop {
        if let Some(status) = child.try_wait()? {
            return Ok(status);
        }
        // What the terminal sends has no sender, and reaches the command by itself.
        let sent = signals.read_signal()?.filter(|signal| signal.ssi_pid != 0);
        match sent
            .map(|signal| Signal::try_from(signal.ssi_signo as i32))
            .transpose()?
        {
            None | Some(Signal::SIGCHLD) => {}
            Some(signal) => {
                // A command that has become another user's runs on, and so does its recording.
                if let Err(errno) = kill(Pid::from_raw(child.id() as i32), signal) {
                    warn(&format!("cannot pass {signal} on: {}", errno.desc()));
                }
            }
        }
    }
}
