//! The program that holds a user's plugin: a scenario on stdin, and messages on stdout.

use std::io::{self, Write};
use std::{env, process, thread};

use super::wire::Wire;
use super::{simulate, Hosted, Outcome, Scenario, Sink};

/// Asks for the plugin's name instead of a simulation.
pub const NAME_FLAG: &str = "--name";

/// The calls of a [`Sink`], and the result.
pub enum Message {
    Records(u8, Vec<u8>),
    Progress(Option<u64>, u64),
    Done(Outcome),
}

struct Parent;

impl Sink for Parent {
    fn write(&mut self, cpu: u8, records: &[u8]) -> io::Result<()> {
        send(&Message::Records(cpu, records.to_vec()).to_bytes())
    }

    fn goes_on(&mut self, synchronous_release: Option<u64>, elapsed: u64) -> bool {
        send(&Message::Progress(synchronous_release, elapsed).to_bytes()).is_ok()
    }
}

fn send(bytes: &[u8]) -> io::Result<()> {
    let mut stdout = io::stdout().lock();
    stdout.write_all(bytes)?;
    stdout.flush()
}

#[allow(dead_code, reason = "only that program calls it")]
pub fn serve(plugin: &Hosted) -> io::Result<()> {
    if env::args().any(|word| word == NAME_FLAG) {
        return send(plugin.description.name.as_bytes());
    }
    let scenario = Scenario::get(&mut io::stdin().lock())?;
    // A policy that loops for ever must not outlive the parent.
    thread::spawn(|| {
        let _ = io::copy(&mut io::stdin(), &mut io::sink());
        process::exit(1)
    });
    let outcome = simulate(plugin, &scenario, &mut Parent)?;
    send(&Message::Done(outcome).to_bytes())
}
