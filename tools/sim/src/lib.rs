//! Runs scheduler plugins on a simulated machine.
//!
//! The policies and the job model are the kernel's own source. Only the clock, the CPUs and the
//! tasks are simulated.
//!
//! ```
//! use litmus_analysis::task_set::TaskSet;
//! use litmus_sim::{End, Plugin, Scenario};
//! use std::time::Duration;
//!
//! let text = b"duration = '1s'\n[[task]]\nwcet = '1ms'\nperiod = '10ms'";
//! let set = TaskSet::parse("example".as_ref(), text, &Default::default())?;
//! let scenario = Scenario::of(&set, Duration::from_secs(2))?;
//! let mut records: Vec<Vec<u8>> = Vec::new();
//! let outcome = Plugin::find("GSN-EDF")?.simulate(&scenario, &mut records)?;
//! assert_eq!(outcome.end, End::Finished);
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```

#![forbid(unsafe_code)]

mod child;
mod compile;
mod error;
mod from_task_set;
pub mod generate;
mod machine;
mod plugin;

pub use error::Error;
pub use machine::{pid_of, End, Outcome, Overheads, Scenario, Sink};
pub use plugin::Plugin;
