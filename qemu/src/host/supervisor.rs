//! Follows a guest from its boot to its end.
//!
//! Every limit is kept here, by the host's clock: real-time tasks can starve the guest's init, and
//! an exact guest's clock leaps ahead whenever it is idle.

use std::os::unix::net::UnixStream;
use std::os::unix::process::ExitStatusExt;
use std::process::ExitStatus;
use std::sync::mpsc::{self, Receiver, RecvTimeoutError, Sender};
use std::thread;
use std::time::{Duration, Instant};

use nix::libc::{SIGINT, SIGTERM};

use super::input::{Input, Piece};
use crate::protocol::{self, Request, ToGuest, ToHost};
use crate::sys::CaughtSignals;
use crate::{End, Error, Guest, Result};

const TICK: Duration = Duration::from_millis(20);
const BOOT_LIMIT: Duration = Duration::from_secs(120);
const SIGNAL_GRACE: Duration = Duration::from_secs(20);
const TIMEOUT_GRACE: Duration = Duration::from_secs(2);
/// A signal often comes twice, from a terminal or `timeout` and from a wrapper that passes it on.
const ECHO_OF_A_SIGNAL: Duration = Duration::from_secs(1);
/// How long a guest may leave a typed Ctrl-C unread before it counts as hung.
const KEYBOARD_LIMIT: Duration = Duration::from_secs(5);
const CTRL_C: u8 = 3;

/// Frames on their way to the guest. Sending never blocks, even if the guest is stuck.
#[derive(Clone)]
pub struct Mail(Sender<(ToGuest, Vec<u8>)>);

pub fn mail_to(control: UnixStream) -> Mail {
    let (mail, outbox) = mpsc::channel::<(ToGuest, Vec<u8>)>();
    thread::spawn(move || {
        (outbox.iter()).try_for_each(|(message, bytes)| protocol::send(&control, &message, &bytes))
    });
    Mail(mail)
}

impl Mail {
    pub fn send(&self, message: ToGuest) {
        self.send_with(message, Vec::new());
    }

    /// A guest that is gone is noticed on the receiving side.
    fn send_with(&self, message: ToGuest, bytes: Vec<u8>) {
        let _ = self.0.send((message, bytes));
    }
}

pub struct Verdict {
    pub end: End,
    /// Whether the guest came far enough to be given its command.
    pub booted: bool,
    pub interrupted: Option<i32>,
    pub plugin: Option<String>,
}

pub struct Supervisor<'a> {
    guest: &'a Guest,
    input: Input,
    signals: Option<&'a CaughtSignals>,
    mail: Mail,
    /// When the command started, and under which plugin.
    started: Option<(Instant, String)>,
    interrupted: Option<(Instant, i32)>,
    timed_out: Option<Instant>,
    unread_ctrl_c: Option<Instant>,
    input_in_flight: bool,
    window: Option<(u16, u16)>,
}

impl<'a> Supervisor<'a> {
    pub fn new(
        guest: &'a Guest,
        input: Input,
        signals: Option<&'a CaughtSignals>,
        mail: Mail,
    ) -> Self {
        Self {
            guest,
            input,
            signals,
            mail,
            started: None,
            interrupted: None,
            timed_out: None,
            unread_ctrl_c: None,
            input_in_flight: false,
            window: None,
        }
    }

    /// Returns once QEMU has ended or is to be killed.
    pub fn watch(mut self, request: Request, events: Receiver<ToHost>) -> Result<Verdict> {
        let powered_on = Instant::now();
        let mut request = Some(Box::new(request));
        let end = loop {
            let patience = if self.feed_input() {
                Duration::ZERO
            } else {
                TICK
            };
            match events.recv_timeout(patience) {
                Ok(ToHost::Ready) => {
                    if let Some(request) = request.take() {
                        self.mail.send(ToGuest::Run(request));
                    }
                }
                Ok(ToHost::Started { plugin }) => {
                    self.started = Some((Instant::now(), plugin));
                    self.input.hand_over_keyboard();
                }
                Ok(ToHost::InputTaken) => {
                    (self.input_in_flight, self.unread_ctrl_c) = (false, None)
                }
                Ok(ToHost::Failed(error)) => return Err(error),
                Ok(ToHost::Finished(_)) if self.timed_out.is_some() => break End::TimedOut,
                Ok(ToHost::Finished(status)) => break end_of(ExitStatus::from_raw(status)),
                Ok(ToHost::Output(_)) | Err(RecvTimeoutError::Timeout) => {}
                Err(RecvTimeoutError::Disconnected) => break End::KernelFailure,
            }
            if self.started.is_none() && powered_on.elapsed() > BOOT_LIMIT {
                return Err(Error::new(format!(
                    "the guest did not boot within {BOOT_LIMIT:?}"
                )));
            }
            if let Some(end) = self.forward_signal().or_else(|| self.enforce_limits()) {
                break end;
            }
        };
        Ok(Verdict {
            end,
            booted: request.is_none(),
            interrupted: self.interrupted.map(|(_, signal)| signal),
            plugin: self.started.map(|(_, plugin)| plugin),
        })
    }

    /// Returns whether it has spent this tick waiting for input.
    fn feed_input(&mut self) -> bool {
        // Keys are few, and Ctrl-C must be seen even when the guest takes none.
        let window = self.input.terminal().map(|terminal| terminal.size);
        let is_held_back = self.input_in_flight && window.is_none();
        if self.started.is_none() || is_held_back || matches!(self.input, Input::Ended) {
            return false;
        }
        if let Some(size) = window.filter(|_| window != self.window) {
            self.window = window;
            self.mail.send(ToGuest::Resize(size));
        }
        match self.input.next(TICK) {
            Piece::Bytes(bytes) => {
                if window.is_some() && bytes.contains(&CTRL_C) {
                    self.unread_ctrl_c.get_or_insert_with(Instant::now);
                }
                self.input_in_flight = true;
                self.mail.send_with(ToGuest::Input, bytes);
            }
            Piece::End => self.mail.send(ToGuest::EndOfInput),
            Piece::NotYet => {}
        }
        true
    }

    fn forward_signal(&mut self) -> Option<End> {
        let signal = self.signals?.take()?;
        if let Some((first, _)) = self.interrupted {
            return (first.elapsed() > ECHO_OF_A_SIGNAL).then_some(End::Signaled(signal));
        }
        self.interrupted = Some((Instant::now(), signal));
        self.mail.send(ToGuest::Signal(signal));
        self.started.is_none().then_some(End::Signaled(signal))
    }

    fn enforce_limits(&mut self) -> Option<End> {
        if self
            .unread_ctrl_c
            .is_some_and(|typed| typed.elapsed() > KEYBOARD_LIMIT)
        {
            self.interrupted = Some((Instant::now(), SIGINT));
            return Some(End::Signaled(SIGINT));
        }
        if let Some(since) = self.timed_out {
            return (since.elapsed() > TIMEOUT_GRACE).then_some(End::TimedOut);
        }
        if let Some((since, signal)) = self.interrupted {
            return (since.elapsed() > SIGNAL_GRACE).then_some(End::Signaled(signal));
        }
        if self.started.as_ref()?.0.elapsed() > self.guest.timeout? {
            self.timed_out = Some(Instant::now());
            self.mail.send(ToGuest::Signal(SIGTERM));
        }
        None
    }
}

fn end_of(status: ExitStatus) -> End {
    match status.signal() {
        Some(signal) => End::Signaled(signal),
        None => End::Exited(status.code().unwrap_or_default() as u8),
    }
}
