//! `litmus analyze`, on task sets whose answers are worked out by hand or in the literature.

use serde_json::Value;

use crate::support::{shell, Scratch};

/// Tasks from rows of wcet and period in milliseconds, and further keys between semicolons.
fn tasks(rows: &[(f64, f64, &str)]) -> String {
    let task = |(wcet, period, more): &(f64, f64, &str)| {
        format!("[[task]]; wcet = '{wcet}ms'; period = '{period}ms'; {more}\n")
    };
    rows.iter().map(task).collect()
}

/// The exit status, the JSON, and the bounds in milliseconds.
fn analyze(set: &str, flags: &str) -> (i32, Value, Vec<Option<f64>>) {
    let scratch = Scratch::new().with("t.toml", set.replace("; ", "\n"));
    let said = shell(
        scratch.path(),
        &format!("litmus analyze t.toml --json {flags}"),
    );
    let json: Value = serde_json::from_str(&said.out).expect(&said.err);
    let tasks = json["tasks"].as_array().unwrap().iter();
    let bounds = tasks
        .map(|task| Some(task["bound"].as_f64()? / 1e6))
        .collect();
    (said.status, json, bounds)
}

#[track_caller]
fn bounds_are(set: &str, flags: &str, status: i32, expected: &[f64]) {
    let (actual, json, bounds) = analyze(set, flags);
    let expected: Vec<_> = expected.iter().copied().map(Some).collect();
    assert_eq!((actual, bounds), (status, expected), "{json:#}");
}

#[track_caller]
fn says(set: &str, flags: &str, status: i32, text: &str) {
    let (actual, json, _) = analyze(set, flags);
    assert!(
        actual == status && json.to_string().contains(text),
        "{actual}: {json:#}"
    );
}

#[test]
fn fixed_priorities_miss_where_edf_does_not() {
    // The second task's jobs take 114, 102, 116, 104, 118, 106 and 94 ms.
    let set = tasks(&[(26., 70., "priority = 1"), (62., 100., "priority = 2")]);
    bounds_are(&set, "--plugin p-fp", 1, &[26., 118.]);
    says(&set, "--plugin PSN-EDF", 0, "ECRTS 2020");
}

#[test]
fn a_full_cpu_is_told_from_one_with_a_nanosecond_more() {
    let thirds = |last| tasks(&[(1., 3., ""), (7., 21., ""), (last, 33., "")]);
    says(&thirds(11.), "", 0, "\"schedulable");
    says(&thirds(11.000001), "", 1, "the utilization exceeds 1");
    // The busy window lasts for years.
    let coprime = [
        (10.000019, 30.000057, ""),
        (10.000079, 30.000237, ""),
        (10.000103, 30.000309, ""),
    ];
    says(&tasks(&coprime), "", 0, "Liu and Layland");
}

#[test]
fn global_edf_suffers_from_the_dhall_effect_and_pfair_does_not() {
    let set = tasks(&[(20., 100., ""), (20., 100., ""), (120., 125., "")]);
    // Tardiness is at most (120 - 20) / 2 + 120.
    bounds_are(&set, "--plugin GSN-EDF", 1, &[270., 270., 295.]);
    bounds_are(&set, "--plugin PFAIR", 0, &[100., 100., 125.]);
    bounds_are(&set, "--plugin GSN-EDF --cpus 3", 0, &[20., 20., 120.]);
    says(
        &set,
        "--plugin GSN-EDF --cpus 3 --release-master 2",
        1,
        "Devi",
    );
    says(
        &set,
        "--plugin C-EDF --cpus 4 --cluster-size 1",
        1,
        "exceeds 1",
    );
    says(
        &set,
        "--plugin P-FP --release-master 0",
        1,
        "release master",
    );
}

#[test]
fn blocking_suspensions_and_overruns_are_charged() {
    let set = |high: &str, low: &str| {
        let [high, low] =
            [(1, high), (2, low)].map(|(rank, more)| format!("priority = {rank}; {more}"));
        "plugin = 'P-FP'; [[lock]]; name = 'a'; protocol = 'PCP'\n".to_owned()
            + &tasks(&[(2., 10., &high), (9., 50., &low)])
    };
    let section = |length| format!("critical_sections = [{{ lock = 'a', length = '{length}ms' }}]");
    bounds_are(&set("", ""), "", 0, &[2., 13.]);
    bounds_are(
        &set("", "non_preemptive = [{ length = '3ms' }]"),
        "",
        0,
        &[5., 13.],
    );
    bounds_are(&set(&section(1), &section(4)), "", 0, &[6., 13.]);
    bounds_are(&set("", &section(4)), "", 0, &[2., 13.]);
    // As execution the suspension would make 9 + 3 * 7; as jitter it makes 9 + 2 * 2.
    bounds_are(
        &set("suspensions = [{ length = '5ms' }]", ""),
        "",
        0,
        &[7., 13.],
    );
    bounds_are(&set("scale = 2", ""), "", 0, &[4., 17.]);
    says(
        &set("scale = 9; enforcement = 'precise'", ""),
        "",
        0,
        "\"overruns\":true",
    );
}

#[test]
fn a_reservation_gives_its_bound_whatever_the_others_do() {
    let set = "plugin = 'P-RES'
        [[reservation]]; name = 'a'; major_cycle = '10ms'; slots = [{ start = '1ms', end = '3ms' }]
        [[reservation]]; name = 'b'; budget = '3ms'; period = '10ms'\n"
        .to_owned();
    // The first waits 8 ms for each slot. The second waits 7 ms for a budget, and 2 ms for the slot.
    let fitting = tasks(&[
        (3., 20., "reservation = 'a'"),
        (1., 10., "reservation = 'b'"),
    ]);
    bounds_are(&(set.clone() + &fitting), "", 0, &[19., 10.]);
    let greedy = tasks(&[
        (3., 20., "reservation = 'a'"),
        (5., 10., "reservation = 'b'"),
    ]);
    let (status, _, bounds) = analyze(&(set + &greedy), "");
    assert_eq!((status, bounds), (1, vec![Some(19.), None]));
}

#[test]
fn what_has_no_sound_test_is_inconclusive() {
    let user = "critical_sections = [{ lock = 'a', length = '1ms' }]";
    for protocol in ["FMLP", "MPCP", "MPCP-VS", "DPCP", "DFLP"] {
        let set =
            format!("[[lock]]; name = 'a'; protocol = '{protocol}'\n") + &tasks(&[(2., 10., user)]);
        says(
            &set,
            "--plugin P-FP",
            3,
            &format!("no sound test for the {protocol},"),
        );
    }
    let program = tasks(&[(1., 10., "command = ['true']")]);
    says(&program, "", 3, "its command may sleep");
    bounds_are(&program, "--trust-commands", 0, &[1.]);
    let sleeper = tasks(&[(2., 10., "suspensions = [{ length = '1ms' }]")]);
    says(&sleeper, "--plugin PFAIR", 3, "loses its quanta");
    says(&sleeper, "--plugin .", 3, "not a bundled plugin");
}

#[test]
fn the_overheads_of_a_run_can_turn_the_verdict() {
    let set = tasks(&[(5., 10., ""), (9.8, 20., "")]).replace("; ", "\n");
    let scratch = Scratch::with_fixtures().with("t.toml", set);
    let text = scratch.run("litmus analyze t.toml --all").out;
    assert!(
        text.ends_with("DEMO: schedulable, by the EDF response-time analysis\n"),
        "{text}"
    );
    assert!(
        text.contains("\nPFAIR: schedulable") && text.contains("\nP-RES: not"),
        "{text}"
    );

    scratch.run("litmus sim t.toml -qo small --charge switch=10us,release=5us");
    scratch.run("litmus sim t.toml -qo large --charge switch=50us");
    let text = scratch.run("litmus analyze t.toml --overheads small").out;
    assert!(text.contains("release 5us, switch 10us"), "{text}");
    scratch.fail("litmus analyze t.toml --overheads large", 1);

    scratch.run("litmus sim t.toml -qo none");
    for (flags, problem) in [
        ("--overheads none", "holds no overheads"),
        ("--overheads overheads.bin", "rate of its cycle counter"),
        ("--plugin GSN-EFD", "did you mean GSN-EDF?"),
        ("--cluster-size 3", "do not divide"),
    ] {
        let complaint = scratch.fail(&format!("litmus analyze t.toml {flags}"), 2);
        assert!(complaint.contains(problem), "{complaint}");
    }
}

#[test]
fn a_name_of_any_length_is_printed_whole() {
    let name = "x".repeat(70_000);
    let set = tasks(&[(1., 10., &format!("name = '{name}'")), (1., 10., "")]);
    let scratch = Scratch::new().with("t.toml", set.replace("; ", "\n"));
    let text = scratch.run("litmus analyze t.toml").out;
    assert!(text.contains(&name) && text.len() < 2 * name.len());
}
