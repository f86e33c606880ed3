// SPDX-License-Identifier: GPL-2.0

//! The switches of the overhead events, which the hooks in Linux read too.

use super::c;
use core::sync::atomic::{AtomicU32, Ordering::Relaxed};

static ENABLED_EVENTS: AtomicU32 = AtomicU32::new(0);

/// Switches an overhead event on or off, for the hooks in Linux and for us. Calls take turns.
pub(crate) fn set_event(event: u8, enabled: bool) {
    let others = ENABLED_EVENTS.load(Relaxed) - u32::from(is_event_enabled(event));
    ENABLED_EVENTS.store(others + u32::from(enabled), Relaxed);
    // SAFETY: The array has an entry for each `u8`, and all accesses to it are volatile.
    unsafe { (&raw mut c::litmus_events[usize::from(event)]).write_volatile(enabled.into()) }
}

/// Spares a path with several overhead events a test for each.
#[inline]
pub(crate) fn is_any_event_enabled() -> bool {
    ENABLED_EVENTS.load(Relaxed) != 0
}

/// Whether an overhead event is on.
#[inline]
pub(crate) fn is_event_enabled(event: u8) -> bool {
    // SAFETY: As in `set_event`.
    unsafe { (&raw const c::litmus_events[usize::from(event)]).read_volatile() != 0 }
}
