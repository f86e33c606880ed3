//! The plugin trait.

use crate::rank::{Level, Rank};
use crate::{Cpus, Duration, JobModel, Ready, Task};
use litmus_abi::lock::Protocol;

/// A scheduling policy for one domain.
///
/// The core makes one instance for each domain when the plugin is activated, and calls it under
/// the domain's lock with interrupts off. So a callback must be short, and an instance may take
/// 4 KiB at most. With every default, the plugin can be selected and refuses all tasks.
#[allow(unused_variables)]
pub trait Policy: Default + 'static {
    /// The name in `/proc/litmus`: up to 64 letters, digits and characters of `-_+.^`.
    const NAME: &'static str;

    /// How the CPUs are split into domains.
    const DOMAINS: Domains = Domains::PerCpu;

    /// Whether the CPU in `/proc/litmus/release_master` takes the timers and is kept out of the
    /// domains.
    const USES_RELEASE_MASTER: bool = false;

    /// Where this policy's jobs depart from the usual rules.
    const JOBS: JobModel = JobModel::STANDARD;

    /// The locking protocols that tasks may use.
    const LOCKS: Locks = Locks::None;

    /// Accepts or refuses a task. It has no job yet, unless it comes from another partition for a
    /// lock of the DPCP or the DFLP. To refuse such a task is a fault.
    fn admit(&mut self, task: &Task, cpus: &mut Cpus<'_>) -> Result<(), Refusal> {
        Err(Refusal::because("the plugin admits no tasks"))
    }

    /// Takes a job that has been released, or whose task has woken.
    fn job_ready(&mut self, job: Ready, cpus: &mut Cpus<'_>) {
        drop(job);
    }

    /// Gives back a job that is not linked. The core unlinks the others by itself.
    ///
    /// This happens when its task leaves, when a lock changes its priority, or when it suspends or
    /// completes before its CPU has followed a new link. Any answer but that job is a fault.
    fn withdraw(&mut self, task: &Task, cpus: &mut Cpus<'_>) -> Option<Ready> {
        None
    }

    /// Brings the links up to date. It is called once after each batch of the other callbacks,
    /// and whenever the core has unlinked a job.
    fn schedule(&mut self, cpus: &mut Cpus<'_>) {}

    /// The time given to [`Cpus::set_timer`] has come. Releases that are due come first.
    fn timer(&mut self, cpus: &mut Cpus<'_>) {}

    /// The task has a new job, whose release may lie ahead.
    fn job_created(&mut self, task: &Task, cpus: &mut Cpus<'_>) {}

    /// An admitted task has left real-time mode, or gone to another partition for a lock.
    fn task_left(&mut self, task: &Task, cpus: &mut Cpus<'_>) {}

    /// A running task has called `sched_yield`.
    fn task_yielded(&mut self, task: &Task, cpus: &mut Cpus<'_>) {}

    /// The time used and the time left, for a task that asks. `None` stands for its job's own.
    ///
    /// No call of [`Self::schedule`] follows.
    fn budget(&mut self, task: &Task, cpus: &mut Cpus<'_>) -> Option<(Duration, Duration)> {
        None
    }
}

/// How CPUs are split into domains. A task joins the one that holds the CPU it asks for.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Domains {
    /// Each CPU by itself.
    PerCpu,
    /// The CPUs that share the cache named in `/proc/litmus/plugins/NAME/cluster`.
    Clustered,
    /// All CPUs together, whichever a task asks for.
    Global,
    /// Each CPU by itself, with the [reservations](crate::reservation) that users create on it.
    ///
    /// A task joins the CPU that it is on. What it gives as its CPU is the ID of a reservation
    /// there, and its children are admitted to that too.
    Reservations,
}

/// A family of locking protocols. The core runs them, and the policy need only rank its jobs by
/// the order that the family names.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Locks {
    /// No protocol.
    None,
    /// The FMLP with inheritance, for [`Domains::Global`] and
    /// [`ClassicEdf`](crate::order::ClassicEdf).
    GlobalEdf,
    /// The FMLP with boosting and the SRP, for [`Domains::PerCpu`] and
    /// [`ClassicEdf`](crate::order::ClassicEdf).
    PartitionedEdf,
    /// Every protocol, for [`Domains::PerCpu`] and [`FixedPriority`](crate::order::FixedPriority).
    FixedPriority,
}

impl Locks {
    #[doc(hidden)]
    pub fn has(self, protocol: Protocol) -> bool {
        match self {
            Self::None => false,
            Self::GlobalEdf => protocol == Protocol::Fmlp,
            Self::PartitionedEdf => matches!(protocol, Protocol::Fmlp | Protocol::Srp),
            Self::FixedPriority => true,
        }
    }

    pub(crate) const fn fit(self, domains: Domains) -> bool {
        match self {
            Self::None => true,
            Self::GlobalEdf => matches!(domains, Domains::Global),
            Self::PartitionedEdf | Self::FixedPriority => matches!(domains, Domains::PerCpu),
        }
    }

    pub(crate) fn rank(self, task: &Task) -> Rank {
        match self {
            Self::FixedPriority => Rank::by_priority(task),
            _ => Rank::by_deadline(task),
        }
    }

    /// The preemption level under the SRP.
    pub(crate) fn level(self, task: &Task) -> Level {
        match self {
            Self::FixedPriority => Level(task.priority().into(), task.pid()),
            _ => Level(task.relative_deadline().as_nanos(), task.pid()),
        }
    }
}

/// Why a task is not admitted. Its system call fails with `EINVAL`.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Refusal(&'static str);

impl Refusal {
    /// A refusal with a cause for the user, such as "its deadline differs from its period".
    pub const fn because(cause: &'static str) -> Self {
        Self(cause)
    }

    /// The cause.
    pub const fn cause(self) -> &'static str {
        self.0
    }
}
