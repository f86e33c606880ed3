//! A thread in real-time mode.

use crate::connection::Connection;
use crate::sys::{self, Control};
use crate::{plugin, status, Error, Params, Result, Time};
use litmus_abi::task::SCHED_LITMUS;
use nix::errno::Errno;
use nix::sys::mman::{mlockall, MlockAllFlags};
use std::rc::Rc;
use std::sync::atomic::Ordering::{Acquire, Relaxed};
use std::time::Duration;

/// The calling thread as a real-time task. Dropping the handle leaves real-time mode.
///
/// The handle stays on its thread, and each thread of a process can have one:
///
/// ```compile_fail
/// let task = litmus::Task::current().unwrap();
/// std::thread::spawn(move || drop(task));
/// ```
///
/// In the child of a `fork` the inherited handle is inert: its job is all zeros, and dropping it
/// changes nothing. The child is an ordinary process that can [`admit`](Self::admit) itself,
/// unless it was born in a [reservation](crate::reservation).
#[derive(Debug)]
#[must_use = "dropping the handle leaves real-time mode"]
pub struct Task {
    pub(crate) connection: Rc<Connection>,
}

/// One job of a task.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Job {
    /// Counts from 1 at admission, as in traces.
    pub number: u32,
    /// When it was released.
    pub release: Time,
    /// When it is due.
    pub deadline: Time,
}

/// How much of its budget a job has used.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Budget {
    /// Its time on a CPU so far.
    pub used: Duration,
    /// What is left; zero during an overrun.
    pub remaining: Duration,
}

impl Task {
    /// Makes the calling thread a real-time task. Its first job is released at once.
    ///
    /// If the plugin refuses, the error is `EINVAL` with the kernel's explanation as its
    /// [cause](Error::cause). Most partitioned plugins need the thread to be
    /// [in its domain](crate::domain::migrate_to) already.
    pub fn admit(params: &Params) -> Result<Self> {
        // First, since a second connection would take the `job` context from a task's own.
        set_params(thread_id(), params)?;
        let connection = Rc::new(Connection::open()?);
        make_real_time(thread_id())?;
        Ok(Self { connection })
    }

    /// The handle for a thread that is a real-time task already, as after `rt-launch`.
    ///
    /// After an `exec`, [`job`](Self::job) is all zeros until the next job begins.
    pub fn current() -> Result<Self> {
        let connection = Rc::new(Connection::open()?);
        if !sys::is_real_time() {
            return Err(Error::new("take over the RT task", Errno::EINVAL)
                .because("the thread is not a real-time task; start it with `rt-launch`"));
        }
        Ok(Self { connection })
    }

    /// The parameters that the kernel holds.
    pub fn params(&self) -> Result<Params> {
        let params = self
            .connection
            .control
            .params(thread_id())
            .map(Params::from_abi);
        params.map_err(|errno| Error::new("get RT task parameters", errno))
    }

    /// The current job. This takes no system call.
    pub fn job(&self) -> Job {
        let Some(page) = self.connection.page() else {
            return Job::default();
        };
        // An exhausted budget can start a new job between any two of these loads.
        loop {
            let number = page.job_index.load(Acquire);
            let job = Job {
                number: number as u32,
                release: Time::from_nanos(page.release.load(Acquire)),
                deadline: Time::from_nanos(page.deadline.load(Acquire)),
            };
            if page.job_index.load(Acquire) == number {
                return job;
            }
        }
    }

    /// Ends the current job, and returns when the next one runs. Late jobs are never skipped.
    pub fn complete_job(&mut self) -> Result<()> {
        let result = self.connection.control.complete_job();
        result.map_err(|errno| Error::new("complete the job", errno))
    }

    /// Completes jobs until the one with this number runs. Returns at once if it has begun.
    pub fn wait_for_job(&mut self, number: u32) -> Result<()> {
        let result = self.connection.control.wait_for_job(number);
        result.map_err(|errno| Error::new("wait for the job's release", errno))
    }

    /// Waits for [`release_tasks_at`], and returns in the job released at that time plus the
    /// task's phase. A signal handler without `SA_RESTART` ends the wait with `EINTR`.
    pub fn wait_for_synchronous_release(&mut self) -> Result<()> {
        let result = self.connection.control.wait_for_release();
        result.map_err(|errno| Error::new("wait for the synchronous release", errno))
    }

    /// The current job's budget at this instant. In a reservation it is the reservation's, since
    /// its last replenishment.
    pub fn budget(&self) -> Result<Budget> {
        let (used, remaining) = (self.connection.control.budget())
            .map_err(|errno| Error::new("read the budget", errno))?;
        Ok(Budget {
            used: Duration::from_nanos(used),
            remaining: Duration::from_nanos(remaining),
        })
    }

    /// How many interrupts this thread has taken since it first had a handle.
    pub fn interrupts(&self) -> u64 {
        self.connection
            .page()
            .map_or(0, |page| page.irq_count.load(Relaxed))
    }

    /// Defers preemptions until the guard is dropped, or the kernel's limit is reached.
    ///
    /// Sections nest, and take no system call unless a preemption was deferred. A job cannot
    /// end inside one:
    ///
    /// ```compile_fail
    /// let mut task = litmus::Task::current().unwrap();
    /// let section = task.non_preemptive();
    /// task.complete_job();
    /// ```
    pub fn non_preemptive(&self) -> NonPreemptive<'_> {
        self.connection.enter_section();
        NonPreemptive {
            connection: &self.connection,
        }
    }
}

impl Drop for Task {
    fn drop(&mut self) {
        if !self.connection.is_inherited() {
            // Giving up a privilege cannot be refused.
            let _ = sys::set_policy(0, libc::SCHED_OTHER);
        }
    }
}

pub(crate) const NEEDS_PRIVILEGE: &str = "this needs root or CAP_SYS_NICE";

/// Sets the parameters with which a thread will be admitted.
pub fn set_params(thread: u32, params: &Params) -> Result<()> {
    let params = params.to_abi();
    Control::open()?
        .set_params(thread, &params)
        .map_err(|errno| {
            let error = Error::new("set RT task parameters", errno);
            match (errno, params.validated()) {
                (Errno::EINVAL, Err(invalid)) => error.because(invalid.to_string()),
                (Errno::EBUSY, _) => error.because("the thread is a real-time task already"),
                (Errno::EPERM, _) => error.because("the thread is another user's"),
                (Errno::ESRCH, _) => error.because(format!("there is no thread {thread}")),
                _ => error,
            }
        })
}

/// Admits a thread whose parameters are set.
pub fn make_real_time(thread: u32) -> Result<()> {
    sys::set_policy(thread, SCHED_LITMUS).map_err(|errno| {
        let error = Error::new("become RT task", errno);
        match errno {
            Errno::EPERM => error.because(NEEDS_PRIVILEGE),
            Errno::EINVAL if plugin::active().is_ok_and(|name| name == plugin::NONE) => {
                error.because("the plugin Linux refuses every task; choose another with `setsched`")
            }
            Errno::EINVAL => error.because_of(status::refusal_of(thread).ok().flatten()),
            _ => error,
        }
    })
}

/// A non-preemptive section, which lasts until this is dropped.
#[derive(Debug)]
#[must_use = "the section ends when the guard is dropped"]
pub struct NonPreemptive<'task> {
    connection: &'task Connection,
}

impl NonPreemptive<'_> {
    /// Whether the kernel is waiting for the section to end.
    pub fn preemption_pending(&self) -> bool {
        self.connection.preemption_pending()
    }
}

impl Drop for NonPreemptive<'_> {
    fn drop(&mut self) {
        if self.connection.leave_section() {
            self.connection.stamp_system_call();
            std::thread::yield_now();
        }
    }
}

/// Releases every task that waits for a synchronous release, and returns their number.
///
/// The kernel replaces a `time` in the past by one second from now.
pub fn release_tasks_at(time: Time) -> Result<u32> {
    let released = Control::open()?.release(time.as_nanos());
    released.map_err(|errno| Error::new("release the tasks", errno))
}

/// Loads and locks all of the process's memory, now and later, so that no job waits for a page.
pub fn lock_memory() -> Result<()> {
    mlockall(MlockAllFlags::MCL_CURRENT | MlockAllFlags::MCL_FUTURE)
        .map_err(|errno| Error::new("lock memory", errno))
}

/// The calling thread's ID, which traces and `/proc/litmus` call its PID.
pub fn thread_id() -> u32 {
    nix::unistd::gettid().as_raw() as u32
}
