//! Writes one event's samples, for `ft2csv` and `ft-extract-samples`.

use std::io::Write;

use litmus_abi::overhead::event::FIRST_SINGLE_VALUE;
use litmus_trace::overhead::{Counts, OverheadFile, Pairing, Reader};

use super::text::Text;
use crate::messages::note;

/// The notice of `-r`.
pub const BINARY_NOTICE: &str = "Generating binary, NumPy-compatible output.";
/// The notice of `-b`.
pub const BEST_EFFORT_NOTICE: &str = "Not filtering samples from best-effort tasks.";

/// How a sample is written.
#[derive(Clone, Copy, Debug)]
pub enum Form {
    /// A line of start, end and duration.
    Csv,
    /// The duration as a binary32.
    Binary,
}

/// What became of the records of some files.
#[derive(Debug, Default)]
pub struct Extraction {
    total: u64,
    skipped: u64,
    counts: Counts,
}

impl Extraction {
    /// Writes the samples of one file.
    pub fn add(
        &mut self,
        file: &OverheadFile,
        mut rules: Pairing,
        form: Form,
        out: &mut impl Write,
    ) -> anyhow::Result<()> {
        // A recording may begin within a pair, so nothing counts until one has ended.
        if rules.event < FIRST_SINGLE_VALUE {
            rules.first = file.find(rules.event + 1)?.unwrap_or(file.records());
        }
        self.total += file.records();
        self.skipped += rules.first;
        let work = |piece: &mut Reader<'_>| {
            let mut text = Text::with_capacity(48 << 10);
            let counts = rules.samples(piece, |sample| {
                text.line(|text| {
                    match form {
                        Form::Binary => text.put((sample.value as f32).to_ne_bytes()),
                        Form::Csv => {
                            text.unsigned(sample.start, 0).put(", ");
                            text.unsigned(sample.end, 0).put(", ");
                            text.unsigned(sample.value, 0).put("\n")
                        }
                    };
                });
            });
            (text, counts)
        };
        file.scan(work, |(text, counts)| {
            self.counts += counts;
            Ok(out.write_all(&text)?)
        })
    }

    /// Prints the counters on stderr.
    pub fn report(&self, event: &str) {
        let counts = &self.counts;
        if self.skipped == self.total {
            return note(format_args!("Event {event} not present."));
        }
        for (name, count) in [
            ("Total", self.total),
            ("Skipped", self.skipped),
            ("Avoided", counts.avoided),
            ("Complete", counts.complete),
            ("Incomplete", counts.incomplete()),
            ("Non RT", counts.non_real_time),
            ("Interleaved", counts.interleaved_records),
            ("Interrupted", counts.interrupts),
        ] {
            note(format_args!("{name:<12}: {count:10}"));
        }
        if let count @ 1.. = counts.interrupted_between {
            note(format_args!(
                "note: {count} more were dropped for an interrupt between start and end"
            ));
        }
        if counts.complete == 0 {
            note(format_args!("note: {event} has no samples"));
        }
    }
}
