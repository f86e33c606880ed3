//! The flags that describe the simulated machine.

use std::time::Duration;

use anyhow::ensure;
use litmus_analysis::time::{self, nanos};
use litmus_sim::{Overheads, Scenario};
use litmus_trace::run::Run;

use crate::values::cpu_count;

type Field = fn(&mut Overheads) -> &mut u64;

const KINDS: [(&str, Field); 5] = [
    ("latency", |it| &mut it.latency),
    ("release", |it| &mut it.release),
    ("switch", |it| &mut it.switch),
    ("preemption", |it| &mut it.preemption),
    ("migration", |it| &mut it.migration),
];

/// What a task set does not say about the machine.
#[derive(clap::Args, Clone, Debug, Default, Hash)]
#[command(about = None, long_about = None)]
pub struct Machine {
    /// Make each group of N CPUs share a cache, and a cluster for C-EDF and PFAIR [default: one cluster]
    #[arg(long, value_name = "N", value_parser = cpu_count())]
    cluster_size: Option<u32>,

    /// Have this CPU take all timers and run no task
    #[arg(long, value_name = "CPU")]
    release_master: Option<u8>,

    /// Charge overheads, such as switch=5us,migration=20us: latency, release, switch, preemption or migration
    #[arg(long, value_name = "KIND=TIME", value_delimiter = ',', value_parser = charge)]
    charge: Vec<(usize, Duration)>,
}

fn charge(text: &str) -> Result<(usize, Duration), String> {
    let (kind, time) = text
        .split_once('=')
        .ok_or("write KIND=TIME, such as switch=5us")?;
    let names = KINDS.map(|(name, _)| name);
    let kind = names
        .iter()
        .position(|name| name.eq_ignore_ascii_case(kind.trim()));
    let kind = kind.ok_or_else(|| format!("the kinds are {}", names.join(", ")))?;
    Ok((kind, time::parse(time).map_err(|error| error.to_string())?))
}

/// Refuses clusters or a release master that do not fit this many CPUs.
pub fn check_topology(
    cpus: u32,
    cluster_size: Option<u32>,
    release_master: Option<u8>,
) -> anyhow::Result<()> {
    if let Some(size) = cluster_size {
        ensure!(
            cpus.is_multiple_of(size),
            "clusters of {size} do not divide {cpus} CPUs"
        );
    }
    if let Some(cpu) = release_master.map(u32::from) {
        ensure!(
            cpu < cpus,
            "the release master, CPU {cpu}, does not exist: the machine has {cpus}"
        );
        ensure!(cpus > 1, "the only CPU cannot be the release master");
    }
    Ok(())
}

impl Machine {
    /// Refuses what does not fit this many CPUs.
    pub fn check(&self, cpus: u32) -> anyhow::Result<()> {
        check_topology(cpus, self.cluster_size, self.release_master)
    }

    pub(super) fn apply(&self, scenario: &mut Scenario, run: &mut Run) {
        (scenario.cluster_size, run.cluster_size) = (self.cluster_size, self.cluster_size);
        scenario.release_master = self.release_master;
        run.release_master = self.release_master.map(u32::from);
        for &(kind, time) in &self.charge {
            let (name, field) = KINDS[kind];
            *field(&mut scenario.overheads) = nanos(time);
            run.charged.insert(name.to_owned(), nanos(time));
        }
    }
}
