//! Tasks that are killed, stopped and moved in and out of real-time mode at random points.

use crate::ledger::Ledger;
use crate::plugin::{self, Plugin};
use crate::worker::{self, World};
use fastrand::Rng;
use nix::poll::PollTimeout;
use nix::sys::signal::Signal::*;
use nix::sys::wait::WaitStatus;
use rt_tests::lock::protocols_of;
use rt_tests::machine::{now, sleep, stats, wait_until};
use rt_tests::process::Child;
use rt_tests::{sys, task, MS};
use std::fs::File;

const AT_ONCE: usize = 8;
/// After so many tasks, those that are left must end by themselves.
const ROUND: u64 = 50;

pub fn run(plugin: Plugin, tasks: u64, rng: &mut Rng) {
    // All workers name their locks by this file.
    sys::control();
    let world = World::new(plugin);
    for done in (0..tasks).step_by(ROUND as usize) {
        plugin.select_varied(rng);
        plugin.create_reservations(rng);
        let ledger = Ledger::open();
        world.is_over.set(0);
        // Every descendant inherits the end for writing, and keeps it through `exec`.
        let (all_gone, still_there) = nix::unistd::pipe().unwrap();
        let workers = disturb(&world, ROUND.min(tasks - done), rng);
        world.is_over.set(1);
        drop(still_there);
        await_end(workers, &all_gone.into());
        ledger.balance();
        assert_eq!(world.violations.get(), 0);
    }
    if tasks >= ROUND && !protocols_of(plugin.0).is_empty() {
        assert!(world.critical_sections.get() > 0, "no lock was ever held");
    }
}

fn disturb(world: &World, tasks: u64, rng: &mut Rng) -> Vec<Child> {
    let (mut workers, mut doomed, mut started) = (Vec::new(), Vec::new(), 0);
    while started < tasks {
        if workers.len() < AT_ONCE {
            let (cpu, own) = (plugin::random_cpu(rng), rng.fork());
            workers.push((Child::spawn(|| worker::run(world, cpu, own)), cpu));
            started += 1;
        }
        sleep(rng.u64(0..4 * MS));
        let index = rng.usize(..workers.len());
        let (victim, cpu) = &workers[index];
        match rng.u8(0..16) {
            0..3 => {
                victim.signal(rng.choice([SIGKILL, SIGTERM, SIGQUIT]).unwrap());
                victim.signal(SIGCONT);
                doomed.push(workers.swap_remove(index).0);
            }
            3..5 => victim.signal(SIGSTOP),
            5..9 => victim.signal(SIGCONT),
            9 => drop(sys::set_policy(victim.pid(), libc::SCHED_OTHER, 0)),
            10 => drop(sys::set_policy(victim.pid(), libc::SCHED_FIFO, 99)),
            11..14 => drop(task::admit(victim.pid(), plugin::random_params(*cpu, rng))),
            _ => release(),
        }
    }
    doomed.extend(workers.into_iter().map(|(worker, _)| worker));
    doomed
}

/// A task that is stuck cannot end, and fails the wait.
fn await_end(workers: Vec<Child>, all_gone: &File) {
    workers.iter().for_each(|it| it.signal(SIGCONT));
    wait_until("every task has ended by itself", || {
        release();
        sys::is_readable(all_gone, PollTimeout::ZERO)
    });
    assert_eq!(stats(), (0, 0));
    workers.into_iter().for_each(|it| check(it.end()));
}

fn release() {
    sys::release_at(now() + 20 * MS).unwrap();
}

fn check(status: WaitStatus) {
    use WaitStatus::*;
    let is_expected = matches!(
        status,
        Exited(_, 0) | Signaled(_, SIGKILL | SIGTERM | SIGQUIT, _)
    );
    assert!(is_expected, "{status:?}");
}
