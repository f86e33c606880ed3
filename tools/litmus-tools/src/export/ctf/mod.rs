//! `--format ctf`

mod overheads;
mod writer;

use std::fs;
use std::path::Path;

use anyhow::{ensure, Context};
use litmus_analysis::text;
use litmus_ctf::Metadata;
use litmus_trace::ctf::Record;
use litmus_trace::overhead::Layout;
use litmus_trace::schedule::{Kind, Schedule};
use litmus_trace::{Format, Trace};

use super::Args;
use crate::offline::input::survey;
use crate::progress::while_busy;
use writer::Writer;

/// The traces in an export, which are named as in a session's folder.
const KERNEL: &str = "kernel";
const USERSPACE: &str = "ust";
/// As much as the reader of CTF takes.
const METADATA_MEBIBYTES: u64 = 64;

impl Args {
    /// Writes the records, and any events of tracepoints, as CTF. Neither trace gets its name
    /// before both are complete.
    pub fn write_ctf(&self) -> anyhow::Result<()> {
        ensure!(
            self.table.is_none(),
            "CTF has no tables, so `--table` does not apply"
        );
        ensure!(
            self.output != Path::new("-"),
            "CTF is a folder, so it cannot go to stdout"
        );
        let trace = self.open()?;
        let targets = [KERNEL, USERSPACE].map(|name| (name, self.output.join(name)));
        for (_, old) in targets.iter().filter(|(_, path)| path.exists()) {
            let name = old.display();
            ensure!(
                old.join("metadata").is_file(),
                "{name} is in the way, and is no CTF trace\n  help: choose another folder"
            );
            ensure!(
                self.force,
                "{name} exists\n  help: choose another folder, or replace it with `--force`"
            );
        }
        let is_new = !self.output.exists();
        let cannot = || format!("cannot write to the folder {}", self.output.display());
        let write = || {
            fs::create_dir_all(&self.output).with_context(cannot)?;
            let draft = tempfile::tempdir_in(&self.output).with_context(cannot)?;
            while_busy("writing events", || self.fill_ctf(&trace, draft.path()))?;
            for (name, target) in &targets {
                if target.exists() {
                    let old = draft.path().join(format!("old-{name}"));
                    fs::rename(target, old).with_context(cannot)?;
                }
                if draft.path().join(name).exists() {
                    fs::rename(draft.path().join(name), target).with_context(cannot)?;
                }
            }
            Ok(())
        };
        write().inspect_err(|_| {
            if is_new {
                let _ = fs::remove_dir(&self.output);
            }
        })
    }

    fn fill_ctf(&self, trace: &Trace, folder: &Path) -> anyhow::Result<()> {
        let events = trace.tracepoints().map(|it| it.join(USERSPACE));
        let boot_time = match events.filter(|it| it.is_dir()) {
            Some(from) => copy_trace(&from, &folder.join(USERSPACE))
                .with_context(|| format!("cannot copy {}", from.display()))?,
            None => 0,
        };
        let has_schedule = trace.holds(Format::Schedule);
        let schedule = has_schedule.then(|| survey(trace)).transpose()?;
        let names = task_names(trace, schedule.as_ref())?;
        let mut facts = vec![("domain", KERNEL)];
        facts.extend(trace.plugin().map(|name| ("scheduler", name)));
        facts.extend(names.iter().map(|(key, name)| (&key[..], &name[..])));
        let mut writer = Writer::create(folder.join(KERNEL), boot_time, &facts)?;
        if let Some(schedule) = &schedule {
            write_schedule(trace, schedule, &mut writer)?;
        }
        if trace.holds(Format::Overhead) {
            overheads::write(trace, self.cycles_per_usec, &mut writer)?;
        }
        writer.finish()
    }
}

/// Returns when its clock began. Readers put two traces on one timeline only if they agree on that.
fn copy_trace(from: &Path, to: &Path) -> anyhow::Result<u64> {
    let metadata = Metadata::parse(&text::read(&from.join("metadata"), METADATA_MEBIBYTES)?)?;
    fs::create_dir(to)?;
    for entry in fs::read_dir(from)? {
        let entry = entry?;
        if entry.path().is_file() {
            fs::copy(entry.path(), to.join(entry.file_name()))?;
        }
    }
    metadata.boot_time().context("its metadata has no clock")
}

/// NAME records have no time, so the names go into the trace's environment, as `task_PID`.
fn task_names(
    trace: &Trace,
    schedule: Option<&Schedule>,
) -> anyhow::Result<std::collections::BTreeMap<String, String>> {
    let traced = schedule.map(Schedule::described_tasks).transpose()?;
    let traced = traced.into_iter().flatten().filter_map(|task| {
        let name = String::from_utf8_lossy(task.name?.as_bytes()).into_owned();
        Some((task.pid, name))
    });
    let listed = trace.run().into_iter().flat_map(|run| &run.tasks);
    let all = traced.chain(listed.map(|task| (task.pid as u16, task.name.clone())));
    Ok(all
        .map(|(pid, name)| (format!("task_{pid}"), name))
        .collect())
}

fn write_schedule(trace: &Trace, schedule: &Schedule, writer: &mut Writer) -> anyhow::Result<()> {
    let mut streams = [None; 256];
    let mut stream_of = |cpu: u8, writer: &mut Writer| {
        *streams[usize::from(cpu)].get_or_insert_with(|| writer.stream("sched_trace", cpu))
    };
    for event in schedule.events() {
        let event = event?;
        if !matches!(
            event.kind(),
            Kind::Name(_) | Kind::Param(_) | Kind::Invalid(_)
        ) {
            let (stream, record) = (stream_of(event.cpu(), writer), Record::Schedule(event));
            writer.push(stream, event.time(), &record, Layout::Current)?;
        }
    }
    // The records do not show when their buffer was full.
    let files = trace.run().into_iter().flat_map(|run| &run.files);
    for file in files.filter(|file| file.name.starts_with("schedule_")) {
        let number = file.name.trim_end_matches(".bin").rsplit('=').next();
        let stream = stream_of(number.and_then(|it| it.parse().ok()).unwrap_or(0), writer);
        writer.lose(stream, file.lost, schedule.end());
    }
    Ok(())
}
