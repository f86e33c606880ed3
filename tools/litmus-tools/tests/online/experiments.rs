//! `litmus generate` and `litmus sweep`

use std::fs;

use crate::{await_progress, task, Bench};

const DHALL: &str = include_str!("../../../../examples/dhall.toml");

impl Bench {
    pub fn summary(&self, folder: &str) -> String {
        fs::read_to_string(self.path(folder).join("summary.csv")).unwrap()
    }
}

/// The cells of a table without quoted ones.
fn column(table: &str, name: &str) -> Vec<String> {
    let mut rows = table.lines().map(|row| row.split(','));
    let index = rows.next().unwrap().position(|it| it == name).unwrap();
    rows.map(|mut row| row.nth(index).unwrap().to_owned())
        .collect()
}

#[test]
fn a_seed_names_its_sets_however_many_are_asked_for() {
    let bench = Bench::with("");
    let one = |flags| {
        bench
            .say(&format!("generate -n 6 -u 1.5 {flags}"))
            .exits(0)
            .stdout
            .clone()
    };
    bench
        .say("generate -n 6 -u 1,1.5 --count 3 --seed 7 -o sets")
        .exits(0);
    let files = bench.files("sets");
    assert_eq!((files.len(), &*files[3].0), (6, "n6-u1.5-0001.toml"));
    assert_eq!(files[3].1, one("--seed 7").as_bytes());
    let tasks = |text: String| text.split_once("[[task]]").unwrap().1.to_owned();
    assert_ne!(tasks(one("--seed 7")), tasks(one("--seed 8")));

    bench
        .say("generate -n 6 -u 1 --count 4 --seed 7 -o sets")
        .exits(0);
    bench
        .say("generate -n 6 -u 1 --seed 8 -o sets")
        .exits(2)
        .complains("holds another task set");
    assert_eq!(bench.files("sets")[0], files[0]);
}

#[test]
fn an_impossible_recipe_is_bad_usage() {
    for (flags, complaint) in [
        ("-n 2 -u 2.5", "each has at most 1"),
        ("-n 0 -u 1", "from 1 to 65535 tasks"),
        ("-n 2 -u NaN", "must be above 0"),
        ("-n 2 -u 1,5", "each has at most 1"),
        ("-n 9 -u 1,5", "need a folder"),
        ("-n 2 -u 1 --min-period 1s", "exceeds the greatest"),
        ("-n 2 -u 1 --granularity 1s", "no multiple of 1s"),
        (
            "-n 40 -u 39 --method uunifast-discard",
            "RandFixedSum has the same distribution",
        ),
    ] {
        Bench::with("")
            .say(&format!("generate {flags}"))
            .exits(2)
            .complains(complaint);
    }
}

/// Rate-monotonic priorities are optimal for harmonic periods, and for no others.
#[test]
fn a_sweep_of_generated_sets_bears_out_the_theory() {
    let bench = Bench::with("");
    for periods in ["harmonic", "log-uniform"] {
        let flags = "-n 8 -u 1 --cpus 1 --count 5 --duration 1s";
        bench
            .say(&format!(
                "generate {flags} --periods {periods} -o {periods}"
            ))
            .exits(0);
    }
    bench
        .say("sweep harmonic log-uniform -o out --plugin psn-edf,p-fp")
        .exits(0);
    let misses = column(&bench.summary("out"), "misses");
    let missing = (0..20).filter(|&row| misses[row] != "0");
    assert_eq!(Vec::from_iter(missing), [11, 13, 15, 17, 19]);
}

#[test]
fn the_table_has_the_figures_and_keeps_names_as_text() {
    let bench = Bench::with(DHALL);
    fs::write(
        bench.path("=a,\"b.toml"),
        task("t", "1ms", "10ms", "deadline = '5ms'"),
    )
    .unwrap();
    bench
        .say("sweep tasks.toml =a,\"b.toml -o out --plugin gsn-edf --plugin PFAIR")
        .exits(0);
    let table = bench.summary("out");
    let rows: Vec<_> = table.lines().collect();
    assert!(
        rows[1].starts_with("tasks.toml,GSN-EDF,2,3,1.3600,ok,28,2,0,133000000,8000000,"),
        "{table}"
    );
    let refusal = "\"PFAIR refused task \"\"t\"\": its deadline differs from its period\"";
    assert_eq!(
        rows[4],
        format!("\"'=a,\"\"b.toml\",PFAIR,2,1,0.1000,refused,,,,,,,,,{refusal}")
    );
}

#[test]
fn a_killed_sweep_resumes_and_redoes_only_what_has_changed() {
    let bench = Bench::with("");
    bench
        .say("generate -n 20 -u 3 --cpus 4 --count 30 --duration 20s -o sets")
        .exits(0);
    let sweep = "sweep sets --plugin gsn-edf,p-fp -o";
    let mut child = bench.litmus(&format!("{sweep} out")).spawn().unwrap();
    let results = || fs::read_dir(bench.path("out/results")).map_or(0, Iterator::count);
    await_progress(&mut child, || results() >= 8);
    child.kill().unwrap();
    child.wait().unwrap();
    bench
        .say(&format!("{sweep} out"))
        .exits(0)
        .complains("of 60 runs are done already");
    bench.say(&format!("{sweep} whole -j 1")).exits(0);
    assert_eq!(bench.summary("out"), bench.summary("whole"));

    fs::write(bench.path("sets/n20-u3-0007.toml"), DHALL).unwrap();
    bench
        .say(&format!("{sweep} out"))
        .exits(0)
        .complains("58 of 60 runs are done already");
    assert_eq!(
        column(&bench.summary("out"), "tasks")[11..15],
        ["20", "3", "3", "20"]
    );
}

#[test]
fn a_bad_file_stops_a_sweep_before_its_first_run() {
    let bench = Bench::with(DHALL);
    fs::write(bench.path("z.toml"), "[[task]]\nperoid = '1ms'").unwrap();
    bench
        .say("sweep . -o out")
        .exits(2)
        .complains("z.toml:2: unknown key `peroid`");
    assert!(!bench.path("out").exists());
}

#[test]
fn a_fault_fails_a_sweep_until_the_plugin_is_mended() {
    let (bench, edzl) = (
        Bench::with(DHALL),
        include_str!("../../../../examples/edzl/src/lib.rs"),
    );
    let sweep = "sweep tasks.toml -o out --plugin ./mine,gsn-edf";
    bench.say("new-plugin mine").exits(0);
    fs::write(
        bench.path("mine/src/lib.rs"),
        edzl.replace("job.set(URGENT, true)", "todo!()"),
    )
    .unwrap();
    bench
        .say(sweep)
        .exits(1)
        .complains("1 of 2 runs failed")
        .complains("it panicked");
    let table = bench.summary("out");
    assert_eq!(column(&table, "status"), ["fault", "ok"]);
    assert!(bench
        .path("out")
        .join(&column(&table, "run")[0])
        .join("run.json")
        .exists());

    fs::write(bench.path("mine/src/lib.rs"), edzl).unwrap();
    bench
        .say(sweep)
        .exits(0)
        .complains("1 of 2 runs are done already");
    assert_eq!(column(&bench.summary("out"), "misses"), ["0", "2"]);
}

#[test]
fn a_sweep_runs_in_guests_too() {
    let bench = Bench::with(&task("t", "1ms", "10ms", "deadline = '5ms'"));
    bench
        .say("sweep tasks.toml -o out --exact --duration 100ms --plugin demo,pfair --keep-runs")
        .exits(0);
    let table = bench.summary("out");
    assert_eq!(column(&table, "status"), ["ok", "refused"]);
    assert_eq!(column(&table, "jobs"), ["10", ""]);
    assert!(bench
        .path("out")
        .join(&column(&table, "run")[0])
        .join("console.log")
        .exists());
}
