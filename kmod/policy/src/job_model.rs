//! Where a policy's jobs may depart from the usual rules.

use crate::Duration;

/// The rules by which the core handles a policy's jobs.
#[derive(Clone, Copy, Debug)]
pub struct JobModel {
    pub(crate) honours_sections: bool,
    pub(crate) early_release: bool,
    pub(crate) enforces_budgets: bool,
    pub(crate) always_sporadic: bool,
    pub(crate) keeps_sleepers: bool,
    pub(crate) sleeps_between_jobs: bool,
    pub(crate) first_release_step: Duration,
}

impl JobModel {
    /// Every task gets what its parameters and its control page ask for.
    pub const STANDARD: Self = Self {
        honours_sections: true,
        early_release: true,
        enforces_budgets: true,
        always_sporadic: false,
        keeps_sleepers: false,
        sleeps_between_jobs: false,
        first_release_step: Duration::ZERO,
    };

    /// Non-preemptive sections defer nothing.
    pub const fn ignoring_sections(mut self) -> Self {
        self.honours_sections = false;
        self
    }

    /// A task that asks for early releases gets periodic ones.
    pub const fn without_early_release(mut self) -> Self {
        self.early_release = false;
        self
    }

    /// The core enforces no budget. The policy may, with [`Cpus::end_job`](crate::Cpus::end_job).
    pub const fn with_own_budgets(mut self) -> Self {
        self.enforces_budgets = false;
        self
    }

    /// Waking after the deadline releases a new job, whatever the task's release policy.
    pub const fn always_sporadic(mut self) -> Self {
        self.always_sporadic = true;
        self
    }

    /// A job stays with the policy while its task sleeps. A CPU linked to it runs ordinary work.
    pub const fn keeping_sleepers(mut self) -> Self {
        self.keeps_sleepers = true;
        self
    }

    /// A task waits for its next release in an ordinary sleep, which a signal can end. Whenever
    /// it is awake, its job is ready.
    pub const fn sleeping_between_jobs(mut self) -> Self {
        self.sleeps_between_jobs = true;
        self
    }

    /// A task's first job is released at the next multiple of `step`, not at admission.
    ///
    /// This is for a policy with quanta, whose timer marks their boundaries. The watchdog minds
    /// idle CPUs only there.
    pub const fn with_first_release_on(mut self, step: Duration) -> Self {
        self.first_release_step = step;
        self
    }

    pub(crate) fn has_quanta(&self) -> bool {
        self.first_release_step != Duration::ZERO
    }
}
