//! The task API of litmus-rs.
//!
//! A thread becomes a real-time task with [`Task::admit`], ends each job with
//! [`Task::complete_job`], and is an ordinary thread again when the handle is dropped:
//!
//! ```no_run
#![doc = include_str!("../../examples/periodic.rs")]
//! ```
//!
//! | For | See |
//! |---|---|
//! | Jobs, budgets and non-preemptive sections | [`Task`] |
//! | Locks | [`Task::open_lock`], [`Lock`] |
//! | Reservations | [`reservation`] |
//! | Starting tasks together | [`Task::wait_for_synchronous_release`], [`release_tasks_at`] |
//! | Partitions and clusters | [`domain`] |
//! | Choosing the scheduler | [`plugin`] |
//! | What the kernel is doing | [`status`] |
//! | Recording | [`trace`] |
//! | The program's own events | [`tracepoint`](mod@tracepoint) |

#![deny(unsafe_code)]

mod connection;
mod cpu_set;
pub mod domain;
mod error;
mod lock;
mod params;
pub mod plugin;
pub mod reservation;
pub mod status;
#[allow(unsafe_code)]
mod sys;
mod task;
mod text_file;
mod time;
pub mod trace;
pub mod tracepoint;

pub use cpu_set::CpuSet;
pub use error::{Error, Result};
pub use litmus_abi::lock::Protocol;
pub use lock::{Lock, LockGuard};
pub use params::{Class, Enforcement, Params, ReleasePolicy};
pub use task::{lock_memory, release_tasks_at, thread_id, Budget, Job, NonPreemptive, Task};
pub use time::{now, sleep_until, thread_cpu_time, Time};

/// What the bundled commands and the C library need beyond that. Not part of the stable interface.
#[doc(hidden)]
pub mod support {
    pub use crate::connection::Connection;
    pub use crate::domain::{pin, restrict};
    pub use crate::lock::protocol_named;
    pub use crate::sys::{burn, cpu_is_emulated, ignore_sigusr1, tie_to_caller};
    pub use crate::sys::{fenced_cycles, is_real_time, set_policy, Control};
    pub use crate::task::{make_real_time, set_params};
}
