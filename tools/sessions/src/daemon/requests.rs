//! What the commands' requests do to the sessions, and when they are answered.

use super::clock;
use super::program::Program;
use super::routing::route;
use super::session::Session;
use super::tracer::Tracer;
use crate::config::{self, Domain, Mode};
use crate::protocol::{Action, Answer, Request, Status};
use crate::{Edit, Runtime};
use anyhow::{ensure, Context, Result};
use litmus_events::message::FromDaemon;
use std::io;
use std::path::PathBuf;
use std::time::Instant;

/// A request that has been acted on, and waits for the programs to follow.
pub struct Pending {
    /// The question that they must have answered.
    serial: u64,
    deadline: Instant,
    session: Option<String>,
    ending: Ending,
    /// Whether the buffers have been written out, where the ending asks for that.
    is_written: bool,
    answer: Answer,
}

#[derive(PartialEq)]
enum Ending {
    Report,
    /// The session is new, and stays only if its relay takes it.
    Confirm,
    WriteOut,
    Remove,
}

impl Tracer {
    /// Acts on a request.
    pub fn begin(&mut self, request: Request) -> Result<Pending> {
        let is_question = matches!(
            request,
            Request::Sessions | Request::Programs | Request::On(_, Action::Status | Action::Select)
        );
        if is_question {
            return self.carry_out(request);
        }
        // The records so far go by the old rules.
        self.read_kernel();
        let has_newcomer = matches!(
            request,
            Request::Create(..)
                | Request::On(_, Action::Start | Action::DumpState)
                | Request::On(_, Action::Edit(Edit::EnableRules(Domain::Kernel, ..)))
        );
        if has_newcomer {
            self.kernel.introduce_tasks()?;
        }
        let pending = self.carry_out(request);
        self.steer_kernel()?;
        pending
    }

    fn carry_out(&mut self, request: Request) -> Result<Pending> {
        let deadline = Instant::now() + Runtime::patience();
        let mut pending = Pending {
            serial: 0,
            deadline,
            session: None,
            ending: Ending::Report,
            is_written: false,
            answer: Answer::default(),
        };
        let concerns_programs = match request {
            Request::Sessions => {
                pending.answer.sessions = self
                    .sessions
                    .iter()
                    .map(|session| self.status(session))
                    .collect();
                false
            }
            Request::Programs => {
                let known = self.programs.iter().filter(|program| program.is_introduced);
                pending.answer.programs = known.map(Program::describe).collect();
                false
            }
            Request::Create(config, folder) => {
                pending.session = Some(config.name.clone());
                pending.ending = Ending::Confirm;
                self.create(config, folder)?;
                true
            }
            Request::On(name, action) => {
                let name = name.or(self.current.clone());
                let name = name.context("there is no current session\n  help: `litmus trace create` makes one, and `litmus trace set-session` chooses one")?;
                self.act(name, action, &mut pending)?
            }
        };
        if concerns_programs {
            self.serial += 1;
            pending.serial = self.serial;
            for program in &mut self.programs {
                if program.is_introduced {
                    route(program, &mut self.sessions, &self.clock, true);
                }
                program.send(FromDaemon::Ping(self.serial));
            }
        }
        Ok(pending)
    }

    fn create(&mut self, mut config: config::Session, default_folder: PathBuf) -> Result<()> {
        ensure!(
            self.find(&config.name).is_err(),
            "session {} exists already",
            config.name
        );
        config.settle();
        config.check()?;
        let folder = config.output.clone().unwrap_or(default_folder);
        for other in &self.sessions {
            let both_write = other.config.mode == Mode::Disk && config.mode == Mode::Disk;
            ensure!(
                !both_write || other.folder != folder,
                "session {} writes to {}",
                other.config.name,
                other.folder.display()
            );
        }
        self.kernel.prepare(&config)?;
        let stopped = config::Session {
            active: false,
            ..config.clone()
        };
        let mut session = Session::create(stopped, folder)?;
        session.change_to(config, &mut self.kernel)?;
        self.sessions.push(session);
        Ok(())
    }

    fn find(&self, name: &str) -> Result<usize> {
        let index = self
            .sessions
            .iter()
            .position(|session| session.config.name == name);
        index.with_context(|| {
            format!("there is no session {name:?}\n  help: `litmus trace list` shows the sessions")
        })
    }

    /// Returns whether the programs are concerned.
    fn act(&mut self, name: String, action: Action, pending: &mut Pending) -> Result<bool> {
        let index = self.find(&name)?;
        let session = &mut self.sessions[index];
        pending.session = Some(name.clone());
        let concerns_programs = !matches!(
            action,
            Action::Status | Action::Select | Action::Snapshot(_)
        );
        match action {
            Action::Status => {}
            Action::Select => self.current = Some(name),
            Action::Snapshot(wish) => {
                pending.answer.snapshots = session.snapshot(&wish, &mut self.clock)?
            }
            Action::Edit(edit) => {
                session.change_to(session.config.edited(edit)?, &mut self.kernel)?
            }
            Action::Start => {
                let mut started = session.config.clone();
                started.active = true;
                session.change_to(started, &mut self.kernel)?;
            }
            Action::Stop => (session.config.active, pending.ending) = (false, Ending::WriteOut),
            Action::Destroy => (session.config.active, pending.ending) = (false, Ending::Remove),
            Action::DumpState => {
                ensure!(session.config.active, "session {name} is not recording");
                session.dumped.clear();
            }
        }
        Ok(concerns_programs)
    }

    /// The answer to a request, once it is complete or has waited long enough.
    pub fn finish(&mut self, pending: &mut Pending) -> Option<Result<Answer>> {
        let is_late = Instant::now() >= pending.deadline;
        let mut silent: Vec<_> = self
            .programs
            .iter_mut()
            .filter(|it| it.answered < pending.serial)
            .collect();
        if !is_late && silent.iter().any(|program| !program.is_overdue) {
            return None;
        }
        let index = match pending
            .session
            .as_deref()
            .map(|name| self.sessions.iter().position(|it| it.config.name == name))
        {
            None => return Some(Ok(std::mem::take(&mut pending.answer))),
            Some(None) => {
                return Some(Err(anyhow::anyhow!(
                    "another command has just destroyed the session"
                )))
            }
            Some(Some(index)) => index,
        };
        let session = &mut self.sessions[index];
        if matches!(pending.ending, Ending::WriteOut | Ending::Remove) && !pending.is_written {
            pending.is_written = session.write_out(&mut self.clock, is_late, clock::now());
            if !pending.is_written {
                return None;
            }
        }
        if pending.ending != Ending::Report && !session.outlet.is_settled() {
            return None;
        }
        if pending.ending == Ending::Confirm {
            if let Some(failure) = session.outlet.failure() {
                self.remove(index);
                return Some(Err(io::Error::other(failure).into()));
            }
            self.current.clone_from(&pending.session);
        }
        let mut answer = std::mem::take(&mut pending.answer);
        for program in &mut silent {
            program.is_overdue = true;
            answer.warnings.push(format!(
                "{} ({}) does not answer, and will follow when it runs again",
                program.name, program.pid
            ));
        }
        answer.sessions.push(self.status(&self.sessions[index]));
        if pending.ending == Ending::Remove {
            self.remove(index);
        }
        Some(Ok(answer))
    }

    fn remove(&mut self, index: usize) {
        let session = self.sessions.remove(index);
        // If that fails, the events stay on until their buffers are closed.
        let _ = self.steer_kernel();
        self.current.take_if(|name| *name == session.config.name);
        for program in &mut self.programs {
            if session.config.active && program.is_introduced {
                route(program, &mut self.sessions, &self.clock, true);
            }
            let id = Some(program.id);
            for buffer in session.buffers.iter().filter(|buffer| buffer.program == id) {
                program.send(FromDaemon::Close(buffer.id));
            }
        }
    }

    fn status(&self, session: &Session) -> Status {
        session.status(self.current.as_ref() == Some(&session.config.name))
    }
}
