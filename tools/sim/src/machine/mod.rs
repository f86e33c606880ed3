//! The simulated machine: a host for the job model, as the core module is.
//!
//! This folder is also compiled by itself, for a user's plugin and with the user's compiler. So it
//! may use only the `std` of Rust 1.85, the kernel's shared crates, and the files of
//! `litmus_analysis` that `build.rs` embeds.
//!
//! Times are nanoseconds.

mod behaviour;
mod guard;
mod host;
mod instant;
mod locks;
mod pool;
mod run;
mod scenario;
pub mod serve;
mod timers;
pub mod wire;

pub use run::simulate;
pub use scenario::{
    pid_of, End, LockPlan, Outcome, Overheads, Program, ReservationPlan, Scenario, Sink, Step,
    SupplyPlan,
};

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use litmus_policy::engine::{self, Callbacks, Description, Slot, Topology};
use litmus_policy::{Cpu, Locks, Policy};

/// A policy that is part of this program.
#[derive(Clone, Copy)]
pub struct Hosted {
    pub description: Description,
    create: fn() -> Box<dyn Callbacks>,
}

impl Hosted {
    pub const fn of<P: Policy>() -> Self {
        Self {
            description: Description::of::<P>(),
            create: || Box::new(P::default()),
        }
    }
}

struct Boxes;

impl engine::Storage for Boxes {
    type Policy = Box<dyn Callbacks>;
    type Slots = Vec<Slot>;
}

struct HostedDomain {
    domain: engine::Domain<Boxes>,
    /// The CPU on which its alarm rings.
    keeper: Cpu,
}

struct Machine<'a> {
    scenario: &'a Scenario,
    topology: Topology,
    domains: Vec<HostedDomain>,
    host: host::Host<'a>,
    /// One for each CPU, then one for each domain.
    timers: timers::Timers,
    /// When which thread wakes.
    sleepers: BinaryHeap<Reverse<(u64, usize)>>,
    /// The threads that have not left.
    alive: usize,
    /// Those of them that wait for the synchronous release to be announced.
    waiting: usize,
    synchronous_release: Option<u64>,
    has_budgets: bool,
    protocols: Locks,
    locks: locks::SharedLocks,
    /// The first domain whose policy broke a rule, described at that moment.
    report: Option<String>,
    /// Why a task cannot go on.
    stop: Option<End>,
}
