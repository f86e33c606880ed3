// SPDX-License-Identifier: GPL-2.0

//! Safe wrappers for what the `kernel` crate lacks.

pub(crate) mod anchor;
pub(crate) mod cpu;
pub(crate) mod device;
pub(crate) mod events;
pub(crate) mod global;
pub(crate) mod guard;
pub(crate) mod lock;
pub(crate) mod parameter;
mod per_cpu;
pub(crate) mod plugin;
pub(crate) mod procfs;
pub(crate) mod published;
pub(crate) mod ring;
pub(crate) mod thread;
pub(crate) mod time;
pub(crate) mod user;

/// The kernel crate's bindings, and those generated from `glue.h`.
#[allow(
    clippy::all,
    clippy::undocumented_unsafe_blocks,
    dead_code,
    improper_ctypes
)]
#[allow(non_camel_case_types, non_upper_case_globals, unreachable_pub)]
pub(crate) mod c {
    pub(crate) use kernel::bindings::*;
    use kernel::ffi;

    include!(env!("LITMUS_BINDINGS"));
}

/// Has [`crate::scheduler::fault::recover`] called soon, in a context that may sleep.
pub(crate) fn schedule_recovery() {
    // SAFETY: The work item is static, and cancelled before the module goes.
    unsafe { c::litmus_glue_schedule_recovery() }
}
