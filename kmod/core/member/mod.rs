// SPDX-License-Identifier: GPL-2.0

//! The tie between a thread and its task in a domain.

mod domain;

pub(crate) use domain::{Guarded, KernelStorage, LockedDomain, StoredReservation};

use crate::scheduler::admission::Application;
use crate::sys::c;
use crate::sys::cpu::IrqsOff;
use crate::sys::thread::Thread;
use core::ffi::c_void;
use core::sync::atomic::{AtomicUsize, Ordering::Relaxed};
use kernel::prelude::*;
use kernel::types::Opaque;
use litmus_abi::control::ControlPage;
use litmus_policy::{engine, Task};

/// What a real-time thread's `state` points to.
///
/// # Invariants
///
/// `task` is used only under the lock of the domain with this index, which changes only under
/// the locks of both domains. The member is freed an RCU grace period after its domain has let go
/// of it, and its thread is freed no sooner.
#[repr(C)]
pub(crate) struct Member {
    rcu: Opaque<c::callback_head>,
    domain: AtomicUsize,
    task: Task,
}

impl Member {
    /// The result must be given to [`Self::retire`] in the end.
    pub(crate) fn allocate(thread: Thread<'_>, application: &Application) -> Result<*mut c_void> {
        let handle = thread.as_raw() as usize;
        let task = engine::new_task(thread.pid(), application.params, thread.cpu(), handle);
        let member = KBox::new(
            Self {
                rcu: Opaque::uninit(),
                domain: application.domain.into(),
                task,
            },
            GFP_KERNEL,
        )?;
        Ok(KBox::into_raw(member).cast())
    }

    /// # Safety
    ///
    /// `state` must be null, or a member that had not been retired when interrupts went off.
    #[inline]
    pub(crate) unsafe fn from_raw<'a>(state: *mut c_void, _: IrqsOff<'a>) -> Option<&'a Self> {
        // SAFETY: No grace period can end while interrupts are off.
        unsafe { state.cast::<Self>().as_ref() }
    }

    /// The index of its domain, which only that domain's lock keeps true.
    #[inline]
    pub(crate) fn domain(&self) -> usize {
        self.domain.load(Relaxed)
    }

    /// The member of a real-time thread.
    #[inline]
    pub(crate) fn of<'a>(thread: Thread<'_>, irqs: IrqsOff<'a>) -> Option<&'a Self> {
        // SAFETY: The class clears the field before it has the member retired.
        unsafe { Self::from_raw(thread.state(), irqs) }
    }

    /// Frees a member later. It can be called under any lock.
    ///
    /// # Safety
    ///
    /// `state` must come from `allocate`, and its domain must not have the task any more.
    pub(crate) unsafe fn retire(state: *mut c_void) {
        /// # Safety
        ///
        /// `head` must be the first field of a member that nobody uses.
        unsafe extern "C" fn free(head: *mut c::callback_head) {
            // SAFETY: As the caller promises.
            drop(unsafe { KBox::from_raw(head.cast::<Member>()) });
        }
        // SAFETY: The head is the first field, and the module waits for its callbacks.
        unsafe { c::call_rcu(state.cast(), Some(free)) }
    }
}

/// The thread of a domain's task. It stays allocated for as long as interrupts stay off.
#[inline]
pub(crate) fn thread_of<'a>(task: &Task, _: IrqsOff<'a>) -> Thread<'a> {
    // SAFETY: Every task here comes from `Member::allocate`. Its thread leaves the domain before
    // it exits, and is freed a grace period after that.
    unsafe { Thread::from_raw(engine::handle(task) as *mut c::task_struct) }
}

/// The control page of a domain's task.
#[inline]
pub(crate) fn control_page_of<'a>(task: &'a Task, irqs: IrqsOff<'a>) -> Option<&'a ControlPage> {
    // SAFETY: A task is only seen under its domain's lock.
    unsafe { thread_of(task, irqs).control_page() }
}
