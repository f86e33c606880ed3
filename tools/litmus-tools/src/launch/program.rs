//! `rt-launch`

use std::ffi::OsString;
use std::os::unix::process::CommandExt;
use std::process::{Command, ExitCode};

use litmus::{Class, Params};

use super::usage::{self, millis, positive_millis};
use super::{TaskArgs, COST_IN_RESERVATION};
use crate::messages::{announce, note};

const USAGE: &str = "rt-launch [OPTIONS] BUDGET PERIOD -- PROGRAM [ARGUMENT]...
       rt-launch -r ID -p DOMAIN [OPTIONS] -- PROGRAM [ARGUMENT]...";

/// Run a program as a real-time task. Times are in milliseconds unless they have a unit.
#[derive(clap::Parser)]
#[command(name = "rt-launch", version, override_usage = USAGE)]
struct Args {
    #[command(flatten)]
    task: TaskArgs,
    /// Do not enforce the budget
    #[arg(short = 'e')]
    flip_enforcement: bool,
    /// Print the task's PID
    #[arg(short = 'v')]
    verbose: bool,
    /// Each job's budget, the least time between releases, and the program with its arguments,
    /// after `--` if any starts with a dash. With -r both times may be left out, for 100 ms each.
    #[arg(required = true, value_name = "BUDGET PERIOD PROGRAM")]
    words: Vec<OsString>,
}

impl Args {
    /// The parameters and the program's command line, or why they are bad usage.
    fn split(&self) -> Result<(Params, &[OsString]), String> {
        let time = |what, word: &OsString| {
            let word = word.to_string_lossy();
            positive_millis(&word).map_err(|problem| format!("invalid {what} `{word}`: {problem}"))
        };
        let starts_with_time = millis(&self.words[0].to_string_lossy()).is_ok();
        let (budget, period, program) = match &self.words[..] {
            program if self.task.reservation.is_some() && !starts_with_time => {
                (COST_IN_RESERVATION, COST_IN_RESERVATION, program)
            }
            [budget, period, program @ ..] if !program.is_empty() => {
                (time("budget", budget)?, time("period", period)?, program)
            }
            _ => return Err("BUDGET, PERIOD and PROGRAM are required".into()),
        };
        let precise = !self.flip_enforcement;
        Ok((
            self.task.params(budget, period, Class::Soft, precise)?,
            program,
        ))
    }
}

/// The whole command. It returns only on failure.
pub fn main() -> ExitCode {
    let args: Args = match usage::parse(std::env::args_os(), 1) {
        Ok(args) => args,
        Err(status) => return status,
    };
    let (params, words) = match args.split() {
        Ok(parts) => parts,
        Err(problem) => return usage::refuse::<Args>(problem),
    };
    let mut program = Command::new(&words[0]);
    program.args(&words[1..]);
    litmus::support::ignore_sigusr1();
    if args.verbose {
        announce(litmus::thread_id());
    }
    let released = |mut task| args.task.await_release(&mut task).map(|()| task);
    let _task = match args.task.enter(params).and_then(released) {
        Ok(task) => task,
        Err(error) => return args.task.fail(&error),
    };
    let error = program.exec();
    note(format_args!(
        "could not run {}: {error}",
        words[0].to_string_lossy()
    ));
    ExitCode::FAILURE
}
