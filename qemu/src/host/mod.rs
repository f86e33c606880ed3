//! The host's side of a running guest.

pub mod console;
mod initramfs;
mod input;
mod machine;
mod output;
mod request;
mod supervisor;

use std::fs::File;
use std::io::Read;
use std::os::unix::process::ExitStatusExt;
use std::sync::mpsc;
use std::thread;
use std::time::Duration;

use nix::libc;

use crate::build::{self, UserPlugin};
use crate::error::Context;
use crate::protocol::Activate;
use crate::sys::CaughtSignals;
use crate::{End, Error, Guest, Outcome, Result};
use input::Input;
use machine::Machine;
use supervisor::Supervisor;

/// How long QEMU may take to exit once it has hung up. Its status tells whose failure that was.
const EXIT_LIMIT: Duration = Duration::from_secs(10);

/// Where the command's streams lead.
#[derive(Clone, Copy, PartialEq)]
pub enum Streams {
    Inherit,
    Capture,
}

/// With several emulated CPUs, QEMU 7.2 crashes during a boot now and then.
const BOOT_ATTEMPTS: u32 = 3;

pub fn run(guest: &Guest, streams: Streams) -> Result<Outcome> {
    // Whatever the caller got wrong is reported ahead of a build that may take minutes.
    let machine = Machine::of(guest)?;
    let folders = request::Folders::of(guest)?;
    let (plugins, activate) = choose_plugin(guest)?;
    let create = |path| File::create(path).cannot_on("create", path);
    let log = guest.console_log.as_ref().map(create).transpose()?;
    let plan = Plan {
        machine,
        folders,
        activate,
        log,
        built: build::prepare(&plugins, guest.flavour)?,
    };
    let mut attempt = 1;
    loop {
        match boot_and_run(guest, &plan, streams)? {
            Attempt::Ran(outcome) => return Ok(outcome),
            Attempt::CrashedInBoot(error) if attempt == BOOT_ATTEMPTS => return Err(error),
            Attempt::CrashedInBoot(_) => attempt += 1,
        }
    }
}

struct Plan {
    machine: Machine,
    folders: request::Folders,
    activate: Option<Activate>,
    log: Option<File>,
    built: build::Built,
}

enum Attempt {
    Ran(Outcome),
    /// The guest has not been given its command or any input, so another can take its place.
    CrashedInBoot(Error),
}

fn boot_and_run(guest: &Guest, plan: &Plan, streams: Streams) -> Result<Attempt> {
    let Plan {
        machine,
        folders,
        built,
        ..
    } = plan;
    let log = plan.log.as_ref().map(File::try_clone).transpose();
    let log = log.cannot("write the console's log")?;
    let signals = guest.forward_signals.then(CaughtSignals::install);
    let signals = signals.transpose().cannot("catch signals")?;
    let mut qemu = machine.start(built, folders)?;
    let input = Input::of(guest, streams);
    let request = request::compose(
        guest,
        folders.clone(),
        built,
        plan.activate.clone(),
        input.terminal(),
    );

    let (events, inbox) = mpsc::channel();
    let mail = supervisor::mail_to(qemu.control.try_clone().cannot("talk to the guest")?);
    let output = output::Relay::start(qemu.control, streams, events, mail.clone());
    let console = thread::spawn(|| console::record(qemu.console, log));
    let verdict = Supervisor::new(guest, input, signals.as_ref(), mail).watch(request, inbox);
    let hung_up = matches!(&verdict, Ok(verdict) if verdict.end == End::KernelFailure);
    let status = qemu
        .process
        .stop(if hung_up { EXIT_LIMIT } else { Duration::ZERO });
    let console = console.join().expect("recording does not panic")?;
    let mut verdict = verdict.map_err(|error| error.or_cause(console::tail(&console)))?;
    let [stdout, stderr] = output.finish()?;

    if console::has_complaint(&console) {
        verdict.end = End::KernelFailure;
    } else if verdict.end == End::KernelFailure && !status.is_some_and(|status| status.success()) {
        let mut message = String::new();
        let _ = qemu.messages.read_to_string(&mut message);
        message.extend(status.map(|status| status.to_string()));
        let error = Error::new("QEMU failed").cause(message);
        let signal = status.and_then(|status| status.signal());
        let crashed = matches!(signal, Some(libc::SIGSEGV | libc::SIGABRT));
        return if crashed && !verdict.booted {
            Ok(Attempt::CrashedInBoot(error))
        } else {
            Err(error)
        };
    }
    Ok(Attempt::Ran(Outcome {
        end: verdict.end,
        interrupted: verdict.interrupted,
        plugin: verdict.plugin,
        clock: machine.clock,
        stdout,
        stderr,
        console,
    }))
}

/// The user's plugin to build, if any, and which plugin to activate.
fn choose_plugin(guest: &Guest) -> Result<(Vec<UserPlugin>, Option<Activate>)> {
    let mut plugins = Vec::new();
    let activate = match &guest.plugin {
        Some(folder) if UserPlugin::is_meant_by(folder) => {
            let module = UserPlugin::add(&mut plugins, folder.as_ref())?;
            Some(Activate::FromModule(module))
        }
        Some(name) => Some(Activate::Named(name.to_string_lossy().into_owned())),
        None => None,
    };
    Ok((plugins, activate))
}
