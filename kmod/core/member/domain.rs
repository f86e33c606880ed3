// SPDX-License-Identifier: GPL-2.0

//! A domain under its lock, which is the only way to its members' tasks and its reservations.

use super::Member;
use crate::sys::cpu::IrqsOff;
use crate::sys::lock::{class, RawLock};
use crate::sys::plugin::Instance;
use core::cell::Cell;
use core::ptr::from_ref;
use core::sync::atomic::Ordering::Relaxed;
use kernel::prelude::*;
use litmus_abi::reservation::Interval;
use litmus_policy::engine::{Domain, Slot, Storage};
use litmus_policy::reservation::{Record, Supply};
use litmus_policy::{Instant, Task};

/// The kernel's owning pointers, for a [`Domain`].
pub(crate) struct KernelStorage;

impl Storage for KernelStorage {
    type Policy = Instance;
    type Slots = KVec<Slot>;
}

/// A reservation with its slots.
pub(crate) struct StoredReservation {
    record: Record,
    _slots: KVec<Interval>,
    next: Option<KBox<Self>>,
}

impl StoredReservation {
    pub(crate) fn new(
        id: u32,
        priority: u64,
        mut slots: KVec<Interval>,
        supply: impl FnOnce(&'static [Cell<Interval>]) -> Supply,
    ) -> Result<KBox<Self>> {
        let cells = from_ref(Cell::from_mut(&mut *slots).as_slice_of_cells());
        let stored = Self {
            // SAFETY: The slots neither move nor go before the record does.
            record: Record::new(id, priority, supply(unsafe { &*cells })),
            _slots: slots,
            next: None,
        };
        Ok(KBox::new(stored, GFP_KERNEL_ACCOUNT)?)
    }
}

/// What a domain's lock guards.
pub(crate) struct Guarded {
    pub(crate) domain: Domain<KernelStorage>,
    /// The time for which the domain's timer is set.
    pub(crate) armed: Option<Instant>,
    reservations: Option<KBox<StoredReservation>>,
}

impl Guarded {
    /// Takes the reservation that is offered, unless its ID is in use.
    pub(crate) fn add_reservation(
        &mut self,
        offered: &mut Option<KBox<StoredReservation>>,
    ) -> Result {
        let mut stored = offered
            .take_if(|stored| {
                // SAFETY: If the domain keeps the reference, the box lasts as long as it does.
                let record = unsafe { &*from_ref(&stored.record) };
                self.domain.add_reservation(record)
            })
            .ok_or(EEXIST)?;
        stored.next = self.reservations.take();
        self.reservations = Some(stored);
        Ok(())
    }
}

impl Drop for Guarded {
    /// One by one, since the stack has no room for a long list.
    fn drop(&mut self) {
        while let Some(mut first) = self.reservations.take() {
            self.reservations = first.next.take();
        }
    }
}

// SAFETY: The tasks' cells and the policy are reached only through this value, and a policy
// without `unsafe` has nothing that is tied to a CPU.
unsafe impl Send for Guarded {}

/// A domain under its lock.
///
/// No `Task` may be used after the closure that it came to has returned, whatever its lifetime
/// says: the job model can only store references as `'static`.
pub(crate) struct LockedDomain {
    index: usize,
    lock: RawLock<Guarded, { class::DOMAIN }>,
}

impl LockedDomain {
    pub(crate) fn new(index: usize, domain: Domain<KernelStorage>) -> Self {
        Self {
            index,
            lock: RawLock::new(Guarded {
                domain,
                armed: None,
                reservations: None,
            }),
        }
    }

    #[inline(always)]
    pub(crate) fn with<R>(&self, irqs: IrqsOff<'_>, work: impl FnOnce(&mut Guarded) -> R) -> R {
        self.lock.with(irqs, work)
    }

    /// The same while a domain with a lower index is locked.
    pub(crate) fn with_later<R>(
        &self,
        irqs: IrqsOff<'_>,
        work: impl FnOnce(&mut Guarded) -> R,
    ) -> R {
        self.lock.with_as(class::LATER_DOMAIN, irqs, work)
    }

    /// The member's task, if it is in this domain, whose lock the caller holds.
    #[inline]
    pub(crate) fn task(&self, member: &Member, _: &Guarded) -> Option<&'static Task> {
        // SAFETY: By the member's invariants, the task outlives the domain's references to it.
        (member.domain() == self.index).then(|| unsafe { &*from_ref(&member.task) })
    }

    /// Makes a member this domain's. The caller holds the locks of both.
    pub(crate) fn adopt(&self, member: &Member, _: [&Guarded; 2]) {
        member.domain.store(self.index, Relaxed);
    }
}
