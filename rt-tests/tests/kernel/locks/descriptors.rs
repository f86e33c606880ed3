//! What names a lock, and how long it and its descriptors last.

use super::prelude::*;
use std::fs::{self, File};
use std::os::fd::AsRawFd;

fn open_in(file: &impl AsRawFd, protocol: Protocol, id: u32) -> i32 {
    open_raw(file.as_raw_fd(), protocol as u32, id, 0).unwrap()
}

fn are_one_lock(a: i32, b: i32) -> bool {
    lock(a).unwrap();
    let answer = unlock(b);
    assert!(answer.is_ok() || (answer, unlock(a)) == (Err(EINVAL), Ok(())));
    answer.is_ok()
}

#[test]
#[serial]
fn a_lock_is_named_by_an_inode_a_protocol_and_a_number() {
    in_guests(&[ONE], "P-FP", || {
        let [path, link] = ["/dev/shm/locks", "/dev/shm/link"];
        fs::write(path, "text").unwrap();
        fs::hard_link(path, link).unwrap();
        enter(ranked(1, 0));
        let first = open_in(&File::options().write(true).open(path).unwrap(), Fmlp, 7);
        let file = File::open(link).unwrap();
        assert!(are_one_lock(first, open_in(&file, Fmlp, 7)));
        for (protocol, id) in [(Fmlp, 8), (Fmlp, 7 | 1 << 31), (Mpcp, 7)] {
            assert!(!are_one_lock(first, open_in(&file, protocol, id)));
        }
        assert_eq!(fs::read(path).unwrap(), b"text");

        [path, link]
            .into_iter()
            .for_each(|it| fs::remove_file(it).unwrap());
        assert!(are_one_lock(first, open_in(&file, Fmlp, 7)));
        drop(file);
        // If the old inode were freed, one of these would take its place.
        for _ in 0..20 {
            let successor = open_in(&File::create(path).unwrap(), Fmlp, 7);
            fs::remove_file(path).unwrap();
            assert!(!are_one_lock(first, successor));
        }

        let (reader, writer) = nix::unistd::pipe().unwrap();
        assert!(are_one_lock(
            open_in(&reader, Fmlp, 7),
            open_in(&writer, Fmlp, 7)
        ));
        let folder = || open_in(&File::open("/dev/shm").unwrap(), Fmlp, 7);
        assert!(are_one_lock(folder(), folder()));
    });
}

#[test]
#[serial]
fn a_lock_lasts_from_its_first_open_to_its_last_close() {
    in_guests(&[TWO], "P-FP", || {
        let stage = Stage::default();
        let other = stage.user(1, 0, Dflp, 0);
        let own = [open(Dflp, 0, 0).unwrap(), open(Dflp, 0, 0).unwrap()];
        for descriptor in own {
            close(descriptor).unwrap();
            assert_eq!(open(Dflp, 0, 1), Err(EINVAL));
        }
        other.begin(Exit);
        other.child.join();
        assert_eq!((open(Dflp, 0, 1), open(Dflp, 0, 0)), (Ok(0), Err(EINVAL)));
        assert_eq!((close(0), open(Dflp, 0, 0)), (Ok(()), Ok(0)));
    });
}

#[test]
#[serial]
fn a_thread_has_85_descriptors_and_gets_the_lowest_that_is_free() {
    in_guests(&[ONE], "GSN-EDF", || {
        for expected in 0..85 {
            assert_eq!(open(Fmlp, expected as u32 / 2, 0), Ok(expected));
        }
        // Each of these is wrong in all the ways of those after it.
        assert_eq!(open_raw(-1, 7, 0, 0), Err(EINVAL));
        assert_eq!(open_raw(-1, u32::MAX, 0, 0), Err(EINVAL));
        assert_eq!(open_raw(-1, Dpcp as u32, 0, 0), Err(EBADF));
        let without_config = || open_raw(sys::control(), Dpcp as u32, 0, 0);
        assert_eq!(without_config(), Err(ENOMEM));
        [84, 3, 40].into_iter().for_each(|it| close(it).unwrap());
        assert_eq!(without_config(), Err(ENXIO));
        assert_eq!(
            [0; 4].map(|id| open(Fmlp, id, 0)),
            [Ok(3), Ok(40), Ok(84), Err(ENOMEM)]
        );
    });
}

#[test]
#[serial]
fn a_machine_has_4096_locks_even_in_as_many_name_spaces_and_keeps_half_from_ordinary_users() {
    in_guests(&[ONE], "GSN-EDF", || {
        let open_new = || open_raw(nix::unistd::pipe()?.0.as_raw_fd(), Fmlp as u32, 0, 0);
        let (opened, full) = (Shared::default(), Shared::default());
        let hoard = || {
            while open_new().is_ok() {
                opened.bump();
            }
            full.bump();
            sleep(HOUR);
        };
        let hoard_as_nobody = || {
            task::become_nobody();
            hoard();
        };
        let nobodies = [(); 25].map(|()| Child::spawn(hoard_as_nobody));
        full.sleep_until(25);
        assert_eq!(opened.get(), 2048);
        let hoarders = [(); 25].map(|()| Child::spawn(hoard));
        full.sleep_until(50);
        assert_eq!((opened.get(), open_new()), (4096, Err(ENOMEM)));
        drop((nobodies, hoarders));
        assert_eq!(open_new(), Ok(0));
    });
}

#[test]
#[serial]
fn descriptors_outlast_real_time_mode_and_exec_and_are_not_inherited() {
    in_guests(&[ONE], "P-FP", || {
        enter(ranked(1, 0));
        assert_eq!(open(Mpcp, 0, 0), Ok(0));
        leave();
        enter(ranked(1, 0));
        lock(0).unwrap();
        let has_none = || assert_eq!((close(0), open(Fmlp, 0, 0)), (Err(EINVAL), Ok(0)));
        in_child(has_none);
        std::thread::spawn(has_none).join().unwrap();
        unlock(0).unwrap();
        leave();

        enter(periodic(MS, 10 * MS));
        lock(0).unwrap();
        std::env::set_var("HOLDS_DESCRIPTOR", "0");
        exec_and_expect(&[0, 10 * MS, 1]);
    });
}

#[test]
#[serial]
fn a_descriptor_that_is_not_open_is_refused_before_all_else() {
    in_guests(&[ONE], "P-FP", || {
        assert_eq!([0, 1].map(|id| open(Fmlp, id, 0)), [Ok(0), Ok(1)]);
        close(1).unwrap();
        let all_are_refused = || {
            for descriptor in [-1, i32::MIN, 1, 84, 85, 256, i32::MAX] {
                assert_eq!(
                    [lock, unlock, close].map(|call| call(descriptor)),
                    [Err(EINVAL); 3]
                );
            }
        };
        all_are_refused();
        enter(ranked(1, 0));
        lock(0).unwrap();
        all_are_refused();
        leave();
        select("Linux");
        all_are_refused();
    });
}

#[test]
#[serial]
fn each_plugin_has_its_own_protocols() {
    in_guests(&[ONE], "Linux", || {
        for plugin in machine::read("plugins/loaded").lines() {
            select(plugin);
            let offered = lock::protocols_of(plugin);
            if !offered.is_empty() {
                enter(ranked(1, 0));
            }
            for protocol in PROTOCOLS {
                let expected = offered.contains(&protocol).then_some(()).ok_or(ENXIO);
                assert_eq!(
                    open(protocol, 0, 0).and_then(close),
                    expected,
                    "{plugin}, {protocol:?}"
                );
            }
            leave();
        }
    });
}

#[test]
#[serial]
fn a_lock_stays_open_and_held_across_a_switch_of_plugins() {
    in_guests(&[ONE], "Linux", || {
        let stage = Stage::default();
        under_each(|plugin, protocol| {
            let [holder, waiter] = [20, 10].map(|rank| stage.user(rank, 0, protocol, 0));
            let switch_to = |plugin| {
                for task in [&holder, &waiter] {
                    sys::set_policy(task.pid(), 0, 0).unwrap();
                }
                select(plugin);
                task::admit(waiter.pid(), ranked(10, 0)).unwrap();
            };
            holder.must(Lock(0));
            switch_to("DEMO");
            assert_eq!(waiter.tries(Lock(0)), Err(EINVAL));
            assert_eq!(waiter.tries(Open(protocol, 0, 0)), Err(ENXIO));
            switch_to(if plugin == "P-FP" && protocol == Fmlp {
                "GSN-EDF"
            } else {
                "P-FP"
            });
            match protocol {
                // No holder was there to raise this plugin's ceiling.
                Srp => assert_eq!(waiter.tries(Lock(0)), Err(EBUSY)),
                _ => drop(waiter.waits_in(Visit(0))),
            }
            holder.must(Unlock(0));
            assert!(protocol == Srp || waiter.answer().is_ok());

            waiter.must(Lock(0));
            waiter.must(Leave);
            select("Linux");
            for order in [Unlock(0), Close(0)] {
                waiter.must(order);
            }
        });
    });
}

#[test]
#[serial]
fn a_lock_outlives_the_module_of_its_plugin() {
    in_guests(&[ONE], "P-FP", || {
        enter(ranked(1, 0));
        let descriptors = PROTOCOLS.map(|protocol| open(protocol, 0, 0).unwrap());
        lock(descriptors[Pcp as usize]).unwrap();
        leave();
        select("Linux");
        assert!(machine::shell("rmmod litmus_p_fp"));
        let closed = descriptors.map(close);
        assert!(machine::shell("modprobe litmus_p_fp"));
        assert_eq!(closed, [Ok(()); 7]);
    });
}
