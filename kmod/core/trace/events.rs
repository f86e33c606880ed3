// SPDX-License-Identifier: GPL-2.0

//! Which events are on. Each is, on all CPUs, while any device has it enabled.

use super::schedule;
use crate::sys::events::set_event;
use kernel::prelude::*;
use kernel::sync::{new_spinlock, SpinLock};
use litmus_abi::sched_trace::id;

/// IDs from here on can be enabled, but mean nothing.
const IDS: usize = *id::ALL.end() as usize + 1;

#[pin_data]
pub(super) struct Events {
    /// For each ID, the number of devices that have it enabled.
    #[pin]
    devices: SpinLock<[u16; IDS]>,
}

impl Events {
    pub(super) fn new() -> impl PinInit<Self, Error> {
        try_pin_init!(Self { devices <- new_spinlock!([0; IDS]) })
    }

    /// One more device has the ID enabled, or one fewer.
    pub(super) fn count(&self, id: usize, enabled: bool) {
        let mut devices = self.devices.lock();
        let Some(count) = devices.get_mut(id) else {
            return;
        };
        *count = if enabled { *count + 1 } else { *count - 1 };
        match u8::try_from(id) {
            Ok(event) => set_event(event, *count > 0),
            Err(_) => schedule::set_enabled(id as u32, *count > 0),
        }
    }
}
