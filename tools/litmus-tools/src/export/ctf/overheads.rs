//! Overhead records as CTF events: their times on the schedule's clock, and the gaps between them.

use litmus_trace::ctf::Record;
use litmus_trace::overhead::{OverheadFile, Stamp};
use litmus_trace::Trace;

use super::writer::Writer;
use crate::export::stated_rate;
use crate::messages::note;

/// A linear function from cycles to nanoseconds.
#[derive(Clone, Copy)]
struct Clock {
    /// Cycles and nanoseconds at one moment, if the trace has such.
    anchor: Option<(u64, u64)>,
    nanos_per_cycle: f64,
}

impl Clock {
    fn of(trace: &Trace, cycles_per_usec: Option<f64>) -> Self {
        let readings = trace.run().map_or(&[][..], |run| &run.clock_readings);
        let measured = match *readings {
            [first, .., last] if first.0 < last.0 && first.1 < last.1 => {
                Some((last.0 - first.0) as f64 * 1e3 / (last.1 - first.1) as f64)
            }
            _ => None,
        };
        let rate = cycles_per_usec.or(measured).or(stated_rate(trace));
        if readings.is_empty() {
            note("note: nothing ties the overheads' cycle counter to the schedule's clock, so their times count from its own zero");
        }
        if rate.is_none() {
            note(
                "note: a cycle is taken for a nanosecond; `--cycles-per-usec` gives the true rate",
            );
        }
        Self {
            anchor: readings.first().copied(),
            nanos_per_cycle: rate.map_or(1.0, |rate| 1e3 / rate),
        }
    }

    fn time(self, cycles: u64) -> u64 {
        let (from, time) = self.anchor.unwrap_or_default();
        let passed = cycles.wrapping_sub(from) as i64 as f64 * self.nanos_per_cycle;
        time.saturating_add_signed(passed.round() as i64)
    }
}

/// Counts the sequence numbers that have been passed over so far. Old kernels wrote records out of
/// order, so that count can fall again.
#[derive(Default)]
struct Gaps {
    highest: Option<u32>,
    missing: u64,
}

impl Gaps {
    fn see(&mut self, stamp: &Stamp) {
        let highest = self.highest.get_or_insert(stamp.seq_no());
        match stamp.seq_no().wrapping_sub(*highest) as i32 {
            0 => {}
            ..0 => self.missing = self.missing.saturating_sub(1),
            ahead => (*highest, self.missing) = (stamp.seq_no(), self.missing + ahead as u64 - 1),
        }
    }
}

fn for_each_stamp(
    file: &OverheadFile,
    mut take: impl FnMut(Stamp) -> anyhow::Result<()>,
) -> anyhow::Result<()> {
    file.scan(
        |piece| piece.stamps().collect::<Vec<_>>(),
        |stamps| stamps.into_iter().try_for_each(&mut take),
    )
}

pub fn write(trace: &Trace, cycles_per_usec: Option<f64>, to: &mut Writer) -> anyhow::Result<()> {
    let clock = Clock::of(trace, cycles_per_usec);
    for (number, file) in trace.overheads()?.iter().enumerate() {
        let name = file
            .path()
            .file_name()
            .unwrap_or_default()
            .to_string_lossy();
        let mut listed = trace.run().into_iter().flat_map(|run| &run.files);
        // Only `run.json` knows of those that were lost after the last record.
        let lost = listed
            .find(|it| name.starts_with(&it.name))
            .map(|it| it.lost);
        write_file(file, &format!("overhead_{number}"), lost, clock, to)?;
    }
    Ok(())
}

fn write_file(
    file: &OverheadFile,
    stem: &str,
    known_lost: Option<u64>,
    clock: Clock,
    writer: &mut Writer,
) -> anyhow::Result<()> {
    let (mut gaps, mut first) = (Gaps::default(), None);
    for_each_stamp(file, |stamp| {
        gaps.see(&stamp);
        first = first.or((!stamp.is_value()).then_some(stamp));
        Ok(())
    })?;
    let lost = known_lost.unwrap_or(gaps.missing);
    // A latency has no time of its own, and gets that of the record before it.
    let mut cycles = match (first, clock.anchor) {
        (Some(first), Some((near, _))) => first.cycles_near(near),
        (Some(first), None) => first.time(),
        (None, anchor) => anchor.unwrap_or_default().0,
    };
    let (mut streams, mut last) = ([None; 256], None);
    let (mut gaps, mut reported) = (Gaps::default(), 0);
    for_each_stamp(file, |stamp| {
        if !stamp.is_value() {
            cycles = stamp.cycles_near(cycles);
        }
        let stream = &mut streams[usize::from(stamp.cpu())];
        let stream = *stream.get_or_insert_with(|| writer.stream(stem, stamp.cpu()));
        last = Some(stream);
        gaps.see(&stamp);
        let more = gaps.missing.min(lost).saturating_sub(reported);
        reported += more;
        let time = clock.time(cycles);
        writer.lose(stream, more, time);
        writer.push(stream, time, &Record::Overhead(stamp), file.layout())
    })?;
    let stream = last.unwrap_or_else(|| writer.stream(stem, 0));
    writer.lose(stream, lost - reported, clock.time(cycles));
    Ok(())
}
