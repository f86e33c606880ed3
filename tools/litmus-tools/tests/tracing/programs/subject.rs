//! Emits from Rust what `subject.c` emits for `types` and `messages`. With the argument `job`, it
//! emits the time in each of a few real-time jobs.

#![forbid(unsafe_code)]

use std::time::Duration;

use litmus::tracepoint::{Description, Event, FilterOnly, Hex, Level, Network, Recordable, Text};
use litmus::{tracef, tracelog, tracepoint, tracepoint_enabled, Params, Task};

#[derive(Clone, Copy)]
enum Mode {
    Idle = -1,
    Busy = 7,
}

litmus::tracepoint_enum!(Mode: i8 { Idle, Busy });

litmus::tracepoints! {
    provider subject;

    event types(
        i8: i8, u8: u8, i16: i16, u16: u16, i32: i32, u32: u32, i64: i64, u64: u64,
        hex: Hex<u32>, port: Network<u16>, host: Hex<Network<u32>>, f32: f32, f64: f64,
        string: &str, empty: &std::ffi::CStr, idle: Mode, busy: Mode, hidden: FilterOnly<&str>,
        array: [u16; 3], hex_array: Hex<&[u16; 2]>, network_array: Network<[u16; 2]>,
        text_array: Text<&[u8; 4]>, sequence: &[f64], hex_sequence: Hex<Network<&[u16]>>,
        none: &[i32], text_sequence: Text<&[u8]>,
    );
    class (n: u64, r#in: u32) {
        event tick level Info;
        event unwanted;
    }
    event bare();
}

fn main() -> Result<(), Box<dyn std::error::Error>> {
    if std::env::args().any(|argument| argument == "job") {
        return jobs();
    }
    tracepoint!(
        types,
        i8::MIN,
        u8::MAX,
        i16::MIN,
        u16::MAX,
        i32::MIN,
        u32::MAX,
        i64::MIN,
        u64::MAX,
        Hex(0xdead_beef),
        Network(8080u16.to_be()),
        Hex(Network(0x7f00_0001u32.to_be())),
        0.1,
        -1e300 / 3.0,
        "café \"au\" lait",
        c"",
        Mode::Idle,
        Mode::Busy,
        FilterOnly("secret"),
        [1, 258, 65535],
        Hex(&[1, 258]),
        Network([1, 258]),
        Text(b"abcd"),
        &[0.5, -2.0],
        Hex(Network(&[1, 258])),
        &[],
        Text(b"xy")
    );
    tracepoint!(bare);

    tracef!("{} frames", 3);
    tracef!("{:0600}", 1);
    tracelog!(Warning, "{} left", "none");
    let fields = vec![u32::field("line"), str::field("msg")];
    Event::define(Description::new("late:word", Level::Info, fields))?
        .emit(&[12u32.value(), "hello".value()]);

    let mut evaluated = false;
    tracepoint!(
        unwanted,
        {
            evaluated = true;
            0
        },
        0
    );
    println!("{} {evaluated}", tracepoint_enabled!(unwanted));
    Ok(())
}

fn jobs() -> Result<(), Box<dyn std::error::Error>> {
    let params = Params::periodic(Duration::from_millis(1), Duration::from_millis(5));
    let mut task = Task::admit(&params)?;
    // A refusal must not cost the events their job numbers.
    assert!(Task::admit(&params).is_err());
    for _ in 0..5 {
        task.complete_job()?;
        tracepoint!(tick, litmus::now().as_nanos(), task.job().number);
    }
    Ok(())
}
