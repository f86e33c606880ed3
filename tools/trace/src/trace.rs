//! Opens a run folder or some files, and sorts out what they hold.

use std::fs;
use std::ops::Range;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use crate::input::{Content, Input};
use crate::overhead::{self, OverheadFile};
use crate::run::{Run, TraceFile, RUN_JSON, TRACEPOINTS};
use crate::schedule::{self, Schedule};
use crate::{ByteOrder, Error, Format, Result};

/// What the user knows better than detection does.
#[derive(Clone, Copy, Debug, Default)]
#[non_exhaustive]
pub struct Options {
    /// Refuse named files of the other format, and pass over those in a folder.
    pub only: Option<Format>,
    /// The traced machine's byte order.
    pub byte_order: Option<ByteOrder>,
    /// The layout of schedule records. With it, a file that resembles nothing is read too.
    pub schedule_layout: Option<schedule::Layout>,
    /// The same for overhead records.
    pub overhead_layout: Option<overhead::Layout>,
}

/// The files of one recording. They may be pipes, or compressed with gzip or zstd.
#[derive(Debug)]
pub struct Trace {
    options: Options,
    run: Option<Run>,
    /// A file of less than one record has no format, and counts as either.
    inputs: Vec<(Option<Format>, Arc<Input>)>,
    tracepoints: Option<PathBuf>,
    warnings: Vec<String>,
    lacks_schedule_records: bool,
}

impl Trace {
    /// Opens a run folder or any number of files, and detects everything about them.
    pub fn open(paths: &[impl AsRef<Path>]) -> Result<Self> {
        Self::open_with(paths, Options::default())
    }

    /// The same, with some of the detection overridden.
    pub fn open_with(paths: &[impl AsRef<Path>], options: Options) -> Result<Self> {
        let mut trace = Self {
            options,
            run: None,
            inputs: Vec::new(),
            tracepoints: None,
            warnings: Vec::new(),
            lacks_schedule_records: false,
        };
        for path in paths.iter().map(AsRef::as_ref) {
            if !path.is_dir() {
                trace.add(path, false, None)?;
            } else if paths.len() == 1 {
                trace.add_folder(path)?;
                trace.tracepoints = Some(path.join(TRACEPOINTS)).filter(|it| it.is_dir());
            } else {
                let problem = "it is a folder\n  help: name one run folder, or only files";
                return Err(Error::content(path, problem));
            }
        }
        Ok(trace)
    }

    /// The content of `run.json`, if this is a run folder.
    pub fn run(&self) -> Option<&Run> {
        self.run.as_ref()
    }

    /// The folder with the programs' [events](crate::tracepoints), if there is one.
    pub fn tracepoints(&self) -> Option<&Path> {
        self.tracepoints.as_deref()
    }

    /// The plugin that scheduled the tasks: from `run.json`, or else from the files' names.
    pub fn plugin(&self) -> Option<&str> {
        let mut named = self.inputs.iter().filter_map(|(_, input)| {
            let mut parts = input.path.file_name()?.to_str()?.split(['_', '.']);
            parts.find_map(|part| part.strip_prefix("scheduler="))
        });
        let listed = self.run().map(|run| run.plugin.as_str());
        listed.or_else(|| named.next())
    }

    /// What the user should hear about the files, such as a cut-off last record.
    pub fn warnings(&self) -> &[String] {
        &self.warnings
    }

    /// Whether schedule records are known to be missing or changed, from `run.json` or a file's
    /// size. [`schedule::Breaks`] has what the records themselves give away.
    pub fn lacks_schedule_records(&self) -> bool {
        self.lacks_schedule_records
    }

    /// Whether any file holds records of this format, or is named as one that would.
    pub fn holds(&self, format: Format) -> bool {
        self.inputs.iter().any(|input| input.0 == Some(format))
    }

    /// Surveys the schedule records, which takes one pass over them.
    pub fn schedule(&self) -> Result<Schedule> {
        let layout = self.run.as_ref().map(|_| schedule::Layout::Current);
        self.survey(self.options.schedule_layout.or(layout))
    }

    /// The same in a given layout.
    pub fn schedule_in(&self, layout: schedule::Layout) -> Result<Schedule> {
        self.survey(Some(layout))
    }

    fn survey(&self, layout: Option<schedule::Layout>) -> Result<Schedule> {
        let mut schedule =
            Schedule::survey(self.of(Format::Schedule)?, self.options.byte_order, layout)?;
        if let Some(time) = self.run().and_then(|run| run.synchronous_release) {
            schedule.set_synchronous_release(time);
        }
        Ok(schedule)
    }

    /// The release times of the jobs that belong to the experiment, and not to its set-up or its
    /// end: from the synchronous release on and within the run's duration, where those are known.
    pub fn experiment(&self, schedule: &Schedule) -> Range<u64> {
        let start = schedule.synchronous_release();
        let span = start.zip(self.run().and_then(|run| run.duration));
        start.unwrap_or(0)..span.map_or(u64::MAX, |(start, length)| start.saturating_add(length))
    }

    /// The files of overhead records.
    pub fn overheads(&self) -> Result<Vec<OverheadFile>> {
        let layout = self.run.as_ref().map(|_| overhead::Layout::Current);
        let layout = self.options.overhead_layout.or(layout);
        OverheadFile::all(self.of(Format::Overhead)?, self.options.byte_order, layout)
    }

    fn of(&self, wanted: Format) -> Result<Vec<Arc<Input>>> {
        let mut known = self.inputs.iter().filter_map(|(f, i)| Some(((*f)?, i)));
        if self.run.is_none() && known.clone().all(|(format, _)| format != wanted) {
            if let Some((format, input)) = known.next() {
                return Err(mistaken(&input.path, format.description(), Some(wanted)));
            }
        }
        let fitting = self.inputs.iter();
        let fitting = fitting.filter(|(format, _)| format.is_none_or(|format| format == wanted));
        Ok(fitting.map(|(_, input)| input.clone()).collect())
    }

    fn add_folder(&mut self, folder: &Path) -> Result<()> {
        if !folder.join(RUN_JSON).exists() {
            let paths = trace_files_in(folder)?;
            paths.iter().try_for_each(|p| self.add(p, true, None))?;
            if self.inputs.is_empty() {
                let what = self.options.only.map_or("a trace", Format::description);
                let problem = format!("the folder holds neither {RUN_JSON} nor {what}");
                return Err(Error::content(folder, problem));
            }
            return Ok(());
        }
        let run = Run::read(folder)?;
        for file in &run.files {
            if file.name.contains('/') {
                let problem = format!("the file {:?} is not in the run's folder", file.name);
                return Err(Error::content(&folder.join(RUN_JSON), problem));
            }
            let forms = ["", ".gz", ".zst"].map(|end| folder.join(file.name.clone() + end));
            let path = forms.iter().find(|path| path.exists());
            self.add(path.unwrap_or(&forms[0]), true, Some(file))?;
        }
        if run.partial {
            self.warn(folder, "the run was interrupted, so its trace is partial");
        }
        self.run = Some(run);
        Ok(())
    }

    fn add(&mut self, path: &Path, in_folder: bool, listed: Option<&TraceFile>) -> Result<()> {
        let only = self.options.only;
        let name = path.file_name().filter(|_| in_folder);
        let named = name.and_then(|name| match name.to_str()?.split('_').next() {
            Some("schedule") => Some(Format::Schedule),
            Some("overheads") => Some(Format::Overhead),
            _ => None,
        });
        if only.is_some() && named.is_some() && only != named {
            return Ok(());
        }
        let forced = (self.options.schedule_layout.map(|_| Format::Schedule))
            .or(self.options.overhead_layout.map(|_| Format::Overhead));
        let input = Input::open(path, |head| {
            forced.is_some() || matches!(Content::of(head, u64::MAX, only), Content::Trace(_))
        })?;
        let format = match Content::of(&input.head, input.size, named.or(only)) {
            Content::Nothing => named,
            Content::Trace(format) if only.is_none_or(|only| only == format) => Some(format),
            Content::Trace(_) if in_folder => return Ok(()),
            Content::Trace(format) => return Err(mistaken(path, format.description(), only)),
            Content::Other(_) if forced.is_some() => forced,
            Content::Other(what) => return Err(mistaken(path, what, only)),
        };

        let warnings = self.warnings.len();
        let size = format.or(only).unwrap_or(Format::Schedule).record_size();
        if input.cut_off {
            self.warn(path, "it stops short; using what comes before");
        } else if let extra @ 1.. = input.size % size {
            let what = format!("the last record is cut off ({extra} of {size} bytes); ignoring it");
            self.warn(path, &what);
        }
        if let Some(listed) = listed {
            if listed.lost > 0 {
                self.warn(path, &format!("the kernel lost {} records", listed.lost));
            }
            if listed.crc32 != input.crc32()? {
                self.warn(path, "it has changed since the run: its checksum differs");
            }
        }
        self.lacks_schedule_records |=
            self.warnings.len() > warnings && format != Some(Format::Overhead);
        self.inputs.push((format, Arc::new(input)));
        Ok(())
    }

    fn warn(&mut self, path: &Path, what: &str) {
        self.warnings.push(format!("{}: {what}", path.display()));
    }
}

fn mistaken(path: &Path, found: &str, wanted: Option<Format>) -> Error {
    let wanted = wanted.map_or("a trace", Format::description);
    Error::content(path, format!("it looks like {found}, not {wanted}"))
}

/// The `.bin` files of a folder, with CPU 2 before CPU 10.
fn trace_files_in(folder: &Path) -> Result<Vec<PathBuf>> {
    let mut paths = Vec::new();
    for entry in fs::read_dir(folder).map_err(Error::io(folder))? {
        let path = entry.map_err(Error::io(folder))?.path();
        let name = path.to_string_lossy();
        if [".bin", ".bin.gz", ".bin.zst"]
            .iter()
            .any(|end| name.ends_with(end))
        {
            paths.push(path);
        }
    }
    paths.sort_by_key(|path| (path.as_os_str().len(), path.clone()));
    Ok(paths)
}
