//! `st-trace-schedule`, `st_trace` and `ft-trace-overheads`: one `ftcat` for each device.

use std::env;
use std::fs::{self, File};
use std::io::{self, Read};
use std::os::fd::AsFd;
use std::os::unix::process::ExitStatusExt;
use std::path::{Path, PathBuf};
use std::process::{Child, Command, ExitCode, Stdio};
use std::time::Duration;

use anyhow::{bail, ensure, Context};
use litmus_abi::{paths, sched_trace::id};
use litmus_trace::run::{file_name, FileKind};
use nix::sys::signal::{kill, Signal};
use nix::unistd::Pid;

use super::{cpus_with_device, host_name};
use crate::launch::usage;
use crate::messages::announce;
use crate::signals::{self, Signals};

const CPU_PAIRS: [&str; 8] = [
    "SCHED2",
    "SCHED",
    "CXS",
    "TICK",
    "RELEASE",
    "XCALL",
    "SCHED_TIMER",
    "QUANTUM_BOUNDARY",
];
const CPU_LATENCIES: [&str; 2] = ["RELEASE_LATENCY", "TIMER_LATENCY"];
const MESSAGE_PAIRS: [&str; 2] = ["SEND_RESCHED", "SEND_XCALL"];

/// Which of the commands this is.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Recipe {
    /// `st-trace-schedule`
    Schedule,
    /// `st_trace`
    OldSchedule,
    /// `ft-trace-overheads`
    Overheads,
}

/// Record the traces of every CPU into the current folder, until Enter is pressed
#[derive(clap::Parser)]
#[command(version)]
struct Args {
    /// Wait for SIGUSR1 instead of Enter
    #[arg(short = 's')]
    wait_for_signal: bool,
    /// The trace's name, which becomes part of the files' names
    tag: Option<String>,
}

/// One device's recording.
struct Source {
    cpu: u32,
    device: String,
    file: String,
    events: Vec<String>,
}

/// The whole command.
pub fn main(recipe: Recipe) -> ExitCode {
    match usage::parse(env::args_os(), 0).map(|args| run(recipe, &args)) {
        Ok(Ok(())) => ExitCode::SUCCESS,
        Ok(Err(error)) => {
            let label = if recipe == Recipe::Overheads {
                "[EE]"
            } else {
                "Error:"
            };
            announce(format_args!("{label} {error:#}"));
            ExitCode::FAILURE
        }
        Err(status) => status,
    }
}

fn run(recipe: Recipe, args: &Args) -> anyhow::Result<()> {
    let sources = sources(recipe, args.tag.as_deref().unwrap_or_default())?;
    let ftcat = find_program("FTCAT", "ftcat", "../ft_tools")?;
    let signals = Signals::hold(&[signals::interruptions(), vec![Signal::SIGUSR1]].concat())?;
    // The first recorder starts the events on every CPU, so every buffer must exist by then.
    let open = |source: &Source| {
        File::open(&source.device).with_context(|| format!("could not open {}", source.device))
    };
    let _buffers = sources
        .iter()
        .map(open)
        .collect::<anyhow::Result<Vec<_>>>()?;

    let ready = tempfile::NamedTempFile::new().context("could not create a temporary file")?;
    let mut recorders = Recorders(Vec::new());
    for source in &sources {
        let pid = recorders.start(&ftcat, source, ready.path())?;
        let Source {
            cpu, device, file, ..
        } = source;
        match recipe {
            Recipe::Overheads => announce(format_args!("[II] Recording {device} -> {file}")),
            _ => announce(format_args!("CPU {cpu}: {pid} > {file} [0]")),
        }
    }
    while fs::read_to_string(ready.path())?.lines().count() < sources.len() {
        recorders.ensure_running()?;
        std::thread::sleep(Duration::from_millis(10));
    }

    if args.wait_for_signal {
        announce("Waiting for SIGUSR1 to end tracing...");
        signals.wait(None, None);
    } else {
        announce("Press Enter to end tracing...");
        // Byte by byte, to leave what follows the line for the next reader.
        let mut stdin = File::from(io::stdin().as_fd().try_clone_to_owned()?);
        let mut byte = [0];
        while !signals.wait(Some(stdin.as_fd()), None)
            && matches!(stdin.read(&mut byte), Ok(1))
            && byte != *b"\n"
        {}
    }
    announce("Ending Trace...");
    recorders.stop()
}

fn sources(recipe: Recipe, tag: &str) -> anyhow::Result<Vec<Source>> {
    let ends = |pairs: &[&str]| -> Vec<_> {
        pairs
            .iter()
            .flat_map(|pair| [format!("{pair}_END"), format!("{pair}_START")])
            .collect()
    };
    let (tag, groups) = if recipe == Recipe::Overheads {
        ensure!(
            !tag.is_empty(),
            "the trace needs a name: ft-trace-overheads [-s] NAME"
        );
        let cpu_events = [ends(&CPU_PAIRS), CPU_LATENCIES.map(String::from).into()].concat();
        let groups = vec![
            (
                FileKind::CpuOverheads,
                paths::FT_CPU_TRACE.to_owned(),
                cpu_events,
            ),
            (
                FileKind::MessageOverheads,
                paths::FT_MSG_TRACE.to_owned(),
                ends(&MESSAGE_PAIRS),
            ),
        ];
        (tag.replace([' ', '/'], "-"), groups)
    } else {
        let prefix = env::var("FTDEV").ok().filter(|prefix| !prefix.is_empty());
        let prefix = prefix.unwrap_or(paths::SCHED_TRACE.to_owned());
        let last = if recipe == Recipe::Schedule {
            *id::ALL.end()
        } else {
            id::SYS_RELEASE
        };
        let events = (id::NAME..=last).map(|id| id.to_string()).collect();
        (tag.to_owned(), vec![(FileKind::Schedule, prefix, events)])
    };
    let plugin = if recipe == Recipe::OldSchedule {
        String::new()
    } else {
        plugin_name()?
    };

    let mut sources = Vec::new();
    for (kind, prefix, events) in &groups {
        sources.extend(cpus_with_device(prefix).into_iter().map(|cpu| Source {
            cpu,
            device: format!("{prefix}{cpu}"),
            file: match recipe {
                Recipe::OldSchedule => format!("st-{tag}-{cpu}.bin"),
                _ => file_name(*kind, &host_name(), &plugin, &tag, cpu),
            },
            events: events.clone(),
        }));
    }
    ensure!(
        !sources.is_empty(),
        "there is no device {}0; `litmus vm` has one",
        groups[0].1
    );
    Ok(sources)
}

fn plugin_name() -> anyhow::Result<String> {
    let output = Command::new(find_program("SHOWSCHED", "showsched", "../liblitmus")?).output();
    Ok(match output {
        Ok(output) if output.status.success() => {
            String::from_utf8_lossy(&output.stdout).trim().into()
        }
        _ => "UNKNOWN".to_owned(),
    })
}

fn find_program(variable: &str, name: &str, sibling_folder: &str) -> anyhow::Result<PathBuf> {
    if let Some(program) = env::var_os(variable).filter(|program| !program.is_empty()) {
        return Ok(program.into());
    }
    let ours = env::current_exe()?.with_file_name("");
    let path = env::var_os("PATH").unwrap_or_default();
    let folders = env::split_paths(&path).chain([ours.clone(), ours.join(sibling_folder)]);
    let found = folders
        .map(|folder| folder.join(name))
        .find(|program| program.is_file());
    found.with_context(|| format!("could not find {name}; set {variable} to its path"))
}

/// The running `ftcat`s, with their devices. Dropping this stops them.
struct Recorders(Vec<(Child, String)>);

impl Recorders {
    fn start(&mut self, ftcat: &Path, source: &Source, ready: &Path) -> anyhow::Result<u32> {
        let file = File::create(&source.file)
            .with_context(|| format!("could not create {}", source.file))?;
        let mut command = Command::new(ftcat);
        command
            .arg("-p")
            .arg(ready)
            .arg(&source.device)
            .args(&source.events);
        command.stdin(Stdio::null()).stdout(file);
        litmus::support::tie_to_caller(&mut command, Signal::SIGTERM);
        let child = command
            .spawn()
            .with_context(|| format!("could not run {}", ftcat.display()))?;
        let pid = child.id();
        self.0.push((child, source.device.clone()));
        Ok(pid)
    }

    fn ensure_running(&mut self) -> anyhow::Result<()> {
        for (child, device) in &mut self.0 {
            if let Some(status) = child.try_wait()? {
                bail!("the recorder of {device} did not start ({status})");
            }
        }
        Ok(())
    }

    fn stop(&mut self) -> anyhow::Result<()> {
        for (child, _) in &mut self.0 {
            if let Ok(None) = child.try_wait() {
                let _ = kill(Pid::from_raw(child.id() as i32), Signal::SIGTERM);
            }
        }
        let ends: Vec<_> = self
            .0
            .drain(..)
            .map(|(mut child, device)| (child.wait(), device))
            .collect();
        for (status, device) in ends {
            let status = status?;
            let obeyed = status.success() || status.signal() == Some(Signal::SIGTERM as i32);
            ensure!(obeyed, "the recorder of {device} failed ({status})");
        }
        Ok(())
    }
}

impl Drop for Recorders {
    fn drop(&mut self) {
        let _ = self.stop();
    }
}
