//! Reads traces and run folders.
//!
//! A [`Trace`] is a run folder or some files. Its [`schedule`] records flow through streaming
//! stages (decode, merge, jobs, summary), and its [`overhead`] records through pairing into
//! statistics. [`check`] judges a schedule. Memory does not grow with the length of a trace.
//!
//! ```no_run
//! use litmus_trace::{overhead::Statistics, schedule::Summary, Trace};
//!
//! let trace = Trace::open(&["my-run"])?;
//! print!("{}", Summary::of(&trace)?);
//! print!("{}", Statistics::of(&trace)?);
//! for job in trace.schedule()?.jobs() {
//!     let job = job?;
//!     println!("{}.{}: {:?}", job.pid, job.number, job.response_time());
//! }
//! # Ok::<(), litmus_trace::Error>(())
//! ```

#![forbid(unsafe_code)]

pub mod check;
pub mod ctf;
mod error;
mod input;
pub mod overhead;
pub mod run;
pub mod samples;
pub mod schedule;
mod trace;
pub mod tracepoints;

// Helpers for the other crates of litmus-rs. They are no part of the stable interface.
#[doc(hidden)]
pub mod packing;
#[doc(hidden)]
pub mod parallel;
#[doc(hidden)]
pub mod replace;
#[doc(hidden)]
pub mod spill;
#[doc(hidden)]
pub mod table;

pub use error::{Error, Result};
pub use input::{ByteOrder, Format};
pub use trace::{Options, Trace};
