//! A policy with its type erased, as the hosts hold it.

use crate::{Cpus, Domains, Duration, JobModel, Locks, Policy, Ready, Refusal, Task};

/// A policy's constants.
#[derive(Clone, Copy, Debug)]
pub struct Description {
    /// [`Policy::NAME`].
    pub name: &'static str,
    /// [`Policy::DOMAINS`].
    pub domains: Domains,
    /// [`Policy::USES_RELEASE_MASTER`].
    pub uses_release_master: bool,
    /// [`Policy::JOBS`].
    pub jobs: JobModel,
    /// [`Policy::LOCKS`].
    pub locks: Locks,
}

impl Description {
    /// The longest name that `/proc/litmus/active_plugin` takes.
    pub const LONGEST_NAME: usize = 64;

    /// The most bytes that an instance of a policy may take.
    pub const LARGEST_POLICY: usize = 4096;

    /// Describes a policy. One that no host could run does not compile.
    pub const fn of<P: Policy>() -> Self {
        const {
            assert!(
                is_valid_name(P::NAME.as_bytes()),
                "a plugin's NAME is a letter or digit, and up to 63 more of them or of -_+.^"
            );
            assert!(P::LOCKS.fit(P::DOMAINS), "these LOCKS need other DOMAINS");
            // It is built on a kernel stack.
            assert!(
                size_of::<P>() <= Self::LARGEST_POLICY,
                "a policy may take 4 KiB at most"
            );
        }
        Self {
            name: P::NAME,
            domains: P::DOMAINS,
            uses_release_master: P::USES_RELEASE_MASTER,
            jobs: P::JOBS,
            locks: P::LOCKS,
        }
    }

    /// Whether a plugin may have this name.
    pub const fn is_valid_name(name: &str) -> bool {
        is_valid_name(name.as_bytes())
    }

    /// Whether the policy's timer marks quantum boundaries.
    pub fn has_quanta(&self) -> bool {
        self.jobs.has_quanta()
    }
}

/// The name becomes a folder in `/proc` and a part of file names.
const fn is_valid_name(name: &[u8]) -> bool {
    let mut index = 0;
    while index < name.len() {
        let is_mark = index > 0 && matches!(name[index], b'-' | b'_' | b'+' | b'.' | b'^');
        if !name[index].is_ascii_alphanumeric() && !is_mark {
            return false;
        }
        index += 1;
    }
    0 < index && index <= Description::LONGEST_NAME
}

macro_rules! callbacks {
    ($($name:ident($($argument:ident: $type:ty),*) $(-> $answer:ty)?;)*) => {
        /// The methods of [`Policy`], as a trait object.
        pub trait Callbacks {$(
            /// See [`Policy`].
            fn $name(&mut self, $($argument: $type,)* cpus: &mut Cpus<'_>) $(-> $answer)?;
        )*
            /// Both callbacks of a release in one call. It stops after the first if the core has
            /// something to do between them.
            fn job_ready_and_schedule(&mut self, job: Ready, cpus: &mut Cpus<'_>) {
                self.job_ready(job, cpus);
                if cpus.decisions.begin_schedule(cpus.now) {
                    self.schedule(cpus);
                }
            }
        }

        impl<P: Policy> Callbacks for P {$(
            fn $name(&mut self, $($argument: $type,)* cpus: &mut Cpus<'_>) $(-> $answer)? {
                Policy::$name(self, $($argument,)* cpus)
            }
        )*}
    };
}

callbacks! {
    admit(task: &Task) -> Result<(), Refusal>;
    job_ready(job: Ready);
    withdraw(task: &Task) -> Option<Ready>;
    schedule();
    timer();
    job_created(task: &Task);
    task_left(task: &Task);
    task_yielded(task: &Task);
    budget(task: &Task) -> Option<(Duration, Duration)>;
}
