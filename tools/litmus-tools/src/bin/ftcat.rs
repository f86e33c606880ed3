//! `ftcat`

#![forbid(unsafe_code)]

use std::fs::File;
use std::io::{self, ErrorKind, Write};
use std::os::fd::AsFd;
use std::path::PathBuf;
use std::process::ExitCode;
use std::time::Duration;

use litmus_tools::capture::{event_ids, Flow, Tap};
use litmus_tools::launch::usage;
use litmus_tools::messages::{note, warn};
use litmus_tools::signals::{self, Signals};
use nix::sys::signal::Signal;

const READ_SIZE: usize = 4096;
/// Waking makes overhead records of its own, so a reader that woke for each would never rest.
const REST: Duration = Duration::from_millis(10);
/// The longest wait on a device that may not support `poll`.
const LONGEST_WAIT: Duration = Duration::from_millis(200);

/// Enable events on a trace device, and copy its records to stdout until a signal comes
#[derive(clap::Parser)]
#[command(version)]
struct Args {
    /// Stop once this many bytes have been copied
    #[arg(short = 's', value_parser = clap::value_parser!(u64).range(1..))]
    size: Option<u64>,
    /// First calibrate the offsets between the CPUs' cycle counters
    #[arg(short = 'c')]
    calibrate: bool,
    /// Once all events are enabled, append this process's PID to FILE
    #[arg(short = 'p', value_name = "FILE")]
    pid_file: Option<PathBuf>,
    /// Report on the calibration
    #[arg(short = 'v')]
    verbose: bool,
    /// Such as /dev/litmus/sched_trace0
    device: PathBuf,
    /// Each an ID, a name such as CXS_START, or a pair such as CXS
    events: Vec<String>,
}

/// An exit status and its message.
type Failure = (u8, String);

fn main() -> ExitCode {
    match usage::parse(std::env::args_os(), 1).map(|args| run(&args)) {
        Ok(Ok(())) => ExitCode::SUCCESS,
        Ok(Err((status, message))) => {
            note(message);
            ExitCode::from(status)
        }
        Err(status) => status,
    }
}

fn run(args: &Args) -> Result<(), Failure> {
    let device = args.device.display();
    let could_not =
        |action: String| move |error| (1, format!("Error: could not {action}: {error}"));
    let mut tap =
        Tap::open(&args.device, READ_SIZE).map_err(could_not(format!("open {device}")))?;
    let signals = Signals::hold(&[signals::interruptions(), vec![Signal::SIGUSR1]].concat())
        .map_err(could_not("catch signals".into()))?;

    if args.calibrate {
        let progress = |cpu, moved: litmus::Result<()>| match moved {
            Ok(()) if args.verbose => note(format_args!("Calibrating CPU {cpu}... done.")),
            Ok(()) => {}
            Err(error) => note(format_args!(
                "Could not migrate to CPU {cpu} ({}).",
                error.reason()
            )),
        };
        tap.calibrate(args.verbose, progress).map_err(|error| {
            (
                3,
                format!("Calibrating {device} failed: {}", error.reason()),
            )
        })?;
    }
    for event in &args.events {
        let failed = |reason| (2, format!("Enabling {event} failed: {reason}"));
        for id in event_ids(event).ok_or_else(|| failed("Invalid argument"))? {
            tap.enable(id).map_err(|error| failed(error.reason()))?;
        }
    }
    if let Some(path) = &args.pid_file {
        let line = format!("{}\n", std::process::id());
        (File::options().append(true).create(true).open(path))
            .and_then(|mut file| file.write_all(line.as_bytes()))
            .map_err(could_not(format!("write {}", path.display())))?;
    }

    let mut total = 0;
    let result = copy(
        &mut tap,
        &signals,
        args.size.unwrap_or(u64::MAX),
        &mut total,
    );
    if result
        .as_ref()
        .is_err_and(|error| error.kind() == ErrorKind::BrokenPipe)
    {
        return Ok(());
    }
    note(format_args!("{device}: {total} bytes read."));
    // Only our kernel counts; a plain file or LITMUS^RT's device refuses the request.
    if let Some(counts) = tap.counts().ok().filter(|counts| counts.lost > 0) {
        warn(format_args!(
            "{device}: {} records lost, {} written: the buffer of {} was full\n  \
             help: enlarge it in /sys/module/litmus/parameters before tracing",
            counts.lost, counts.written, counts.capacity
        ));
    }
    result.map_err(could_not(format!("copy {device} to stdout")))
}

fn copy(tap: &mut Tap, signals: &Signals, limit: u64, total: &mut u64) -> io::Result<()> {
    // Rust's stdout would look for line ends in the records.
    let mut stdout = File::from(io::stdout().as_fd().try_clone_to_owned()?);
    let mut is_stopping = false;
    while *total < limit {
        if !is_stopping && signals.arrived() {
            is_stopping = true;
            note(format_args!("Disabling {} events.", tap.enabled()));
            tap.disable_all()?;
        }
        match tap.read()? {
            Flow::Records(records) => {
                stdout.write_all(records)?;
                *total += records.len() as u64;
                if records.len() < READ_SIZE / 2 {
                    signals.wait(None, Some(REST));
                }
            }
            Flow::Dry if !is_stopping => {
                signals.wait(Some(tap.as_fd()), Some(LONGEST_WAIT));
            }
            Flow::Dry | Flow::Ended => break,
        }
    }
    Ok(())
}
