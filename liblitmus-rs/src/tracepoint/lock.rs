//! The lock on the [`Registry`], and what can be known of that without taking it.

use super::registry::Registry;
use super::runtime::Runtime;
use super::sys;
use std::ops::{Deref, DerefMut};
use std::sync::atomic::Ordering::{Acquire, Relaxed, Release};
use std::sync::atomic::{AtomicBool, AtomicU64, AtomicUsize};
use std::sync::{Mutex, MutexGuard, PoisonError};
use std::time::Duration;

static REGISTRY: Mutex<Registry> = Mutex::new(Registry::new());
/// The thread that has the lock, or 0.
static HOLDER: AtomicUsize = AtomicUsize::new(0);
/// When that thread took it.
static TAKEN: AtomicU64 = AtomicU64::new(0);
static IS_STARTED: AtomicBool = AtomicBool::new(false);
static HAS_DAEMON: AtomicBool = AtomicBool::new(false);

pub(super) struct Locked(MutexGuard<'static, Registry>);

pub(super) fn lock() -> Locked {
    let guard = REGISTRY.lock().unwrap_or_else(PoisonError::into_inner);
    TAKEN.store(sys::monotonic(), Relaxed);
    HOLDER.store(sys::thread_handle(), Relaxed);
    Locked(guard)
}

impl Drop for Locked {
    fn drop(&mut self) {
        HOLDER.store(0, Relaxed);
    }
}

impl Deref for Locked {
    type Target = Registry;

    fn deref(&self) -> &Registry {
        &self.0
    }
}

impl DerefMut for Locked {
    fn deref_mut(&mut self) -> &mut Registry {
        &mut self.0
    }
}

/// If the calling thread has the lock: how much longer it may wait for room in a buffer, as in the
/// state dump. Meanwhile nobody would hear that the session has ended or the daemon has died.
pub(super) fn holders_patience() -> Option<Duration> {
    tracer_is_calling().then(|| {
        let held = sys::monotonic().saturating_sub(TAKEN.load(Relaxed));
        Runtime::patience().saturating_sub(Duration::from_nanos(held))
    })
}

pub(super) fn set_has_daemon(has_daemon: bool) {
    HAS_DAEMON.store(has_daemon, Relaxed);
}

/// Whether a tracing daemon knows the program. While none does, all tracepoints are off, so a
/// bridge need not even look up its [`Event`](super::Event).
///
/// In a program that has no tracepoint yet, the first call does what the first definition would.
#[inline]
pub fn has_daemon() -> bool {
    if !IS_STARTED.load(Acquire) {
        super::registry::start();
        IS_STARTED.store(true, Release);
    }
    HAS_DAEMON.load(Relaxed)
}

/// Whether the tracer itself is at work on this thread, and so is the caller.
///
/// A tracepoint in an allocator tests this. The tracer's allocations are not the program's, and
/// one that blocked on a full channel would hold up the tracer.
#[inline]
pub fn tracer_is_calling() -> bool {
    let holder = HOLDER.load(Relaxed);
    holder != 0 && holder == sys::thread_handle()
}
