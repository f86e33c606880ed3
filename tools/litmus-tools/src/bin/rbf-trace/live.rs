//! Follows the running kernel, and the command that is to be traced.

use std::fs;
use std::io::{self, IsTerminal, Write};
use std::path::Path;
use std::process::{self, Child, Command};
use std::time::{Duration, Instant};

use anyhow::{ensure, Context};
use litmus_threads::{EventsGenerator, Facts, Kind, Live, Threads};
use litmus_tools::messages::warn;
use litmus_tools::signals::{self, Signals};
use nix::sys::signal::{kill, Signal};
use nix::unistd::Pid;

use crate::report::{Report, Wanted};
use crate::{Args, Reading};

/// Waiting for each event instead would make events without end.
const PAUSE: Duration = Duration::from_millis(100);
/// After this many events it is time to look for a signal.
const ROUND: usize = 1 << 16;
/// How many pauses the command gets to end, once it has been told to.
const GRACE: u32 = 20;

/// The traced command, which does not outlive the tracing.
struct Traced(Child);

struct Session<'a> {
    live: Live,
    threads: &'a mut Threads,
    wanted: Wanted,
}

pub fn watch(args: &Args, threads: &mut Threads) -> anyhow::Result<Reading> {
    let mut pids = Vec::new();
    for &pid in &args.pid {
        pids.extend(threads_of(pid)?);
    }
    threads.trim_every_exit();
    // A command would inherit the signals as blocked, so they must wait until it runs.
    let hold = || Signals::hold(&signals::interruptions());
    let signals = args.command.is_empty().then(hold);
    let live = Live::start()?;
    let mut command = Traced::start(args)?;
    let signals = signals.unwrap_or_else(hold)?;
    pids.extend(command.as_ref().map(|it| it.0.id()));
    let wanted = match pids[..] {
        [] => Wanted::AllBut(Some(process::id())),
        _ => Wanted::only(&pids),
    };
    let mut session = Session {
        live,
        threads,
        wanted,
    };

    let is_screen = io::stdout().is_terminal() && !args.json;
    let interval = args
        .interval
        .or(is_screen.then_some(Duration::from_secs(1)));
    let (began, mut shown) = (Instant::now(), Instant::now());
    let mut status = None;
    while status.is_none() {
        let is_behind = session.read(ROUND)?;
        if interval.is_some_and(|it| shown.elapsed() >= it) {
            session.update(args, is_screen && command.is_none())?;
            shown = Instant::now();
        }
        let left = (args.duration).map_or(PAUSE, |it| it.saturating_sub(began.elapsed()));
        let pause = left.min(PAUSE).min(interval.unwrap_or(PAUSE));
        if signals.wait(None, Some(pause * u32::from(!is_behind))) || left.is_zero() {
            break;
        }
        match &mut command {
            Some(command) => status = command.0.try_wait()?,
            None if !pids.is_empty() && !args.pid.iter().any(|&pid| is_alive(pid)) => break,
            None => {}
        }
    }
    session.live.stop()?;
    while session.read(ROUND)? {}
    session.live.warnings().iter().for_each(warn);
    let failure = status.filter(|status| !status.success() && !signals.arrived());
    Ok(Reading {
        failure: failure.map(|status| format!("{} failed ({status})", args.command[0].display())),
        ..session.reading()
    })
}

impl Session<'_> {
    /// Takes up to this many events, and tells whether there may be more.
    fn read(&mut self, most: usize) -> anyhow::Result<bool> {
        for _ in 0..most {
            let Some(event) = self.live.next_event()? else {
                return Ok(false);
            };
            if let (Kind::Fork(child), Wanted::Only(pids)) = (event.kind, &mut self.wanted) {
                pids.extend(pids.contains(&event.pid).then_some(child));
            }
            self.threads.feed(&event);
        }
        Ok(true)
    }

    fn reading(&mut self) -> Reading {
        Reading {
            system: self.threads.system(),
            facts: Facts::default(),
            wanted: self.wanted.clone(),
            failure: None,
        }
    }

    fn update(&mut self, args: &Args, clears: bool) -> io::Result<()> {
        let reading = self.reading();
        let report = Report::new(args, &reading);
        if clears {
            write!(io::stdout(), "\x1b[H\x1b[J")?;
        }
        crate::show(args, &report)?;
        write!(io::stdout(), "{}", if args.json { "" } else { "\n" })
    }
}

/// A process's threads, or just the one if `pid` is not its first.
fn threads_of(pid: u32) -> anyhow::Result<Vec<u32>> {
    ensure!(is_alive(pid), "there is no thread {pid}");
    if status_of(pid, "Tgid:") != Some(pid.to_string()) {
        return Ok(vec![pid]);
    }
    let folder = Path::new("/proc").join(pid.to_string()).join("task");
    let entries = fs::read_dir(&folder).with_context(|| folder.display().to_string())?;
    let ids = entries.filter_map(|entry| entry.ok()?.file_name().to_str()?.parse().ok());
    Ok(ids.collect())
}

/// A process's first thread stays a zombie for as long as others live.
fn is_alive(pid: u32) -> bool {
    let is_zombie = || status_of(pid, "State:").is_none_or(|state| state.starts_with('Z'));
    !is_zombie() || status_of(pid, "Threads:").is_some_and(|count| count != "1")
}

fn status_of(pid: u32, label: &str) -> Option<String> {
    let status = fs::read(format!("/proc/{pid}/status")).ok()?;
    let status = String::from_utf8_lossy(&status);
    let value = status.lines().find_map(|line| line.strip_prefix(label));
    Some(value?.trim().to_owned())
}

impl Traced {
    fn start(args: &Args) -> anyhow::Result<Option<Self>> {
        let [program, arguments @ ..] = &args.command[..] else {
            return Ok(None);
        };
        let mut command = Command::new(program);
        if args.json {
            command.stdout(io::stderr());
        }
        let child = command.args(arguments).spawn();
        let child = child.with_context(|| format!("cannot run {}", program.display()))?;
        Ok(Some(Self(child)))
    }

    fn has_ended(&mut self) -> bool {
        !matches!(self.0.try_wait(), Ok(None))
    }
}

impl Drop for Traced {
    fn drop(&mut self) {
        if !self.has_ended() {
            let _ = kill(Pid::from_raw(self.0.id() as i32), Signal::SIGTERM);
        }
        for _ in 0..GRACE {
            if self.has_ended() {
                return;
            }
            std::thread::sleep(PAUSE);
        }
        let _ = self.0.kill();
        let _ = self.0.wait();
    }
}
