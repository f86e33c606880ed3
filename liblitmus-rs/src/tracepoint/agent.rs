//! The thread through which a session reaches a program that is already running.
//!
//! A tracepoint may not map a buffer, so something else has to. The thread blocks every signal, is
//! never real-time, and sleeps: on the daemon's socket, or with no daemon on the [`Doorbell`].

use super::lock::{lock, Locked};
use super::registry::Registry;
use super::runtime::Runtime;
use super::sys::{self, Doorbell, Link};
use std::cell::Cell;
use std::mem::ManuallyDrop;
use std::sync::Arc;
use std::time::Duration;

/// How soon a program notices that its runtime folder was replaced.
const LOOK_AGAIN: Duration = Duration::from_secs(60);
/// How soon it notices that it has closed the socket, of which `poll` does not tell.
const CHECK_SOCKET: Duration = Duration::from_secs(1);

pub(super) struct State {
    runtime: Option<Runtime>,
    /// Held while there is no daemon.
    doorbell: Option<Arc<Doorbell>>,
}

impl State {
    pub const fn new() -> Self {
        Self {
            runtime: None,
            doorbell: None,
        }
    }

    /// Joins the programs that wait for a daemon, and gives the folder if that can be trusted.
    pub fn listen(&mut self) -> Option<&Runtime> {
        let runtime = self
            .runtime
            .as_ref()
            .filter(|runtime| runtime.prepare().is_ok());
        let doorbell = runtime.and_then(|runtime| Doorbell::listen(&runtime.doorbell()).ok());
        self.doorbell = doorbell.map(Arc::new);
        runtime
    }
}

pub(super) fn start(registry: &mut Registry) {
    let is_refused = std::env::var_os("LITMUS_TRACE_DISABLE").is_some_and(|it| !it.is_empty());
    if is_refused || sys::is_privileged() {
        return;
    }
    registry.agent.runtime = Some(Runtime::from_environment());
    // Read now: on the agent's thread that would race with the program's `setenv`.
    Runtime::patience();
    sys::around_fork(before_fork, in_parent, in_child);
    launch(registry);
}

fn launch(registry: &mut Registry) {
    seek_daemon(registry);
    if sys::spawn_quiet_thread(run).is_err() {
        // Nobody would hear of the daemon's death, and a blocking tracepoint might wait for ever.
        registry.disconnect();
        registry.agent.doorbell = None;
    }
}

fn seek_daemon(registry: &mut Registry) {
    // The bell comes first, so that a daemon cannot start unnoticed in between.
    let socket = registry.agent.listen().map(Runtime::programs);
    if let Some(Ok(link)) = socket.as_deref().map(Link::connect) {
        registry.connect(link);
    }
    if registry.link().is_some() {
        registry.agent.doorbell = None;
    }
}

fn run() {
    loop {
        let registry = lock();
        let (waiter, doorbell) = (
            registry.link().map(Link::waiter),
            registry.agent.doorbell.clone(),
        );
        drop(registry);
        match (waiter, doorbell) {
            (Some(waiter), _) => waiter.wait(CHECK_SOCKET),
            (None, Some(doorbell)) => doorbell.wait(LOOK_AGAIN),
            (None, None) => std::thread::sleep(LOOK_AGAIN),
        }
        let mut registry = lock();
        registry.serve();
        if registry.link().is_none() {
            seek_daemon(&mut registry);
        }
    }
}

thread_local! {
    /// The lock, across a `fork`. Without a destructor, it needs no registration with the C library.
    static HELD: Cell<Option<ManuallyDrop<Locked>>> = const { Cell::new(None) };
}

extern "C" fn before_fork() {
    sys::keeping_errno(|| HELD.set(Some(ManuallyDrop::new(lock()))));
}

extern "C" fn in_parent() {
    sys::keeping_errno(|| drop(HELD.take().map(ManuallyDrop::into_inner)));
}

/// The child is a program of its own, with its own buffers and its own agent.
extern "C" fn in_child() {
    if let Some(mut registry) = HELD.take().map(ManuallyDrop::into_inner) {
        // Its mapping was not inherited.
        std::mem::forget(registry.agent.doorbell.take());
        registry.disconnect();
        sys::keeping_errno(|| launch(&mut registry));
    }
}
