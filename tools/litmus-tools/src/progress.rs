//! Signs of progress, which appear on a terminal once the work has taken a second.

use std::sync::mpsc::{self, RecvTimeoutError, Sender};
use std::thread::{self, JoinHandle};
use std::time::Duration;

use indicatif::{ProgressBar, ProgressDrawTarget, ProgressStyle};

const DELAY: Duration = Duration::from_secs(1);

/// A bar. It is wiped from the terminal when dropped.
pub struct Progress {
    bar: ProgressBar,
    timer: Option<(Sender<()>, JoinHandle<()>)>,
}

impl Progress {
    /// A bar for `total` of `unit`, of which `done` need no work.
    pub fn new(done: u64, total: u64, unit: &'static str) -> Self {
        let style = ProgressStyle::with_template("{wide_bar} {pos}/{len} {msg}, {eta} left");
        let bar = ProgressBar::with_draw_target(Some(total), ProgressDrawTarget::hidden())
            .with_style(style.expect("the template is valid"))
            .with_message(unit)
            .with_position(done);
        let ((cancel, cancelled), shown) = (mpsc::channel(), bar.clone());
        let timer = thread::spawn(move || {
            if cancelled.recv_timeout(DELAY) == Err(RecvTimeoutError::Timeout) {
                shown.set_draw_target(ProgressDrawTarget::stderr());
                shown.tick();
            }
        });
        Self {
            bar,
            timer: Some((cancel, timer)),
        }
    }

    /// Says how much is done in all.
    pub fn set(&self, done: u64) {
        self.bar.set_position(done);
    }

    /// Says that one more is done.
    pub fn step(&self) {
        self.bar.inc(1);
    }
}

impl Drop for Progress {
    fn drop(&mut self) {
        if let Some((cancel, timer)) = self.timer.take() {
            drop(cancel);
            let _ = timer.join();
        }
        self.bar.finish_and_clear();
    }
}

/// Does `work`, whose length is unknown, behind a spinner.
pub fn while_busy<T>(what: &'static str, work: impl FnOnce() -> T) -> T {
    let (working, done) = mpsc::channel::<()>();
    thread::scope(|scope| {
        scope.spawn(move || {
            let spinner = ProgressBar::new_spinner();
            let mut wait = DELAY;
            while done.recv_timeout(wait) == Err(RecvTimeoutError::Timeout) {
                spinner.set_message(what);
                spinner.tick();
                wait = Duration::from_millis(100);
            }
            spinner.finish_and_clear();
        });
        let result = work();
        drop(working);
        result
    })
}
