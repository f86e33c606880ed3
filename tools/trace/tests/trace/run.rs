//! `run.json`, and the names of a run's files.

use std::fs;

use litmus_abi::lock::Protocol;
use litmus_trace::run::{
    file_name, FileKind, Lock, Polling, Reservation, Run, Slot, Supply, Task, TimeKind, TraceFile,
    RUN_JSON,
};

fn read(json: &str) -> litmus_trace::Result<Run> {
    let folder = tempfile::tempdir().unwrap();
    fs::write(folder.path().join(RUN_JSON), json).unwrap();
    Run::read(folder.path())
}

#[test]
fn a_run_reads_back_as_written_and_leaves_no_draft() {
    let folder = tempfile::tempdir().unwrap();
    let mut run = Run::new("DEMO", 2, TimeKind::Exact);
    let mut task = Task::new("camera", 70_000, 10, 100);
    task.other.insert("budget".into(), "precise".into());
    task.reservation = Some(0);
    run.tasks.push(task);
    run.locks.push(Lock::new("bus", Protocol::Dflp, Some(1)));
    let supply = Supply::Sporadic(Polling {
        budget: 1,
        period: 3,
        deadline: 2,
        offset: 0,
    });
    run.reservations
        .push(Reservation::new("video", 1, None, supply));
    run.synchronous_release = Some(u64::MAX);
    run.write(folder.path()).unwrap();
    assert_eq!(Run::read(folder.path()).unwrap(), run);
    assert_eq!(fs::read_dir(folder.path()).unwrap().count(), 1);
}

#[test]
fn unknown_fields_are_passed_over() {
    let json = r#"{"format": 1, "plugin": "P", "cpus": 1, "time": "real", "later": [1],
                   "tasks": [], "files": []}"#;
    assert_eq!(read(json).unwrap(), Run::new("P", 1, TimeKind::Real));
}

#[test]
fn reservations_have_the_keys_of_a_task_set_and_may_be_of_a_later_type() {
    let json = r#"{"format": 1, "plugin": "P", "cpus": 1, "time": "real", "tasks": [], "files": [],
        "reservations": [
            {"name": "a", "cpu": 0, "priority": 1, "type": "table-driven", "major_cycle": 9,
             "slots": [{"start": 2, "end": 4}]},
            {"name": "b", "cpu": 0, "type": "later", "share": 3}]}"#;
    let table = Supply::Table {
        major_cycle: 9,
        slots: vec![Slot { start: 2, end: 4 }],
    };
    let expected = [
        Reservation::new("a", 0, Some(1), table),
        Reservation::new("b", 0, None, Supply::Unknown),
    ];
    assert_eq!(read(json).unwrap().reservations, expected);
}

#[test]
fn a_newer_format_is_refused_whatever_else_it_holds() {
    let error = read(r#"{"format": 2, "cpus": []}"#).unwrap_err();
    assert!(error.to_string().contains("format 2"), "{error}");
}

#[test]
fn damaged_json_is_reported_with_file_and_line() {
    let error = read("{\n\"format\": x").unwrap_err().to_string();
    assert!(error.contains("run.json") && error.contains("line 2"));
}

#[test]
fn the_checksum_is_ieee_crc32() {
    let folder = tempfile::tempdir().unwrap();
    fs::write(folder.path().join("f"), "123456789").unwrap();
    let file = TraceFile::measure(folder.path(), "f", FileKind::Schedule, 0).unwrap();
    assert_eq!(file.crc32, 0xCBF4_3926);
}

#[test]
fn a_plugin_name_cannot_break_the_keys_of_a_file_name() {
    assert_eq!(
        file_name(FileKind::MessageOverheads, "h", "MY_EDF/2", "a_n=4", 3),
        "overheads_host=h_scheduler=MY-EDF-2_trace=a_n=4_msg=3.bin"
    );
}
