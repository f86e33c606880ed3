// SPDX-License-Identifier: GPL-2.0

//! The locks that exist, by file, protocol and number.

use crate::descriptors::Object;
use crate::sys::anchor::Anchor;
use crate::sys::cpu::without_irqs;
use crate::sys::lock::{class, RawLock};
use crate::sys::thread;
use core::ops::Deref;
use kernel::prelude::*;
use kernel::sync::Arc;
use litmus_abi::lock::{Name, Protocol};
use litmus_policy::engine::BitSet;
use litmus_policy::locks::Lock;
use litmus_policy::Cpu;

/// Bounds the search, which is made with interrupts off.
const MOST_LOCKS: usize = 4096;
/// Anyone may open a lock, but must not keep real-time tasks from theirs.
const MOST_FOR_ANYONE: usize = MOST_LOCKS / 2;

/// It is no mutex, because a thread that is starved inside one would hold up every exit.
static ENTRIES: RawLock<Entries, { class::NAMES }> = RawLock::new(Entries {
    slots: [const { None }; MOST_LOCKS],
    used: 0,
});

struct Entries {
    slots: [Option<Entry>; MOST_LOCKS],
    /// No slot from here on has ever been filled.
    used: usize,
}

struct Entry {
    file: usize,
    name: Name,
    descriptors: usize,
    object: Arc<Object>,
}

/// A descriptor's share in a lock. Dropping it may sleep.
pub(crate) struct Opened {
    slot: usize,
    object: Arc<Object>,
}

impl Opened {
    /// Finds a lock, or else creates it on the CPU that the caller has named.
    pub(super) fn new(
        anchor: Anchor,
        protocol: Protocol,
        id: u32,
        cpu: Result<Option<Cpu>>,
    ) -> Result<Self> {
        let file = anchor.identity();
        let name = |space| Name {
            protocol,
            space,
            id,
        };
        let spare = Object {
            guard: RawLock::new(()),
            lock: Lock::new(name(0), None),
            _anchor: anchor,
        };
        let spare = Arc::new(spare, GFP_KERNEL_ACCOUNT)?;
        let find_or_create = |entries: &mut Entries, room: usize| {
            let name = name(entries.space_of(file));
            let slot = match entries.find(file, name) {
                Some(slot) => slot,
                None => {
                    spare.lock.renew(Lock::new(name, cpu?));
                    let entry = Entry {
                        file,
                        name,
                        descriptors: 0,
                        object: spare.clone(),
                    };
                    entries.insert(entry, room)?
                }
            };
            let entry = entries.slots[slot].as_mut().ok_or(ENOMEM)?;
            entry.descriptors += 1;
            let object = entry.object.clone();
            Ok(Self { slot, object })
        };
        let within = |room| without_irqs(|irqs| ENTRIES.with(irqs, |it| find_or_create(it, room)));
        within(MOST_FOR_ANYONE).or_else(|error| {
            let may_have_more = error == ENOMEM && thread::require_sys_nice().is_ok();
            if may_have_more {
                within(MOST_LOCKS)
            } else {
                Err(error)
            }
        })
    }
}

impl Deref for Opened {
    type Target = Object;

    fn deref(&self) -> &Object {
        &self.object
    }
}

impl Drop for Opened {
    /// Our own reference outlasts the entry's, so nothing is freed under the lock.
    fn drop(&mut self) {
        without_irqs(|irqs| {
            ENTRIES.with(irqs, |entries| {
                entries.slots[self.slot].take_if(|entry| {
                    entry.descriptors -= 1;
                    entry.descriptors == 0
                });
            });
        });
    }
}

impl Entries {
    fn space_of(&self, file: usize) -> u8 {
        let mut taken = BitSet::default();
        for entry in self.slots[..self.used].iter().flatten() {
            if entry.file == file {
                return entry.name.space;
            }
            taken.insert(entry.name.space);
        }
        let mut numbers = 0..u8::MAX;
        numbers.find(|&it| !taken.contains(it)).unwrap_or(u8::MAX)
    }

    fn find(&self, file: usize, name: Name) -> Option<usize> {
        let is_meant = |entry: &Entry| entry.file == file && entry.name == name;
        let mut slots = self.slots[..self.used].iter();
        slots.position(|slot| slot.as_ref().is_some_and(is_meant))
    }

    /// Fills one of the first `room` slots.
    fn insert(&mut self, entry: Entry, room: usize) -> Result<usize> {
        let free = self.slots.iter().take(room).position(Option::is_none);
        let slot = free.ok_or(ENOMEM)?;
        self.slots[slot] = Some(entry);
        self.used = self.used.max(slot + 1);
        Ok(slot)
    }
}
