//! `relay`

use std::io::{self, Write};
use std::path::PathBuf;
use std::process::ExitCode;

use anyhow::Result;
use litmus_sessions::relay::{Address, Limits, Relay, CONTROL_PORT, LIVE_PORT};
use nix::sys::signal::{SigSet, Signal};

use super::report::warn;
use super::values::{folder, size};
use super::{home, Report};

/// Store the sessions that daemons send over TCP, and show live ones to viewers, until Ctrl-C
#[derive(clap::Args)]
pub struct Args {
    /// The folder for the traces [default: ~/litmus-traces]
    #[arg(short, long, value_name = "DIR", value_parser = folder)]
    output: Option<PathBuf>,
    /// Where to listen for sessions: a port of 127.0.0.1, 0 for a free one, or tcp://ADDRESS[:PORT]
    #[arg(short = 'C', long, value_name = "URL", default_value = "5342", value_parser = |text: &str| Address::to_listen_at(text, CONTROL_PORT))]
    control_port: Address,
    /// The same for viewers
    #[arg(short = 'L', long, value_name = "URL", default_value = "5344", value_parser = |text: &str| Address::to_listen_at(text, LIVE_PORT))]
    live_port: Address,
    /// Accepted for LTTng's sake: a session has one connection
    #[arg(short = 'D', long, value_name = "URL")]
    data_port: Option<String>,
    /// Store no more than this in all
    #[arg(long, value_name = "SIZE", default_value = "16G", value_parser = size)]
    max_size: u64,
    /// Take no more than this many sessions at once, and as many viewers
    #[arg(long, value_name = "COUNT", default_value_t = 64, value_parser = clap::value_parser!(u16).range(1..))]
    max_connections: u16,
}

pub fn run(args: Args, report: Report) -> Result<ExitCode> {
    // A file that grows past its limit is a full disk, and no reason to die.
    SigSet::from(Signal::SIGXFSZ).thread_block()?;
    let root = match args.output {
        Some(folder) => folder,
        None => home()?.join("litmus-traces"),
    };
    let limits = Limits {
        bytes: args.max_size,
        connections: args.max_connections.into(),
    };
    let relay = Relay::bind(root.clone(), &args.control_port, &args.live_port, limits)?;
    let [control, live] = relay.addresses()?;
    for (address, deed) in [(control, "store traces here"), (live, "view live sessions")] {
        if !address.ip().is_loopback() {
            warn(&format!(
                "whoever can reach {address} can {deed}; nothing is authenticated or encrypted"
            ));
        }
    }
    let [control, live] = [control, live].map(|address| format!("net://{address}"));
    report.print(
        &serde_json::json!({ "control": control, "live": live, "path": root }),
        &format!(
            "Taking sessions at {control} and viewers at {live}, into {}",
            root.display()
        ),
    )?;
    // Its sessions matter more than its log.
    relay.serve(&|line| drop(writeln!(io::stderr(), "{line}")));
    Ok(ExitCode::SUCCESS)
}
