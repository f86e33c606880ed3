//! The table of overhead samples.

use litmus_trace::Trace;

use super::row::{Column, TakeRow, Type::*};
use super::{stated_rate, Tasks};

pub const COLUMNS: &[Column] = &[
    ("event", Text),
    ("cpu", Integer),
    ("pid", Integer),
    ("task", Text),
    ("start_cycles", Integer),
    ("cycles", Integer),
    ("duration_ns", Real),
];

pub fn rows(
    trace: &Trace,
    cycles_per_usec: Option<f64>,
    tasks: &Tasks,
    mut take: impl TakeRow,
) -> anyhow::Result<()> {
    let cycles_per_usec = cycles_per_usec.or(stated_rate(trace));
    for file in trace.overheads()? {
        let name = |id| file.layout().overhead_name(id).map(String::from);
        let names: Vec<_> = (0..=u8::MAX)
            .map(|id| name(id).unwrap_or_else(|| id.to_string()))
            .collect();
        file.for_each_sample(|measurement| {
            let (first, sample) = (measurement.first, measurement.sample);
            let is_in_cycles = !first.is_value();
            let duration = match is_in_cycles {
                true => cycles_per_usec.map(|rate| sample.value as f64 * 1e3 / rate),
                false => Some(sample.value as f64),
            };
            take(&[
                names[usize::from(first.event())].as_str().into(),
                first.cpu().into(),
                Some(first.pid()).filter(|&pid| pid != 0).into(),
                tasks.name(first.pid()).into(),
                is_in_cycles.then_some(sample.start).into(),
                is_in_cycles.then_some(sample.value).into(),
                duration.into(),
            ])
        })?;
    }
    Ok(())
}
