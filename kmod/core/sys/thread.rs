// SPDX-License-Identifier: GPL-2.0

//! Linux's threads, and what the scheduling class keeps in them.

use super::cpu::IrqsOff;
use super::{c, per_cpu};
use core::ffi::c_void;
use core::marker::PhantomData;
use core::mem::offset_of;
use core::ptr::NonNull;
use core::sync::atomic::{AtomicPtr, Ordering};
use kernel::error::to_result;
use kernel::prelude::*;
use litmus_abi::control::ControlPage;
use litmus_abi::task::{RtTask, SCHED_LITMUS};
use litmus_policy::{Cpu, Instant};

const TASK_ON_RQ_QUEUED: i32 = 1;

static_assert!(size_of::<c::litmus_params>() == size_of::<RtTask>());
static_assert!(offset_of!(c::task_struct, on_rq) == c::LITMUS_OFFSET_ON_RQ as usize);
static_assert!(offset_of!(c::task_struct, litmus) == c::LITMUS_OFFSET_LITMUS as usize);

/// # Invariants
///
/// The `task_struct` stays allocated for the lifetime.
#[derive(Clone, Copy)]
pub(crate) struct Thread<'a>(NonNull<c::task_struct>, PhantomData<&'a ()>);

/// Reads a field that others may write at the same time.
macro_rules! read_once {
    ($thread:expr, $type:ty, at $offset:ident) => {{
        let thread: Thread<'_> = $thread;
        let field = thread.as_raw().wrapping_byte_add(c::$offset as usize);
        // SAFETY: The thread is allocated, and has a field of this type at this offset.
        unsafe { field.cast::<$type>().read_volatile() }
    }};
    ($thread:expr, $($field:ident).+) => {{
        let thread: Thread<'_> = $thread;
        // SAFETY: The thread is allocated, and every value of the field is valid.
        unsafe { (&raw const (*thread.as_raw()).$($field).+).read_volatile() }
    }};
}

impl<'a> Thread<'a> {
    /// # Safety
    ///
    /// The thread must stay allocated for the lifetime.
    #[inline]
    pub(crate) unsafe fn from_raw(thread: *mut c::task_struct) -> Self {
        // SAFETY: An allocated thread has an address.
        Self(unsafe { NonNull::new_unchecked(thread) }, PhantomData)
    }

    /// The running thread. It outlives any use, as a `Thread` cannot be sent to another.
    #[inline]
    pub(crate) fn current() -> Self {
        // SAFETY: It is running.
        unsafe { Self::from_raw(per_cpu::current_thread()) }
    }

    #[inline]
    pub(crate) fn as_raw(self) -> *mut c::task_struct {
        self.0.as_ptr()
    }

    #[inline]
    pub(crate) fn pid(self) -> u32 {
        read_once!(self, i32, at LITMUS_OFFSET_PID) as u32
    }

    /// The command name, filled up with NULs.
    pub(crate) fn name(self) -> [u8; 16] {
        let mut name = read_once!(self, [u8; 16], at LITMUS_OFFSET_COMM);
        let length = name.iter().take(15).take_while(|&&byte| byte != 0).count();
        name[length..].fill(0);
        name
    }

    #[inline]
    pub(crate) fn is_real_time(self) -> bool {
        read_once!(self, u32, at LITMUS_OFFSET_POLICY) == SCHED_LITMUS as u32
    }

    #[inline]
    pub(crate) fn cpu(self) -> Cpu {
        Cpu::new(read_once!(self, thread_info.cpu) as u8)
    }

    /// The only CPU in its affinity mask, or else its CPU.
    pub(crate) fn place(self) -> Cpu {
        // SAFETY: The thread is allocated.
        Cpu::new(unsafe { c::litmus_glue_place(self.as_raw()) } as u8)
    }

    #[inline]
    pub(crate) fn is_queued_on(self, cpu: Cpu) -> bool {
        read_once!(self, on_rq) == TASK_ON_RQ_QUEUED && self.cpu() == cpu
    }

    /// Whether kernel code has asked for the thread to stay on its CPU for a moment.
    #[inline]
    pub(crate) fn is_pinned(self) -> bool {
        read_once!(self, u16, at LITMUS_OFFSET_MIGRATION_DISABLED) != 0
    }

    /// The end of the absolute sleep that the thread is in.
    #[inline]
    pub(crate) fn sleep_target(self) -> Option<Instant> {
        let target = read_once!(self, litmus.sleep_until);
        (target != 0).then_some(Instant::from_nanos(target))
    }

    /// What the core module has attached to a real-time thread.
    #[inline]
    pub(crate) fn state(self) -> *mut c_void {
        // SAFETY: The thread is allocated, and the field is only ever accessed atomically.
        unsafe { AtomicPtr::from_ptr(&raw mut (*self.as_raw()).litmus.state) }
            .load(Ordering::Acquire)
    }

    /// What the core module has attached to a thread that has opened a lock.
    pub(crate) fn objects(self) -> *mut c_void {
        read_once!(self, litmus.objects)
    }

    /// # Safety
    ///
    /// It must be the running thread, which holds a reference to the module unless this is null.
    pub(crate) unsafe fn set_objects(self, objects: *mut c_void) {
        // SAFETY: Only the thread itself uses the field.
        unsafe { (*self.as_raw()).litmus.objects = objects }
    }

    pub(crate) fn params(self) -> RtTask {
        let mut params = RtTask::default();
        // SAFETY: The thread is allocated, and both types are plain data of one size.
        unsafe { c::litmus_get_params(self.as_raw(), (&raw mut params).cast()) };
        params
    }

    pub(crate) fn set_params(self, params: &RtTask) -> Result {
        // SAFETY: As in `params`.
        to_result(unsafe {
            c::litmus_set_params(self.as_raw(), core::ptr::from_ref(params).cast())
        })
    }

    /// # Safety
    ///
    /// The caller must hold the thread's `pi_lock`.
    pub(crate) unsafe fn overwrite_params(self, params: RtTask) {
        // SAFETY: As in `params`, and the lock guards the field.
        unsafe {
            (&raw mut (*self.as_raw()).litmus.params)
                .cast::<RtTask>()
                .write(params)
        }
    }

    /// # Safety
    ///
    /// For the lifetime, the thread must be the running one, or a member of a domain whose lock
    /// is held. It drops its page only after taking that lock.
    #[inline]
    pub(crate) unsafe fn control_page(self) -> Option<&'a ControlPage> {
        let page = read_once!(self, litmus.ctrl_page);
        // SAFETY: A control page is all atomics, and the caller keeps it from being freed.
        unsafe { page.cast::<ControlPage>().as_ref() }
    }

    /// Whether it waits in [`halt`].
    pub(crate) fn is_halted(self) -> bool {
        read_once!(self, litmus.halted)
    }

    /// Whether it will halt before it gets to user mode.
    pub(crate) fn is_gated(self) -> bool {
        read_once!(self, litmus.gated)
    }

    /// Arranges that, in a pick, if the thread is on this CPU's run queue and has not halted.
    pub(crate) fn gate(self, irqs: IrqsOff<'_>) -> bool {
        // SAFETY: The thread is allocated, and no other CPU can run or gate it meanwhile.
        self.is_queued_on(irqs.cpu()) && unsafe { c::litmus_gate(self.as_raw()) }
    }

    /// Hands the thread back to ordinary scheduling. No lock may be held.
    pub(crate) fn evict(self) {
        // SAFETY: The thread is allocated.
        unsafe { c::litmus_evict(self.as_raw()) }
    }
}

/// Returns once the job model picks the running thread, which must hold none of Linux's locks.
pub(crate) fn halt() {
    // SAFETY: It may be called from any context that can sleep.
    unsafe { c::litmus_halt() }
}

/// The running thread's control page.
#[inline]
pub(crate) fn own_control_page(_: IrqsOff<'_>) -> Option<&ControlPage> {
    // SAFETY: The thread keeps running while interrupts are off.
    unsafe { Thread::current().control_page() }
}

/// The address of the running thread's control page, which is allocated at first use.
pub(super) fn make_own_control_page() -> Result<*mut c_void> {
    let thread = Thread::current();
    if read_once!(thread, litmus.ctrl_page).is_null() {
        // SAFETY: Only the thread itself writes the field, and the class frees the page with it.
        unsafe {
            let page = c::get_zeroed_page_noprof(c::GFP_KERNEL_ACCOUNT) as *mut c_void;
            AtomicPtr::from_ptr(&raw mut (*thread.as_raw()).litmus.ctrl_page)
                .store(page, Ordering::Release);
        }
    }
    Some(read_once!(thread, litmus.ctrl_page))
        .filter(|page| !page.is_null())
        .ok_or(ENOMEM)
}

/// Runs a closure on the thread with this ID in the caller's PID namespace.
pub(crate) fn with_pid<R>(pid: i32, work: impl FnOnce(Thread<'_>) -> Result<R>) -> Result<R> {
    // SAFETY: It takes any number.
    let thread = NonNull::new(unsafe { c::litmus_glue_find_thread(pid) }).ok_or(ESRCH)?;
    let result = work(Thread(thread, PhantomData));
    // SAFETY: The search took a reference.
    unsafe { c::put_task_struct(thread.as_ptr()) };
    result
}

/// Fails with `EPERM` unless the caller has `CAP_SYS_NICE`.
pub(crate) fn require_sys_nice() -> Result {
    // SAFETY: The capability's number is valid.
    let capable = unsafe { c::capable(c::CAP_SYS_NICE as _) };
    capable.then_some(()).ok_or(EPERM)
}

/// Ties the running thread to a CPU, if that is online.
pub(crate) fn pin_current(cpu: Cpu) {
    // SAFETY: It takes any number, from any context that can sleep.
    unsafe { c::litmus_glue_pin(cpu.number().into()) }
}
