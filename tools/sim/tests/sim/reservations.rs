//! P-RES, in schedules worked out on paper.

use std::time::Duration;

use litmus_analysis::task_set::TaskSet;
use litmus_sim::{Error, Scenario};

use crate::history::Case;
use crate::MS;

/// What the CPU runs in each ms. Each task has one job, in the reservation with the given index.
fn chart(reservations: &[&str], tasks: &[(usize, &str)]) -> String {
    let mut text = "plugin = 'P-RES'; cpus = 1; duration = '50ms'\n".to_owned();
    for (index, keys) in reservations.iter().enumerate() {
        text += &format!("[[reservation]]; name = 'r{index}'; {keys}\n");
    }
    for (index, keys) in tasks {
        text += &format!("[[task]]; reservation = 'r{index}'; period = '1s'; scale = 1; {keys}\n");
    }
    Case::parse(&text).under("P-RES").chart(MS).remove(0)
}

const TWO_IN_FIVE: &str = "budget = '2ms'; period = '5ms'";

#[test]
fn a_sporadic_reservation_counts_from_the_arrival() {
    let chart = chart(&[TWO_IN_FIVE], &[(0, "wcet = '5ms'; phase = '1ms'")]);
    assert_eq!(chart, ".AA...AA...A");
}

#[test]
fn a_periodic_reservation_waits_for_its_next_period_and_offset() {
    let keys = format!("type = 'polling-periodic'; {TWO_IN_FIVE}; offset = '1ms'");
    let chart = chart(&[&keys], &[(0, "wcet = '3ms'; phase = '2ms'")]);
    assert_eq!(chart, "......AA...A");
}

#[test]
fn a_table_gives_its_slots_and_nothing_else() {
    let keys = "major_cycle = '10ms'; slots = [{ start = '1ms', end = '3ms' }, { start = '6ms', end = '7ms' }]";
    let chart = chart(&[keys], &[(0, "wcet = '5ms'; phase = '2ms'")]);
    assert_eq!(chart, "..A...A....AA...A");
}

#[test]
fn a_fixed_priority_beats_any_deadline_and_an_early_deadline_a_late_one() {
    let reservations = [
        "budget = '2ms'; period = '20ms'",
        "budget = '2ms'; period = '20ms'; deadline = '5ms'",
        "budget = '2ms'; period = '20ms'; priority = 9",
    ];
    let tasks = [0, 1, 2].map(|index| (index, "wcet = '2ms'"));
    assert_eq!(chart(&reservations, &tasks), "CCBBAA");
}

#[test]
fn the_best_reservation_pays_even_while_another_runs() {
    let reservations = [
        "budget = '3ms'; period = '10ms'; priority = 1",
        "budget = '2ms'; period = '10ms'; priority = 2",
    ];
    // B runs for 2 ms on what A has left, and then for 2 ms on its own budget.
    let tasks = [(0, "wcet = '1ms'"), (1, "wcet = '5ms'")];
    assert_eq!(chart(&reservations, &tasks), "ABBBB.....B");
}

#[test]
fn the_threads_of_a_reservation_take_turns_at_each_decision() {
    let tasks = [(0, "wcet = '3ms'"), (0, "wcet = '3ms'")];
    assert_eq!(chart(&[TWO_IN_FIVE], &tasks), "AA...BB...AB");
}

#[test]
fn a_wait_for_the_release_with_too_many_timers_is_refused() {
    let scenario = |period: &str, other: &str| {
        let text = format!(
            "task = [{{ wcet = '1ms', period = '1s', reservation = 'slow' }}]\n\
             reservation = [{{ name = 'slow', budget = '1s', period = '{period}' }}, {other}]"
        );
        let set = TaskSet::parse("f".as_ref(), text.as_bytes(), &Default::default()).unwrap();
        Scenario::of(&set, Duration::from_secs(1))
    };
    let table = "{ name = 't', major_cycle = '10ms', slots = [{ start = '0ms', end = '2ms' }] }";
    // The first waits through 26 million rounds of the watchdog, the second 2 million slot edges.
    assert!(scenario("1200h", "").is_ok() && scenario("1h", table).is_ok());
    for refused in [scenario("1200h", table), scenario("8000h", "")] {
        let Err(Error::Input(error)) = refused else {
            panic!("{refused:?}")
        };
        assert!(
            error.starts_with("f:2: ") && error.contains("reservation \"slow\""),
            "{error}"
        );
    }
}
