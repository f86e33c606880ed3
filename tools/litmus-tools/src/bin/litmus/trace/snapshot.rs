//! `snapshot`

use std::path::PathBuf;
use std::process::ExitCode;

use anyhow::Result;
use litmus_sessions::config::SnapshotOutput;
use litmus_sessions::protocol::{Action, Answer, Snapshot};
use litmus_sessions::Edit;

use super::values::{folder, size};
use super::{InSession, Report};

/// Write out what the buffers of a --snapshot session hold
#[derive(clap::Subcommand)]
pub(super) enum Args {
    /// Take a snapshot
    Record(Output),
    /// Add a place for snapshots, to be used in place of the session's folder
    AddOutput(Output),
    /// Remove one
    DelOutput {
        /// Its number or its name
        output: String,
        #[command(flatten)]
        session: InSession,
    },
    /// List them
    ListOutput(InSession),
}

#[derive(clap::Args)]
pub(super) struct Output {
    /// The folder in which each snapshot gets its own
    #[arg(value_name = "DIR", value_parser = folder)]
    path: Option<PathBuf>,
    /// How the name of a snapshot's folder begins [default: snapshot]
    #[arg(short, long)]
    name: Option<String>,
    /// Leave out the oldest events, so that the others take at most this
    #[arg(short, long, value_name = "SIZE", value_parser = size)]
    max_size: Option<u64>,
    #[command(flatten)]
    session: InSession,
}

impl Output {
    fn get(&self) -> SnapshotOutput {
        SnapshotOutput {
            name: self.name.clone(),
            path: self.path.clone(),
            max_size: self.max_size.filter(|&size| size > 0),
        }
    }
}

pub(super) fn run(args: Args, report: Report) -> Result<ExitCode> {
    let answer = match args {
        Args::Record(output) => {
            let answer = output.session.act(Action::Snapshot(output.get()))?;
            let line = |Snapshot {
                            path,
                            written,
                            lost,
                            overwritten,
                        }: &Snapshot| {
                format!(
                    "{written} events written, {overwritten} overwritten, {lost} lost, in {}\n",
                    path.display()
                )
            };
            return report.answer(
                &answer,
                &answer.snapshots.iter().map(line).collect::<String>(),
            );
        }
        Args::AddOutput(output) => output.session.edit(Edit::AddSnapshotOutput(output.get()))?,
        Args::DelOutput { output, session } => session.edit(Edit::RemoveSnapshotOutput(output))?,
        Args::ListOutput(session) => session.act(Action::Status)?,
    };
    report.answer(&answer, &outputs(&answer))
}

fn outputs(answer: &Answer) -> String {
    let status = &answer.sessions[0];
    let line = |(output, number): (&SnapshotOutput, u32)| {
        let path = output
            .path
            .clone()
            .or(status.path.clone())
            .unwrap_or_default();
        let limit = output
            .max_size
            .map(|size| format!(", at most {size} bytes"))
            .unwrap_or_default();
        format!(
            "[{number}] {}: {}{limit}\n",
            output.name.as_deref().unwrap_or("snapshot"),
            path.display()
        )
    };
    match &status.session.snapshot_outputs[..] {
        [] => format!(
            "Session {} has no snapshot output but its own folder",
            status.session.name
        ),
        outputs => outputs.iter().zip(1..).map(line).collect(),
    }
}
