//! `--format perfetto`

use anyhow::ensure;

use super::Args;
use crate::messages::warn;
use crate::offline::input::survey;
use crate::output::Output;
use crate::progress::while_busy;

impl Args {
    /// Writes the schedule as one file for Perfetto.
    pub fn write_perfetto(&self) -> anyhow::Result<()> {
        ensure!(
            self.table.is_none(),
            "Perfetto's format has no tables, so `--table` does not apply"
        );
        let trace = self.open()?;
        let (schedule, mut out) = (survey(&trace)?, Output::create(&self.output, self.force)?);
        let write = || litmus_viewer::perfetto::write::<anyhow::Error>(&trace, &schedule, &mut out);
        while_busy("writing tracks", write)?.iter().for_each(warn);
        out.finish()
    }
}
