//! `notices`

use std::process::ExitCode;
use std::time::Duration;

use anyhow::Result;
use litmus_sessions::protocol::{Action, Refusal};
use litmus_sessions::{Client, Runtime};

use super::report::{seconds, warn};
use super::{act, Named, Report};

/// Show a session's notices, such as that a buffer is filling up
#[derive(clap::Args)]
pub struct Args {
    #[command(flatten)]
    named: Named,
    /// Go on until the session ends
    #[arg(short, long)]
    follow: bool,
}

pub fn run(args: Args, report: Report) -> Result<ExitCode> {
    let mut status = act(args.named.session.as_deref(), Action::Status)?
        .sessions
        .remove(0);
    let mut seen = 0;
    loop {
        for notice in status
            .notices
            .iter()
            .skip_while(move |notice| notice.number <= seen)
        {
            if notice.number > seen + 1 {
                warn(&format!(
                    "{} notices have given way to later ones",
                    notice.number - seen - 1
                ));
            }
            report.print(
                notice,
                &format!("[{}] {}", seconds(notice.time), notice.text),
            )?;
            seen = notice.number;
        }
        if !args.follow {
            return Ok(ExitCode::SUCCESS);
        }
        std::thread::sleep(Duration::from_millis(50));
        let client = Client::connect(&Runtime::from_environment())?;
        match client.map(|mut client| client.act(Some(&status.session.name), Action::Status)) {
            Some(Ok(mut answer)) => status = answer.sessions.remove(0),
            Some(Err(error)) if !error.is::<Refusal>() => return Err(error),
            _ => return Ok(ExitCode::SUCCESS),
        }
    }
}
