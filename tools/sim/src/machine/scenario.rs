//! What goes into a simulation, and what comes out.

use std::io;

use litmus_abi::lock::Protocol;
use litmus_abi::reservation::{Interval, Polling};
use litmus_abi::task::RtTask;

/// A machine and the tasks on it.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Scenario {
    /// Each group of this many CPUs shares a cache, and is a cluster to a clustered plugin.
    /// Otherwise no cache is shared, and all CPUs are one cluster.
    pub cluster_size: Option<u32>,
    /// The CPU that takes all alarms and runs no task, if the plugin supports that.
    pub release_master: Option<u8>,
    /// None by default.
    pub overheads: Overheads,
    /// Whether the policy's `trace!` lines go to stderr.
    pub log: bool,
    pub(crate) cpus: u32,
    /// From the synchronous release until the tasks give up.
    pub(crate) cut: u64,
    /// How long the reservations need to run their woken tasks and come to rest.
    pub(crate) settling_time: u64,
    /// The synchronous release is a multiple of this.
    pub(crate) release_grid: u64,
    pub(crate) programs: Vec<Program>,
    /// The index of each is its number in the records.
    pub(crate) locks: Vec<LockPlan>,
    pub(crate) reservations: Vec<ReservationPlan>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct LockPlan {
    pub protocol: Protocol,
    /// If the protocol takes one.
    pub cpu: u8,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct ReservationPlan {
    /// Unique in the scenario. Its tasks give it as their CPU.
    pub id: u32,
    pub cpu: u8,
    pub priority: u64,
    pub supply: SupplyPlan,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub enum SupplyPlan {
    Periodic(Polling),
    Sporadic(Polling),
    /// The major cycle and its slots.
    Table(u64, Vec<Interval>),
}

/// What the machine's own work costs, in nanoseconds.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Overheads {
    /// How late a domain's alarm rings, for releases and for the policy's timer.
    pub latency: u64,
    /// What each alarm takes from the CPU on which it rings.
    pub release: u64,
    /// What a CPU spends before a job that it has switched to makes progress.
    pub switch: u64,
    /// The extra work of a job that resumes on the same CPU.
    pub preemption: u64,
    /// The extra work of a job that resumes on another one.
    pub migration: u64,
}

/// A task and what it does.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Program {
    pub name: [u8; 16],
    pub params: RtTask,
    /// Of each job.
    pub steps: Vec<Step>,
    pub jobs: u64,
    /// Above the period, arrivals are sporadic.
    pub max_interarrival: u64,
    pub seed: u64,
}

/// One thing that a job does. Each needs a CPU, even if it takes no time.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Step {
    Run(u64),
    Suspend(u64),
    EnterSection,
    LeaveSection,
    /// By the lock's index.
    Lock(usize),
    Unlock(usize),
}

/// The PID of the task at this index of its set.
pub fn pid_of(index: usize) -> u32 {
    index as u32 + 1
}

/// Where the schedule records go.
pub trait Sink {
    /// Appends whole records to a CPU's trace.
    fn write(&mut self, cpu: u8, records: &[u8]) -> io::Result<()>;

    /// Is told many times a second of the synchronous release, once that is known, and of the
    /// nanoseconds simulated since. `false` stops the simulation.
    fn goes_on(&mut self, _synchronous_release: Option<u64>, _elapsed: u64) -> bool {
        true
    }
}

/// Keeps each CPU's records in memory.
impl Sink for Vec<Vec<u8>> {
    fn write(&mut self, cpu: u8, records: &[u8]) -> io::Result<()> {
        let cpu = usize::from(cpu);
        self.resize(self.len().max(cpu + 1), Vec::new());
        self[cpu].extend_from_slice(records);
        Ok(())
    }
}

/// How a simulation went.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Outcome {
    /// Its time on the clock of the records, if it came to be announced.
    pub synchronous_release: Option<u64>,
    /// Why the simulation ended.
    pub end: End,
}

/// Why a simulation ended.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum End {
    /// Every task has done its jobs, or given up on its backlog.
    Finished,
    /// The sink asked for it.
    Stopped,
    /// The plugin cannot run on this machine, for this reason. Nothing was recorded.
    Unfit(String),
    /// The task at this index was not admitted, or was denied a lock, for this reason.
    Refused(usize, String),
    /// The plugin broke a rule. The report has the form of the kernel's.
    Fault(String),
}
