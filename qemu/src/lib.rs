//! Builds the test kernel and boots it in QEMU.
//!
//! [`Guest`] runs a command in a fresh virtual machine, much as [`std::process::Command`] runs one
//! on the host. It first builds whatever the user's cache lacks; [`setup`] does only that.
//!
//! ```no_run
//! let outcome = litmus_qemu::Guest::new()
//!     .plugin("DEMO")
//!     .command(["rtspin", "10", "100", "1"])
//!     .output()?;
//! assert!(outcome.success(), "{outcome}");
//! # Ok::<(), litmus_qemu::Error>(())
//! ```

#![deny(unsafe_code)]

#[doc(hidden)]
pub mod agent;
mod build;
mod error;
mod guest;
mod host;
mod outcome;
mod protocol;
#[allow(unsafe_code)]
mod sys;

#[doc(hidden)]
pub use build::{bundle_kernel, lint, Deb};
pub use build::{kernel_package, setup};
pub use error::{Error, Result};
pub use guest::Guest;
pub use outcome::{Clock, End, Outcome};
