//! Whatever becomes of a holder or a waiter, no other task is stuck and no priority stays raised.
//!
//! Holders belong to CPU 0. Waiters and locks are on another, where there can be one.

use super::prelude::*;

struct Scene<'a> {
    stage: &'a Stage,
    protocol: Protocol,
    /// Whether the order of a race shows priorities.
    is_raceable: bool,
    /// It ranks between the holder and the first waiter, and uses no lock.
    bystander: Actor<'a>,
}

impl<'a> Scene<'a> {
    fn user(&self, rank: u32, cpu: u32) -> Actor<'a> {
        (self.stage).user(rank, cpu, self.protocol, far_cpu(self.protocol))
    }

    fn holder(&self) -> Actor<'a> {
        self.user(30, 0)
    }

    fn waiter(&self, rank: u32) -> Actor<'a> {
        self.user(rank, far_cpu(self.protocol))
    }

    #[track_caller]
    fn assert_plain(&self, holder: &Actor) {
        assert!(!self.is_raceable || self.stage.run_in_order(&[&self.bystander, holder]));
    }
}

fn in_each_scene(check: impl Fn(&str, &Scene)) {
    in_guests(BOTH, "Linux", || {
        let stage = Stage::default();
        under_each(|plugin, protocol| {
            let scene = Scene {
                stage: &stage,
                protocol,
                is_raceable: plugin != "GSN-EDF" || cpus() == 1,
                bystander: stage.actor(20, 0),
            };
            check(plugin, &scene);
        });
        assert_eq!(machine::read("fault"), "");
    });
}

fn queue_up(holder: &Actor, waiters: &[Actor]) {
    holder.must(Lock(0));
    waiters
        .iter()
        .for_each(|waiter| _ = waiter.waits_in(Visit(0)));
}

#[track_caller]
fn all_get_through(waiters: &[Actor]) {
    waiters
        .iter()
        .for_each(|waiter| _ = waiter.answer().unwrap());
}

#[test]
#[serial]
fn a_holder_that_closes_exits_or_is_killed_passes_the_lock_on() {
    in_each_scene(|_, scene| {
        let (holder, waiters) = (scene.holder(), [10, 15].map(|rank| scene.waiter(rank)));
        queue_up(&holder, &waiters);
        holder.must(Close(0));
        all_get_through(&waiters);
        assert_eq!(sys::params(holder.pid()).unwrap().cpu, 0);
        scene.assert_plain(&holder);

        holder.must(Open(scene.protocol, 0, far_cpu(scene.protocol)));
        queue_up(&holder, &waiters);
        holder.begin(Exit);
        holder.child.join();
        all_get_through(&waiters);

        let holder = scene.holder();
        queue_up(&holder, &waiters);
        holder.child.kill_with(SIGKILL);
        all_get_through(&waiters);
        scene.bystander.must(Report);
    });
}

#[test]
#[serial]
fn a_holder_that_leaves_real_time_mode_keeps_the_lock_and_loses_its_rank() {
    in_each_scene(|_, scene| {
        let (holder, waiters) = (scene.holder(), [10, 15].map(|rank| scene.waiter(rank)));
        for leaves_by_itself in [true, false] {
            queue_up(&holder, &waiters);
            match leaves_by_itself {
                true => drop(holder.must(Leave)),
                false => sys::set_policy(holder.pid(), 0, 0).unwrap(),
            }
            // It is back on the CPU of its mask.
            assert_eq!(holder.must(Report), 0);
            assert!(!waiters.iter().any(Actor::has_answered));
            holder.must(Unlock(0));
            all_get_through(&waiters);

            task::pin(holder.pid(), 0).unwrap();
            holder.must(Report);
            task::admit(holder.pid(), ranked(30, 0)).unwrap();
            scene.assert_plain(&holder);
        }
    });
}

#[test]
#[serial]
fn a_holder_that_leaves_and_returns_still_passes_the_lock_on() {
    in_each_scene(|_, scene| {
        let (holder, waiters) = (scene.holder(), [scene.waiter(10)]);
        queue_up(&holder, &waiters);
        holder.must(Leave);
        task::admit(holder.pid(), ranked(30, 0)).unwrap();
        assert_eq!(holder.tries(Lock(0)), Err(EBUSY));
        holder.must(Unlock(0));
        all_get_through(&waiters);
        scene.assert_plain(&holder);
    });
}

#[test]
#[serial]
fn a_waiter_that_is_killed_or_leaves_gives_up_its_place_and_what_it_lent() {
    in_each_scene(|plugin, scene| {
        let holder = scene.holder();
        let waiters = [10, 15, 25].map(|rank| scene.waiter(rank));
        queue_up(&holder, &waiters);
        let [killed, leaver, last] = waiters;
        killed.child.kill_with(SIGTERM);
        sys::set_policy(leaver.pid(), 0, 0).unwrap();
        assert_eq!(leaver.answer(), Err(EPERM));
        assert_eq!(leaver.tries(Unlock(0)), Err(EINVAL));
        if !boosts(plugin, scene.protocol) && scene.protocol != Srp {
            scene.assert_plain(&holder);
        }
        assert!(!last.has_answered());
        holder.must(Unlock(0));
        last.answer().unwrap();
        scene.assert_plain(&holder);

        let home = far_cpu(scene.protocol);
        task::admit(leaver.pid(), ranked(25, home)).unwrap();
        assert!(
            home != 0
                || !scene.is_raceable
                || scene.stage.run_in_order(&[&scene.bystander, &leaver])
        );
        leaver.must(Visit(0));
    });
}

#[test]
#[serial]
fn a_thread_that_ends_gives_up_its_own_locks_and_not_its_siblings() {
    in_guests(&[ONE], "P-FP", || {
        enter(ranked(1, 0));
        let [own, shared] = [Pcp, Fmlp].map(|protocol| open(protocol, 0, 0).unwrap());
        lock(own).unwrap();
        let sibling = std::thread::spawn(|| {
            enter(ranked(2, 0));
            open(Pcp, 0, 0).and(open(Fmlp, 0, 0)).and_then(lock)
        });
        sibling.join().unwrap().unwrap();
        assert_eq!((unlock(own), lock(shared)), (Ok(()), Ok(())));
    });
}

#[test]
#[serial]
fn a_signal_that_is_not_fatal_does_not_end_a_wait() {
    in_guests(&[ONE], "Linux", || {
        let stage = Stage::default();
        under_each(|_, protocol| {
            let holder = stage.user(30, 0, protocol, 0);
            process::catch_sigusr1(SaFlags::empty());
            let waiter = stage.user(10, 0, protocol, 0);
            holder.must(Lock(0));
            waiter.waits_in(Visit(0));
            waiter.child.signal(SIGUSR1);
            holder.must(Report);
            assert!(!waiter.has_answered());
            holder.must(Unlock(0));
            waiter.answer().unwrap();
        });
    });
}

#[test]
#[serial]
fn a_holder_that_spins_for_ever_can_be_killed_and_so_can_its_waiters() {
    in_guests(&[TWO], "Linux", || {
        // Under GSN-EDF the holder may spin on this process's CPU.
        machine::set("reserve_percent", 20);
        let stage = Stage::default();
        under_each(|_, protocol| {
            let cpu = u32::from(protocol.is_local());
            let holder = stage.user(30, 1, protocol, 1);
            let waiters = [10, 15].map(|rank| stage.user(rank, cpu, protocol, 1));
            queue_up(&holder, &waiters);
            holder.must(Spin);
            let [killed, last] = waiters;
            killed.child.kill_with(SIGKILL);
            holder.child.kill_with(SIGKILL);
            last.answer().unwrap();
        });
    });
}

/// The pipe stands for anything in Linux that a job can keep from others, such as its locks.
#[test]
#[serial]
fn a_job_behind_a_ceiling_ends_its_system_call_and_does_not_return_from_it() {
    const MANY_PIPEFULS: usize = 1 << 20;
    in_guests(BOTH, "Linux", || {
        let stage = Stage::default();
        for plugin in ["PSN-EDF", "P-FP"] {
            select(plugin);
            let holder = stage.user(30, last_cpu(), Srp, last_cpu());
            let ((reader, writer), written) = (nix::unistd::pipe().unwrap(), Shared::default());
            let reader = std::fs::File::from(reader);
            let job = task::spawn(ranked(40, last_cpu()), |_| {
                let count = nix::unistd::write(&writer, &vec![0; MANY_PIPEFULS]);
                written.set(count.unwrap() as u64);
            });
            let has_data = || sys::is_readable(&reader, nix::poll::PollTimeout::ZERO);
            wait_until("the call has begun", has_data);
            holder.must(Lock(0));
            let (mut buffer, mut read) = (vec![0; MANY_PIPEFULS], 0);
            while read < MANY_PIPEFULS {
                wait_until("the call goes on", has_data);
                read += nix::unistd::read(&reader, &mut buffer).unwrap();
            }
            holder.must(Report);
            assert_eq!(written.get(), 0);
            holder.must(Unlock(0));
            job.join();
            assert_eq!(written.get(), MANY_PIPEFULS as u64);
        }
    });
}
