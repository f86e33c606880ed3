//! Entering and leaving real-time mode.

use crate::prelude::*;

#[test]
#[serial]
fn the_linux_plugin_refuses_every_task_and_says_why() {
    in_guests(BOTH, "Linux", || {
        assert_eq!(task::admit(tid(), periodic(MS, 10 * MS)), Err(EINVAL));
        assert_eq!((sys::policy(0), stats()), (0, (0, 0)));
        assert!(machine::read("refusals")
            .ends_with(&format!("{} the Linux plugin admits no tasks\n", tid())));
    });
}

#[test]
#[serial]
fn a_refused_thread_is_unchanged() {
    in_guests(BOTH, "DEMO", || {
        sys::set_policy(0, libc::SCHED_FIFO, 3).unwrap();
        assert_eq!(sys::set_policy(0, 7, 0), Err(EINVAL));
        assert_eq!(task::admit(tid(), ranked(1, cpus())), Err(EINVAL));
        assert_eq!(task::admit(tid(), ranked(1, 256)), Err(EINVAL));
        sys::set_params(tid(), ranked(1, 0)).unwrap();
        assert_eq!(sys::set_policy(0, 7, 1), Err(EINVAL));
        assert_eq!((sys::policy(0), stats().0), (libc::SCHED_FIFO, 0));

        assert_eq!(sys::set_policy(0, 7, 0), Ok(()));
        assert_eq!(sys::set_policy(0, 7, 0), Err(EINVAL));
        assert_eq!((sys::policy(0), stats().0), (7, 1));
        leave();
    });
}

#[test]
#[serial]
fn kernel_threads_and_zombies_are_refused() {
    in_guests(BOTH, "DEMO", || {
        assert_eq!(task::admit(2, ranked(1, 0)), Err(EINVAL));
        let zombie = Child::spawn(|| {});
        wait_until("it has exited", || zombie.state() == 'Z');
        assert_eq!(task::admit(zombie.pid(), ranked(1, 0)), Err(ESRCH));
    });
}

#[test]
#[serial]
fn a_user_can_neither_admit_nor_expel_another_users_thread() {
    in_guests(&[ONE], "DEMO", || {
        let (task, ordinary) = (task::spawn(ranked(1, 0), |_| sleep(HOUR)), tid());
        sys::set_params(ordinary, ranked(2, 0)).unwrap();
        in_child(|| {
            task::become_nobody();
            assert_eq!(sys::set_policy(ordinary, 7, 0), Err(EPERM));
            assert_eq!(sys::set_policy(task.pid(), 0, 0), Err(EPERM));
            assert_eq!(sys::set_params(task.pid(), ranked(3, 0)), Err(EPERM));
        });
        assert_eq!([task.pid(), ordinary].map(sys::policy), [7, 0]);
    });
}

#[test]
#[serial]
fn admission_needs_privilege_and_leaving_does_not() {
    in_guests(BOTH, "DEMO", || {
        in_child(|| {
            enter(ranked(1, 0));
            task::become_nobody();
            leave();
            assert_eq!(sys::set_policy(0, 7, 0), Err(EPERM));
        });
    });
}

#[test]
#[serial]
fn total_utilisation_is_not_checked() {
    in_guests(BOTH, "DEMO", || {
        let full = || task::spawn(periodic(HOUR, HOUR), |_| sleep(HOUR));
        let _tasks = [full(), full(), full()];
        assert_eq!(stats().0, 3);
    });
}

#[test]
#[serial]
fn a_sleeper_stays_asleep_and_wakes_as_a_real_time_task() {
    in_guests(BOTH, "DEMO", || {
        let child = Child::spawn(|| {
            process::catch_sigusr1(SaFlags::empty());
            nix::unistd::pause();
            assert_eq!(
                (process::signals_caught(), sys::policy(0), task::cpu()),
                (1, 7, last_cpu())
            );
        });
        wait_until("it sleeps", || {
            machine::read(&format!("/proc/{}/wchan", child.pid())).contains("pause")
        });
        task::admit(child.pid(), ranked(1, last_cpu())).unwrap();
        sleep(20 * MS);
        assert_eq!(
            (child.state(), machine::state_of(child.pid())),
            ('S', "asleep".into())
        );
        child.signal(SIGUSR1);
        child.join();
    });
}

#[test]
#[serial]
fn a_running_or_runnable_thread_is_admitted_and_moved_to_its_cpu() {
    in_guests(BOTH, "DEMO", || {
        let started = Shared::default();
        let child = Child::spawn(|| {
            task::pin(0, last_cpu()).unwrap();
            started.bump();
            machine::spin_until(|| sys::policy(0) == 7 && task::cpu() == 0);
        });
        started.sleep_until(1);
        task::admit(child.pid(), ranked(1, 0)).unwrap();
        child.join();
    });
}

#[test]
#[serial]
fn the_affinity_mask_is_frozen_ignored_and_honoured_again_afterwards() {
    in_guests(BOTH, "DEMO", || {
        task::pin(0, 0).unwrap();
        enter(ranked(1, last_cpu()));
        assert_eq!(task::cpu(), last_cpu());
        sleep(MS);
        assert_eq!(task::cpu(), last_cpu());
        assert_eq!(task::pin(0, 0), Err(EPERM));
        leave();
        assert_eq!(task::cpu(), 0);
    });
}

#[test]
#[serial]
fn real_time_tasks_rank_above_deadline_and_fifo_tasks() {
    in_guests(BOTH, "DEMO", || {
        let rivals: [fn(); 2] = [
            || sys::become_deadline_task(5 * MS, 10 * MS).unwrap(),
            || sys::set_policy(0, libc::SCHED_FIFO, 99).unwrap(),
        ];
        for become_rival in rivals {
            let (rounds, stop) = (Shared::default(), Shared::default());
            let rival = Child::spawn(|| {
                become_rival();
                while stop.get() == 0 {
                    rounds.bump();
                    sleep(MS);
                }
            });
            rounds.sleep_until(2);
            as_supervisor(|| {
                let hog = (cpus() > 1).then(|| task::spawn_counter(ranked(2, 1)));
                hog.iter().for_each(|(_, count)| count.sleep_until(1));
                let before = rounds.get();
                // Longer than the second in which Linux throttles its own real-time tasks.
                spin(1100 * MS);
                assert_eq!(rounds.get(), before);
            });
            rounds.sleep_until(rounds.get() + 2);
            stop.bump();
            rival.join();
        }
    });
}

#[test]
#[serial]
fn timer_slack_is_zero_in_real_time_mode() {
    in_guests(BOTH, "DEMO", || {
        let usual = sys::timer_slack();
        enter(ranked(1, 0));
        assert_eq!(sys::timer_slack(), 0);
        leave();
        assert_eq!((sys::timer_slack(), usual > 0), (usual, true));
    });
}

#[test]
#[serial]
fn a_later_admission_starts_at_job_one() {
    in_guests(BOTH, "DEMO", || {
        let page = enter(periodic(MS, 2 * MS));
        sys::ioctl(2015, 4).unwrap();
        sys::set_policy(0, libc::SCHED_RR, 1).unwrap();
        assert_eq!((page.job(), stats().0, complete_job()), (4, 0, Err(EINVAL)));
        sys::set_policy(0, 7, 0).unwrap();
        assert_eq!(page.job(), 1);
        leave();
    });
}

#[test]
#[serial]
fn exec_keeps_the_task_with_its_parameters_and_job() {
    in_guests(BOTH, "DEMO", || {
        let exec_in_job_three = || {
            enter(periodic(MS, 3 * MS));
            sys::ioctl(2015, 3).unwrap();
            exec_and_expect(&[0, 3 * MS, 3]);
        };
        in_child(exec_in_job_three);
        // This thread takes over its leader's ID.
        in_child(|| std::thread::spawn(exec_in_job_three).join().unwrap());
    });
}

#[test]
#[serial]
fn an_exiting_task_leaves_for_the_best_fifo_priority() {
    in_guests(BOTH, "DEMO", || {
        let child = Child::spawn(|| _ = enter(ranked(1, 0)));
        wait_until("it has exited", || child.state() == 'Z');
        assert_eq!((sys::policy(child.pid()), stats().0), (libc::SCHED_FIFO, 0));
        assert_eq!(child.stat(40), "99");
    });
}

#[test]
#[serial]
fn extreme_parameters_are_admitted_and_scheduled() {
    in_guests(BOTH, "DEMO", || {
        let deadline_before_release = RtTask {
            relative_deadline: MS.wrapping_neg(),
            ..periodic(MS, 10 * MS)
        };
        for params in [
            periodic(10, 100),
            deadline_before_release,
            periodic(u64::MAX, u64::MAX),
        ] {
            for (release_policy, budget_policy) in [(0, 0), (1, 1), (2, 2)] {
                // Ten nanoseconds at a time, the test itself would take minutes.
                let budget_policy = if params.exec_cost == 10 {
                    budget_policy % 2
                } else {
                    budget_policy
                };
                let page = enter(RtTask {
                    release_policy,
                    budget_policy,
                    ..params
                });
                sleep(MS);
                (0..3).for_each(|_| complete_job().unwrap());
                leave();
                assert!(page.job() >= 4);
                assert_eq!(
                    page.deadline().wrapping_sub(page.release()),
                    sys::params(tid()).unwrap().relative_deadline
                );
            }
        }
    });
}

#[test]
#[serial]
fn a_budget_of_nanoseconds_does_not_wedge_the_machine() {
    in_guests(BOTH, "DEMO", || {
        // With its deadlines far ahead, it cannot outrank the supervisor.
        let tiny = RtTask {
            relative_deadline: 9 * HOUR,
            budget_policy: 2,
            cpu: last_cpu(),
            ..periodic(10, 100)
        };
        as_supervisor(|| {
            let (child, _) = task::spawn_counter(tiny);
            let job = || {
                machine::read("tasks")
                    .lines()
                    .last()
                    .unwrap()
                    .split(' ')
                    .nth(5)
                    .unwrap()
                    .parse::<u64>()
            };
            wait_until("it has been through many jobs", || job().unwrap() > 100);
            child.kill_with(SIGKILL);
        });
    });
}

/// To Linux both have one priority, at which a task would keep its place in the same queue.
#[test]
#[serial]
fn a_task_can_come_from_and_go_to_the_top_of_sched_fifo() {
    in_guests(BOTH, "GSN-EDF", || {
        let go_to_top = || sys::set_policy(0, libc::SCHED_FIFO, 99).unwrap();
        in_child(|| {
            go_to_top();
            enter(periodic(MS, 2 * MS));
            complete_job().unwrap();
        });
        in_child(|| {
            enter(periodic(MS, 2 * MS));
            go_to_top();
            sleep(MS);
            assert_eq!((sys::policy(0), stats().0), (libc::SCHED_FIFO, 0));
        });
    });
}
