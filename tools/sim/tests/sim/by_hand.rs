//! Small schedules, worked out on paper.

use std::time::Duration;

use litmus_analysis::time::nanos;
use litmus_sim::Scenario;

use crate::cases::{anything, exact, with_tasks};
use crate::history::{Case, History};
use crate::{MS, US};

/// When each job of a task holds a CPU, in microseconds from the synchronous release.
fn stays(history: &History, task: usize) -> Vec<Vec<(u64, u64)>> {
    let time = |time: u64| (time - history.start) / US;
    let jobs = history.lives[task].jobs.iter();
    jobs.map(|job| {
        job.stays
            .iter()
            .map(|(it, _)| (time(it.start), time(it.end)))
            .collect()
    })
    .collect()
}

fn on_one_cpu(duration: &str, tasks: &[&str]) -> Case {
    let tasks = tasks.iter().map(|keys| format!("[[task]]; {keys}\n"));
    Case::parse(&format!(
        "cpus = 1; duration = '{duration}'\n{}",
        tasks.collect::<String>()
    ))
}

#[test]
fn a_completion_comes_before_a_release_at_the_same_instant() {
    let history = on_one_cpu(
        "10ms",
        &[
            "wcet = '2ms'; period = '10ms'; scale = 1",
            "wcet = '1ms'; period = '10ms'; scale = 1; phase = '2ms'; deadline = '1ms'",
            "wcet = '1ms'; period = '20ms'; scale = 1",
        ],
    )
    .under("DEMO");
    assert_eq!(stays(&history, 0), [[(0, 2000)]]);
    assert_eq!(stays(&history, 1), [[(2000, 3000)]]);
    assert_eq!(stays(&history, 2), [[(3000, 4000)]]);
}

#[test]
fn a_budget_ends_at_once_or_at_the_tick_and_the_rest_becomes_the_next_job() {
    let under = |kind: &str| {
        let keys = format!("wcet = '2500us'; period = '10ms'; scale = 1.6; enforcement = '{kind}'");
        stays(&on_one_cpu("20ms", &[&keys]).under("DEMO"), 0)
    };
    assert_eq!(under("none"), [[(0, 4000)], [(10_000, 14_000)]]);
    assert_eq!(under("precise"), [[(0, 2500)], [(10_000, 11_500)]]);
    assert_eq!(under("quantum"), [[(0, 3000)], [(10_000, 11_000)]]);
}

#[test]
fn a_section_defers_a_preemption_and_the_end_of_a_budget() {
    let section = "period = '20ms'; non_preemptive = [{ after = '1ms', length = '3ms' }]";
    let urgent = "wcet = '1ms'; period = '20ms'; scale = 1; phase = '2ms'; deadline = '5ms'";
    let history = on_one_cpu(
        "20ms",
        &[&format!("wcet = '5ms'; scale = 1; {section}"), urgent],
    )
    .under("PSN-EDF");
    assert_eq!(stays(&history, 0), [[(0, 4000), (5000, 6000)]]);
    for kind in ["precise", "quantum"] {
        let keys = format!("wcet = '2ms'; scale = 2.5; enforcement = '{kind}'; {section}");
        let history = on_one_cpu("40ms", &[&keys]).under("PSN-EDF");
        assert_eq!(stays(&history, 0), [[(0, 4000)], [(20_000, 21_000)]]);
    }
}

#[test]
fn a_suspension_frees_the_cpu() {
    let history = on_one_cpu("10ms", &[
        "wcet = '2ms'; period = '10ms'; scale = 1; suspensions = [{ after = '1ms', length = '2ms' }]",
        "wcet = '3ms'; period = '20ms'; scale = 1",
    ]).under("DEMO");
    assert_eq!(stays(&history, 0), [[(0, 1000), (3000, 4000)]]);
    assert_eq!(stays(&history, 1), [[(1000, 3000), (4000, 5000)]]);
}

#[test]
fn sporadic_jobs_are_released_at_the_seeded_arrivals() {
    let case = on_one_cpu(
        "1s",
        &["wcet = '1ms'; period = '10ms'; phase = '3ms'; max_interarrival = '30ms'"],
    );
    let history = case.under("GSN-EDF");
    let releases: Vec<_> = history
        .jobs()
        .map(|job| job.release - history.start)
        .collect();
    assert_eq!(
        releases,
        Vec::from_iter(case.set.tasks[0].arrivals(case.set.duration).map(nanos))
    );
}

#[test]
fn each_overhead_is_charged_where_it_arises() {
    let mut case = on_one_cpu(
        "10ms",
        &[
            "wcet = '4ms'; period = '10ms'; scale = 1",
            "wcet = '1ms'; period = '10ms'; scale = 1; phase = '2ms'; deadline = '2ms'",
        ],
    );
    let overheads = &mut case.scenario.overheads;
    (overheads.latency, overheads.release, overheads.switch) = (US, 10 * US, 100 * US);
    (overheads.preemption, overheads.migration) = (1000 * US, 5000 * US);
    let history = case.under("DEMO");
    assert_eq!(stays(&history, 1), [[(2001, 3111)]]);
    // 1890 us were done before the preemption.
    assert_eq!(
        stays(&history, 0),
        [[(1, 2001), (3111, 3111 + 100 + 2110 + 1000)]]
    );

    let mut case = Case::parse(
        "cpus = 2; duration = '10ms'
        [[task]]; wcet = '3ms'; period = '10ms'; scale = 1
        [[task]]; wcet = '4ms'; period = '20ms'; scale = 1
        [[task]]; wcet = '5ms'; period = '10ms'; scale = 1; phase = '1ms'",
    );
    case.scenario.overheads.migration = 700 * US;
    assert_eq!(
        stays(&case.under("GSN-EDF"), 1),
        [[(0, 1000), (3000, 6700)]]
    );
}

#[test]
fn the_cut_may_be_endlessly_far_off() {
    let mut case = on_one_cpu("10ms", &["wcet = '1ms'; period = '10ms'; scale = 1"]);
    case.scenario = Scenario::of(&case.set, Duration::MAX).unwrap();
    assert_eq!(stays(&case.under("DEMO"), 0), [[(0, 1000)]]);
}

#[test]
fn all_256_cpus_work() {
    for plugin in ["GSN-EDF", "PFAIR", "P-FP"] {
        let mut tasks = vec![exact(5 * MS, 10 * MS); 512];
        (0..)
            .zip(&mut tasks)
            .for_each(|(index, task)| task.cpu = index % 256);
        let history = with_tasks(256, 30 * MS, tasks).under(plugin);
        assert_eq!(
            (history.jobs().count(), history.misses()),
            (3 * 512, 0),
            "{plugin}"
        );
    }
}

#[test]
fn a_simulation_does_not_depend_on_earlier_ones() {
    let first = |seed| std::thread::spawn(move || anything(seed, true, true).under("PFAIR").files);
    for seed in 0..20 {
        assert!(anything(seed, true, true).under("PFAIR").files == first(seed).join().unwrap());
    }
}
