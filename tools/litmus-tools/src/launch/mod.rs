//! What `rt-launch` and `rtspin` share: their flags, and the way into real-time mode.

pub mod program;
pub mod usage;

use std::process::ExitCode;
use std::time::Duration;

use clap::builder::{PossibleValuesParser, TypedValueParser};
use litmus::reservation::{Polling, Reservation, Supply};
use litmus::{domain, Class, Enforcement, Params, ReleasePolicy, Task};
use litmus_abi::task::{HIGHEST_PRIORITY, LOWEST_PRIORITY};

use crate::messages::{note, warn};

use usage::{millis, positive_millis};

/// The cost and the period of a task whose reservation alone limits it.
pub const COST_IN_RESERVATION: Duration = Duration::from_millis(100);

/// The flags that describe a task.
#[derive(clap::Args)]
pub(crate) struct TaskArgs {
    /// Migrate to this partition or cluster, and take its first CPU
    #[arg(short = 'p', value_name = "DOMAIN", group = "place")]
    domain: Option<u32>,
    /// Take this CPU, and migrate to its partition or cluster
    #[arg(long, group = "place")]
    cpu: Option<u32>,
    /// Run in this reservation, on the CPU that -p or --cpu names
    #[arg(short = 'r', value_name = "ID")]
    pub reservation: Option<u32>,
    /// Create a sporadic polling reservation with the task's PID and parameters, and run in it
    #[arg(short = 'R', requires = "place", overrides_with = "reservation")]
    own_reservation: bool,
    /// The fixed priority, from 1, the highest, to 511 [default: 511; with -R, by deadline]
    #[arg(short = 'q', value_parser = priorities())]
    priority: Option<u32>,
    /// The class [default: hrt for rtspin, srt for rt-launch]
    #[arg(short = 'c', value_parser = choice(&CLASSES))]
    class: Option<Class>,
    /// The relative deadline [default: the period]
    #[arg(short = 'd', value_name = "MS", value_parser = positive_millis)]
    deadline: Option<Duration>,
    /// From the synchronous release to the first job
    #[arg(short = 'o', value_name = "MS", default_value = "0", value_parser = millis)]
    phase: Duration,
    /// Wait for the synchronous release
    #[arg(short = 'w')]
    wait: bool,
    /// What happens when a job has used its budget
    #[arg(long, value_parser = choice(&ENFORCEMENTS), conflicts_with = "flip_enforcement")]
    enforcement: Option<Enforcement>,
    /// The release policy
    #[arg(long, default_value = "sporadic", value_parser = choice(&RELEASE_POLICIES))]
    release: ReleasePolicy,
    /// Report a refused admission by the exit status alone
    #[arg(long)]
    pub quiet: bool,
}

const CLASSES: [(&str, Class); 3] = [
    ("be", Class::BestEffort),
    ("srt", Class::Soft),
    ("hrt", Class::Hard),
];
const ENFORCEMENTS: [(&str, Enforcement); 3] = [
    ("none", Enforcement::None),
    ("quantum", Enforcement::Quantum),
    ("precise", Enforcement::Precise),
];
const RELEASE_POLICIES: [(&str, ReleasePolicy); 3] = [
    ("periodic", ReleasePolicy::Periodic),
    ("sporadic", ReleasePolicy::Sporadic),
    ("early", ReleasePolicy::Early),
];

fn priorities() -> impl TypedValueParser<Value = u32> {
    clap::value_parser!(u32).range(i64::from(HIGHEST_PRIORITY)..=i64::from(LOWEST_PRIORITY))
}

fn choice<T>(choices: &'static [(&str, T)]) -> impl TypedValueParser<Value = T>
where
    T: Copy + Send + Sync + 'static,
{
    PossibleValuesParser::new(choices.iter().map(|&(name, _)| name)).map(|word| {
        let chosen = choices.iter().find(|&&(name, _)| name == word);
        chosen.expect("the parser passes no other word").1
    })
}

impl TaskArgs {
    /// The task's parameters, or why they are bad usage. `precise` is what `-e` has chosen.
    pub fn params(
        &self,
        wcet: Duration,
        period: Duration,
        default_class: Class,
        precise: bool,
    ) -> Result<Params, &'static str> {
        if wcet > period {
            return Err("the execution time must not exceed the period");
        }
        let mut params = Params::sporadic(wcet, period);
        params.deadline = self.deadline;
        params.phase = self.phase;
        params.priority = self.priority.unwrap_or(LOWEST_PRIORITY);
        params.class = self.class.unwrap_or(default_class);
        params.release = self.release;
        params.enforcement = match (self.enforcement, precise) {
            (Some(enforcement), _) => enforcement,
            (None, true) => Enforcement::Precise,
            (None, false) => Enforcement::None,
        };
        Ok(params)
    }

    /// Moves this thread to where the flags say, and returns the task's CPU.
    pub fn migrate(&self) -> litmus::Result<u32> {
        let Some(cpu) = self.cpu else {
            return self.domain.map_or(Ok(0), domain::migrate_to);
        };
        // With no such domain, the plugin's refusal will be the better explanation.
        if let Some(domain) = domain::of_cpu(cpu).ok().and_then(|domains| domains.first()) {
            domain::migrate_to(domain)?;
        }
        Ok(cpu)
    }

    /// Migrates, creates the reservation if asked to, locks the memory and enters real-time mode.
    pub fn enter(&self, mut params: Params) -> litmus::Result<Task> {
        params.cpu = self.migrate()?;
        if self.own_reservation {
            params.cpu = self.reserve(&params)?;
        } else if let Some(id) = self.reservation {
            match self.domain.or(self.cpu) {
                Some(_) => params.cpu = id,
                None => warn("-r has no effect without -p"),
            }
        }
        if let Err(error) = litmus::lock_memory() {
            if litmus::status::is_available() {
                warn(error);
            }
        }
        Task::admit(&params)
    }

    /// Creates a reservation that fits the task, and returns its ID.
    fn reserve(&self, params: &Params) -> litmus::Result<u32> {
        let (id, cpu) = (litmus::thread_id(), params.cpu);
        let mut polling = Polling::new(params.wcet, params.period);
        (polling.deadline, polling.offset) = (params.deadline, params.phase);
        Reservation { id, cpu }.create(&Supply::Sporadic(polling), self.priority.map(u64::from))?;
        Ok(id)
    }

    /// Waits for the synchronous release, if asked to.
    pub fn await_release(&self, task: &mut Task) -> litmus::Result<()> {
        match self.wait {
            true => task.wait_for_synchronous_release(),
            false => Ok(()),
        }
    }

    /// Reports a failed call, whose exit status is 256 less its error number.
    pub fn fail(&self, error: &litmus::Error) -> ExitCode {
        if !(self.quiet && error.errno() == nix::libc::EINVAL) {
            note(error);
        }
        ExitCode::from((256 - error.errno()) as u8)
    }
}
