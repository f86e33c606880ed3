//! Scheduling domains: the groups of CPUs that the active plugin schedules together.
//!
//! A real-time task cannot change its affinity, so a thread migrates before it is admitted.

use crate::text_file::read_parsed;
use crate::{sys, CpuSet, Error, Result};
use litmus_abi::{paths, task::SCHED_LITMUS};
use nix::errno::Errno;
use nix::unistd::Pid;

/// The CPUs of a domain. Domains count from 0.
pub fn cpus(domain: u32) -> Result<CpuSet> {
    read_mask(paths::DOMAINS, "domain", domain)
}

/// The domains that contain a CPU.
pub fn of_cpu(cpu: u32) -> Result<CpuSet> {
    read_mask(paths::CPUS, "CPU", cpu)
}

fn read_mask(folder: &str, kind: &str, number: u32) -> Result<CpuSet> {
    read_parsed(format!("{folder}/{number}"), CpuSet::from_mask).map_err(|error| {
        match crate::plugin::active() {
            Ok(plugin) if error.errno() == libc::ENOENT => {
                error.because(format!("the plugin {plugin} has no {kind} {number}"))
            }
            _ => error,
        }
    })
}

/// Moves the calling thread into a domain, and returns the domain's first CPU, which is the
/// value for [`Params::cpu`](crate::Params::cpu).
pub fn migrate_to(domain: u32) -> Result<u32> {
    let cpus = cpus(domain)?;
    let empty = || {
        Error::new(
            format!("migrate to the empty domain {domain}"),
            Errno::EINVAL,
        )
    };
    let first = cpus.first().ok_or_else(empty)?;
    migrate_to_cpus(&cpus)?;
    Ok(first)
}

/// Restricts the calling thread to these CPUs.
pub fn migrate_to_cpus(cpus: &CpuSet) -> Result<()> {
    restrict(0, cpus)
}

/// Restricts a thread to one CPU. Thread 0 is the caller.
#[doc(hidden)]
pub fn pin(thread: u32, cpu: u32) -> Result<()> {
    restrict(thread, &CpuSet::from_iter([cpu]))
}

/// Restricts a thread to these CPUs. Thread 0 is the caller.
#[doc(hidden)]
pub fn restrict(thread: u32, cpus: &CpuSet) -> Result<()> {
    let mut mask = nix::sched::CpuSet::new();
    (cpus.iter().try_for_each(|cpu| mask.set(cpu as usize)))
        .and_then(|()| nix::sched::sched_setaffinity(Pid::from_raw(thread as i32), &mask))
        .map_err(|errno| {
            let list: Vec<_> = cpus.iter().map(|cpu| cpu.to_string()).collect();
            let error = Error::new(format!("migrate to CPU {}", list.join(", ")), errno);
            match errno {
                Errno::EPERM if sys::policy(thread) == Ok(SCHED_LITMUS) => {
                    error.because("a real-time task cannot change its affinity")
                }
                Errno::EPERM => error.because("the thread is another user's"),
                Errno::ESRCH => error.because(format!("there is no thread {thread}")),
                Errno::EINVAL => error.because("no such CPU is online"),
                _ => error,
            }
        })
}

/// The CPU that takes all release timers and runs no task, if there is one.
pub fn release_master() -> Result<Option<u32>> {
    let master = read_parsed(paths::RELEASE_MASTER, |text| match text.trim_end() {
        "NO_CPU" => Some(None),
        cpu => cpu.parse().ok().map(Some),
    });
    match master {
        // LITMUS^RT can be built without the file.
        Err(error) if error.errno() == libc::ENOENT && crate::status::is_available() => Ok(None),
        master => master,
    }
}
