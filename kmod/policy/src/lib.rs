//! What a scheduler plugin is written against.
//!
//! A [`Policy`] is a sequential state machine for one scheduling domain. It is handed each job
//! that becomes [`Ready`], and *links* jobs to its [`Cpus`]. The core does the rest: it releases
//! jobs, enforces budgets, and makes each CPU follow its link as soon as it can.
//!
//! ```
//! use litmus_policy::{order::EarliestDeadline, Cpus, Domains, Policy, Queue, Ready, Refusal, Task};
//!
//! #[derive(Default)]
//! pub struct GlobalEdf {
//!     ready: Queue<EarliestDeadline>,
//! }
//!
//! impl Policy for GlobalEdf {
//!     const NAME: &'static str = "MY-EDF";
//!     const DOMAINS: Domains = Domains::Global;
//!
//!     fn admit(&mut self, _: &Task, _: &mut Cpus<'_>) -> Result<(), Refusal> {
//!         Ok(())
//!     }
//!
//!     fn job_ready(&mut self, job: Ready, _: &mut Cpus<'_>) {
//!         self.ready.push(job);
//!     }
//!
//!     fn withdraw(&mut self, task: &Task, _: &mut Cpus<'_>) -> Option<Ready> {
//!         self.ready.remove(task)
//!     }
//!
//!     fn schedule(&mut self, cpus: &mut Cpus<'_>) {
//!         cpus.run_best(&mut self.ready);
//!     }
//! }
//!
//! litmus_policy::plugin!(GlobalEdf);
//! ```

#![no_std]
#![forbid(unsafe_code)]

mod cpu;
mod cpus;
mod heap;
mod job_model;
mod links;
mod note;
pub mod order;
mod policy;
mod queue;
mod rank;
pub mod reservation;
mod task;
mod time;

#[doc(hidden)]
pub mod engine;
#[doc(hidden)]
pub mod locks;

pub use cpu::Cpu;
pub use cpus::Cpus;
pub use job_model::JobModel;
pub use note::{Note, NoteValue};
pub use policy::{Domains, Locks, Policy, Refusal};
pub use queue::Queue;
pub use task::{Ready, Task};
pub use time::{Duration, Instant};

/// Names the [`Policy`] that this crate's module registers.
#[macro_export]
macro_rules! plugin {
    ($policy:ty) => {
        /// The policy that this plugin registers.
        pub type Plugin = $policy;

        /// Its table of callbacks is made in this crate, where they can be inlined into it.
        #[doc(hidden)]
        #[inline(never)]
        pub fn as_callbacks(policy: &mut Plugin) -> &mut (dyn $crate::engine::Callbacks + 'static) {
            policy
        }
    };
}

/// Writes a line to the debug log. While nobody reads the log, the arguments are not evaluated.
///
/// `trace!(cpus, "text {}", value)` writes plain text, and `trace!(cpus, job => "text")` puts
/// the job's name and number in front.
#[macro_export]
macro_rules! trace {
    ($cpus:expr, $task:expr => $($format:tt)+) => {
        if $cpus.is_logging() {
            $cpus.log(Some(&$task), format_args!($($format)+));
        }
    };
    ($cpus:expr, $($format:tt)+) => {
        if $cpus.is_logging() {
            $cpus.log(None, format_args!($($format)+));
        }
    };
}
