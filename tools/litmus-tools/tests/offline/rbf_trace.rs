//! The bounds and the outputs of `rbf-trace`.

use std::time::Duration;

use litmus_analysis::task_set::TaskSet;
use serde_json::{json, Value};

use crate::rbf_input::{each, Dialect, Text, IDLE};
use crate::support::{reference, succeed, Scratch};

const MS: u64 = 1_000_000;

fn json_of(scratch: &Scratch, line: &str) -> Value {
    serde_json::from_str(&scratch.run(&format!("{line} --json")).out).unwrap()
}

#[test]
fn flags_replace_the_policy_priorities_cpus_and_deadlines() {
    let text = Text::of_pair(Dialect::Kernel, ["high", "low"]);
    for (flags, bounds) in [
        ("", &[1, 4][..]),
        ("--pid 2", &[4]),
        ("--priority low=95", &[4, 3]),
        ("--cpu 1=3", &[1, 3]),
        ("--policy fifo", &[4, 4]),
        ("--policy edf", &[4, 4]),
        ("--policy edf --deadline 2=5ms", &[4, 3]),
        // Each horizon is taken to hold an arrival of both.
        ("--horizon 2ms --cpu low=1 --pid 1", &[1]),
    ] {
        let bounds: Value = bounds.iter().map(|bound| bound * MS).collect();
        assert_eq!(each(&text.read(flags), "bound"), bounds, "{flags}");
    }
    assert_eq!(
        each(&text.read("--horizon 2ms"), "bound"),
        json!([MS, null])
    );
    let json = text.read("--deadline low=3.5ms --horizon 20ms");
    assert_eq!(each(&json, "meets_deadline"), json!([true, false]));
    assert_eq!(each(&json, "deadline"), json!([10 * MS, 3_500_000]));
    let counts = json!([{"delta": 0, "count": 0}, {"delta": 1, "count": 1}, {"delta": 10 * MS + 1, "count": 2}]);
    assert_eq!(json["tasks"][0]["arrival_curve"], counts);

    let scratch = Scratch::new().with("t", text.lines.concat());
    for (flags, problem) in [
        ("--pid 3", "no event of thread 3"),
        ("--cpu lwo=1", "no thread \"lwo\""),
        ("--deadline 5ms", "then `=` and a value"),
        ("--horizon 0s", "zero"),
        ("--interval 1s", "cannot be used with"),
    ] {
        let complaint = scratch.fail(&format!("rbf-trace t {flags}"), 2);
        assert!(complaint.contains(problem), "{complaint}");
    }
}

#[test]
fn under_edf_a_thread_without_a_deadline_may_come_first_or_last() {
    let mut text = Text::of_pair(Dialect::Kernel, ["high", "low"]);
    text.cycle(400_000, ("once", 3, 120), 1000, "S");
    let json = text.read("--policy edf --deadline high=2ms");
    assert_eq!(each(&json, "bound"), json!([2 * MS, 5 * MS, 5 * MS]));
}

#[test]
fn migration_makes_a_bound_inconclusive_for_the_thread_and_those_below_it() {
    for (mover, reasons) in [
        (
            ("high", 1, 9),
            json!(["it migrates", "a thread that can delay it migrates"]),
        ),
        (("low", 2, 19), json!([null, "it migrates"])),
    ] {
        let mut away = Text::new(Dialect::Kernel);
        away.cycle(400_000, mover, 10, "S");
        let mut text = Text::of_pair(Dialect::Kernel, ["high", "low"]);
        text.lines
            .push(away.lines.concat().replace("[000]", "[001]"));
        assert_eq!(each(&text.read(""), "inconclusive"), reasons);
        assert_eq!(
            each(&text.read("--cpu 1=0 --cpu 2=0"), "inconclusive"),
            json!([null, null])
        );
    }
}

#[test]
fn a_bound_includes_the_time_for_which_the_best_thread_did_not_run() {
    let (mut text, thread) = (Text::new(Dialect::Kernel), ("a", 1, 9));
    for (at, latency) in [(0, 5), (1000, 70), (2000, 5)] {
        text.wake(at, "sched_wakeup", thread);
        text.switch(at + latency, IDLE, "R", thread);
        text.switch(at + latency + 100, thread, "S", IDLE);
    }
    let task = &text.read("")["tasks"][0];
    let times = ["max_cost", "max_delay", "max_response_time", "bound"].map(|key| &task[key]);
    assert_eq!(json!(times), json!([100_000, 70_000, 170_000, 170_000]));
}

#[test]
fn a_suspension_counts_even_if_a_better_task_has_always_hidden_it() {
    let set = "plugin = 'P-FP'\nduration = '400ms'\ntask = [
        { wcet = '5ms', period = '20ms', scale = 1, priority = 1, phase = '1100us' },
        { wcet = '2ms', period = '20ms', scale = 1, priority = 2, suspensions = [{ after = '1ms', length = '3ms' }] },
    ]";
    let scratch = Scratch::new().with("s.toml", set);
    let json = json_of(&scratch, "litmus sim s.toml -qo run && rbf-trace run");
    assert_eq!(each(&json, "max_response_time"), json!([5 * MS, 7_100_000]));
    assert_eq!(each(&json, "bound"), json!([5 * MS, 10 * MS]));
    let alone = json_of(&scratch, "rbf-trace run --cpu 2=1");
    assert_eq!(each(&alone, "bound"), json!([5 * MS, 5 * MS]));
}

#[test]
fn the_table_and_the_plot_keep_names_as_text() {
    let text = Text::of_pair(Dialect::Kernel, ["<a>&\"\\\x1b[2J", "low"]);
    let scratch = Scratch::new().with("t", text.lines.concat());
    let table = scratch
        .run("rbf-trace t --plot p.svg --task-set s.toml")
        .out;
    let row: Vec<_> = table.lines().nth(2).unwrap().split_whitespace().collect();
    assert_eq!(
        row.join(" "),
        "2 low 0 80 30 periodic 10ms 0s 3ms 30.0% 30.6% 4ms 4ms 10ms ok"
    );
    assert!(table.contains("bounds only what was observed") && !table.contains('\x1b'));
    let plot = String::from_utf8(scratch.read("p.svg")).unwrap();
    assert!(
        plot.contains(">1 &lt;a&gt;&amp;\"\\?[2J: periodic, up to 1ms every 10ms<"),
        "{plot}"
    );
    // 75 ms by 8 ms on 360 by 140 pixels, with a step of 1 ms every 10 ms.
    for part in [
        "\"curve\" d=\"M0 140H0V123H48V105H96V88H144V70",
        "\"model\" d=\"M0 140H0V123H48V105H96V88H144V70",
        "x=\"96\" y=\"156\">20ms<",
        "y=\"74\">4ms<",
    ] {
        assert!(plot.contains(part), "{part}: {plot}");
    }
    let set = TaskSet::read(&scratch.path().join("s.toml"), &Default::default()).unwrap();
    assert_eq!(set.tasks[0].name, "<a>&\"\\?[2J");
    assert_eq!(set.tasks[0].phase, Duration::from_millis(2));
    assert!(scratch
        .fail("rbf-trace t --plot p.svg", 2)
        .contains("--force"));
}

#[test]
fn the_task_set_replays_periodic_sporadic_and_suspending_threads() {
    let mut text = Text::new(Dialect::Kernel);
    let mut random = fastrand::Rng::with_seed(1);
    for at in (0..60).map(|job| job * 20_000) {
        text.cycle(at, ("periodic", 1, 9), 1000, "S");
        text.cycle(at + 2000, ("suspending", 2, 19), 500, "D");
        text.cycle(at + 5000, ("suspending", 2, 19), 700, "S");
        if random.bool() {
            text.cycle(at + 10_000, ("sporadic", 3, 29), 300, "S");
        }
    }
    text.cycle(2_000_000, ("once", 4, 120), 10, "S");
    let scratch = Scratch::new().with("t", text.lines.concat());
    let traced = json_of(&scratch, "rbf-trace t --task-set s.toml --pid 1,2,3,4");
    assert_eq!(
        each(&traced, "self_suspending/suspension"),
        json!([null, 2_500_000, null, null])
    );
    assert_eq!(traced["tasks"][1]["max_response_time"], 3_700_000);
    assert!(scratch.run("cat s.toml").out.contains("# Left out: 4 once"));

    scratch.run("litmus sim s.toml -o replay && litmus analyze s.toml");
    let replayed = json_of(&scratch, "rbf-trace replay");
    assert_eq!(
        each(&replayed, "name"),
        json!(["periodic", "suspending", "sporadic"])
    );
    assert_eq!(each(&replayed, "priority"), json!([1, 2, 3]));
    assert_eq!(
        each(&replayed, "periodic/period"),
        json!([20 * MS, 20 * MS, null])
    );
    assert_eq!(each(&replayed, "max_cost"), json!([MS, 1_200_000, 300_000]));
    assert_eq!(
        each(&replayed, "self_suspending/suspension"),
        json!([null, 2_500_000, null])
    );
}

#[test]
fn a_closed_pipe_does_not_hide_that_no_task_set_was_written() {
    let mut text = Text::new(Dialect::Kernel);
    text.cycle(0, ("once", 1, 9), 10, "S");
    let scratch = Scratch::new().with("t", text.lines.concat());
    scratch.run("mkfifo pipe");
    // The only reader is gone before the command starts.
    let unread = "exec 3<>pipe >pipe 3<&-; rbf-trace t";
    assert_eq!(scratch.run(unread).err, "");
    let complaint = scratch.fail(&format!("{unread} --task-set s.toml"), 2);
    assert!(complaint.contains("no thread has a model"), "{complaint}");
}

/// The simulator's own records give the response times, through the trace library.
#[test]
fn simulated_runs_give_back_their_tasks_and_bounds_that_cover_them() {
    for seed in 0..40 {
        let mut random = fastrand::Rng::with_seed(seed);
        let plugin = ["P-FP", "PSN-EDF"][seed as usize % 2];
        let mut set = format!("plugin = '{plugin}'\nduration = '600ms'\n");
        let mut tasks = Vec::new();
        for _ in 0..6 {
            let (period, wcet) = (random.u64(10..50), random.u64(2..5));
            let more = [
                "",
                "",
                "suspensions = [{ after = '1ms', length = '1ms' }]",
                "non_preemptive = [{ length = '2ms' }]",
            ];
            set += &format!(
                "[[task]]\nwcet = '{wcet}ms'\nperiod = '{period}ms'\nphase = '{}us'\nscale = 1\ncpu = {}\npriority = {}\n{}\n",
                random.u64(0..3) * 700,
                random.u8(0..2),
                random.u8(1..9),
                more[random.usize(..4)],
            );
            tasks.push((period * MS, wcet * MS));
        }
        let scratch = Scratch::new().with("s.toml", &set);
        let charge = ["", "--charge latency=20us"][seed as usize % 4 / 2];
        let json = json_of(
            &scratch,
            &format!("litmus sim s.toml -qo run {charge} && rbf-trace run"),
        );
        let trace = litmus_trace::Trace::open(&[scratch.path().join("run")]).unwrap();
        let mut responses = [0; 6];
        let start = trace.run().unwrap().synchronous_release.unwrap();
        for job in trace.schedule().unwrap().jobs().map(Result::unwrap) {
            let worst = &mut responses[usize::from(job.pid) - 1];
            if (start..start + 600 * MS).contains(&job.release.unwrap().time) {
                *worst = job.response_time().unwrap().max(*worst);
            }
        }
        let load = |cpus: &Value| -> f64 {
            let sharers = json["tasks"]
                .as_array()
                .unwrap()
                .iter()
                .filter(|it| it["cpus"] == *cpus);
            sharers.map(|it| it["utilization"].as_f64().unwrap()).sum()
        };
        for (place, (period, wcet)) in tasks.into_iter().enumerate() {
            let task = &json["tasks"][place];
            let found = [
                "/arrivals",
                "/periodic/period",
                "/periodic/jitter",
                "/periodic/wcet",
                "/max_response_time",
            ];
            let found = found.map(|member| task.pointer(member).and_then(Value::as_u64));
            let jobs = trace
                .run()
                .map(|run| (600 * MS - run.tasks[place].phase).div_ceil(period));
            assert_eq!(
                found,
                [
                    jobs,
                    Some(period),
                    Some(0),
                    Some(wcet),
                    Some(responses[place])
                ],
                "{set}"
            );
            // Beyond the horizon, the curves of a CPU that is nearly full overload it.
            let is_excused =
                load(&task["cpus"]) > 0.75 && task["inconclusive"].to_string().contains("its CPU");
            assert!(
                is_excused || task["bound"].as_u64() >= Some(responses[place]),
                "{}\n{set}",
                task["inconclusive"]
            );
        }
    }
}

#[test]
fn real_litmus_traces_give_the_periods_that_their_tasks_declare() {
    for name in ["unit-trace-2010", "run-plugin"] {
        let Some(folder) = reference(name) else {
            return;
        };
        let json: Value =
            serde_json::from_str(&succeed(&folder, "rbf-trace . --json").out).unwrap();
        let schedule = litmus_trace::Trace::open(&[folder])
            .unwrap()
            .schedule()
            .unwrap();
        let tracker = schedule.for_each_job(drop).unwrap();
        let mut tasks = tracker.tasks().to_vec();
        tasks.sort_by_key(|task| task.pid);
        let periods: Value = tasks
            .iter()
            .map(|task| task.param.unwrap().period)
            .collect();
        assert_eq!(each(&json, "periodic/period"), periods, "{name}");
    }
}
