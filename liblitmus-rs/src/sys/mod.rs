//! All `unsafe` code of the task API: system calls and the page shared with the kernel.

mod control;

pub use control::Control;
pub(crate) use control::Page;

use litmus_abi::trace_device::{self, Counts};
use nix::errno::Errno;
use nix::sys::signal::{SigSet, Signal};
use std::os::fd::{AsRawFd, BorrowedFd};
use std::os::unix::process::CommandExt;

/// Sets a thread's scheduling policy. Thread 0 is the caller.
pub fn set_policy(thread: u32, policy: i32) -> nix::Result<()> {
    let param = libc::sched_param { sched_priority: 0 };
    // SAFETY: the kernel only reads `param`, which outlives the call.
    Errno::result(unsafe { libc::sched_setscheduler(thread as i32, policy, &param) }).map(drop)
}

/// A thread's scheduling policy. Thread 0 is the caller.
pub(crate) fn policy(thread: u32) -> nix::Result<i32> {
    // SAFETY: the call takes no pointer.
    let policy = Errno::result(unsafe { libc::sched_getscheduler(thread as i32) })?;
    Ok(policy & !libc::SCHED_RESET_ON_FORK)
}

/// Whether the calling thread is a real-time task.
pub fn is_real_time() -> bool {
    policy(0) == Ok(litmus_abi::task::SCHED_LITMUS)
}

/// The requests to a trace device that take their argument by value.
#[derive(Clone, Copy)]
#[repr(u32)]
pub(crate) enum TraceRequest {
    Enable = trace_device::ENABLE,
    Disable = trace_device::DISABLE,
    Calibrate = trace_device::CALIBRATE,
}

pub(crate) fn trace_request(fd: BorrowedFd, request: TraceRequest, value: u32) -> nix::Result<()> {
    // SAFETY: trace devices take these arguments by value, and Linux's own drivers do not use
    // these request numbers on memory.
    let result = unsafe { libc::ioctl(fd.as_raw_fd(), request as _, libc::c_ulong::from(value)) };
    Errno::result(result).map(drop)
}

pub(crate) fn trace_counts(fd: BorrowedFd) -> nix::Result<Counts> {
    let mut counts = Counts::default();
    let request = trace_device::GET_COUNTS;
    // SAFETY: the kernel stores one `Counts`, for which any bits are valid.
    Errno::result(unsafe { libc::ioctl(fd.as_raw_fd(), request as _, &raw mut counts) })?;
    Ok(counts)
}

pub(crate) fn cycles() -> u64 {
    // SAFETY: every x86-64 CPU has the instruction, and it touches no memory.
    unsafe { std::arch::x86_64::_rdtsc() }
}

/// The cycle counter, read in order with the memory accesses around it.
pub fn fenced_cycles() -> u64 {
    // SAFETY: every x86-64 CPU has the instruction, and it changes no memory.
    let fence = || unsafe { std::arch::x86_64::_mm_mfence() };
    fence();
    let cycles = cycles();
    fence();
    cycles
}

/// Keeps the CPU busy for a time proportional to `rounds`, without touching memory.
///
/// An emulator that counts instructions translates a row of no-ops to nothing but the count, so
/// there this passes guest time many times faster than a tight loop does.
#[inline(never)]
pub fn burn(rounds: u64) {
    for _ in 0..rounds {
        // SAFETY: no-ops have no effect.
        unsafe {
            std::arch::asm!(
                ".rept 128",
                "nop",
                ".endr",
                options(nomem, nostack, preserves_flags)
            );
        }
    }
}

/// Makes this process, and any program that it becomes, ignore `SIGUSR1`.
pub fn ignore_sigusr1() {
    // SAFETY: no handler is installed, so no code runs in signal context.
    unsafe { libc::signal(libc::SIGUSR1, libc::SIG_IGN) };
}

/// Starts the child with no signal blocked, and sends it `signal` when the spawning thread ends.
pub fn tie_to_caller(command: &mut std::process::Command, signal: Signal) {
    let parent = nix::unistd::getpid();
    let prepare = move || {
        SigSet::empty().thread_set_mask()?;
        nix::sys::prctl::set_pdeathsig(signal)?;
        match nix::unistd::getppid() == parent {
            true => Ok(()),
            false => Err(Errno::ESRCH.into()),
        }
    };
    // SAFETY: the closure only makes system calls, and neither allocates nor locks.
    unsafe { command.pre_exec(prepare) };
}

/// Whether the CPU is QEMU's emulation of one.
pub fn cpu_is_emulated() -> bool {
    const HYPERVISOR_LEAF: u32 = 0x4000_0000;
    #[allow(unused_unsafe, reason = "older compilers need it")]
    // SAFETY: every x86-64 CPU has the instruction, and it touches no memory.
    let leaf = unsafe { std::arch::x86_64::__cpuid(HYPERVISOR_LEAF) };
    [leaf.ebx, leaf.ecx, leaf.edx]
        .map(u32::to_le_bytes)
        .as_flattened()
        == b"TCGTCGTCGTCG"
}
