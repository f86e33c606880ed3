//! A runtime folder with a daemon of its own, and the programs that run in it.

use std::ffi::OsStr;
use std::fs;
use std::io::{BufRead, BufReader, Write};
use std::path::{Path, PathBuf};
use std::process::{Child, ChildStdout, Command, Output, Stdio};
use std::sync::OnceLock;
use std::time::{Duration, Instant};

use nix::fcntl::{Flock, FlockArg};
use nix::sys::signal::{kill, Signal};
use nix::unistd::Pid;
use serde_json::Value;
use tempfile::TempDir;

use crate::Trace;

pub const LITMUS: &str = env!("CARGO_BIN_EXE_litmus");

/// Waits for a condition, for much longer than any load explains.
#[track_caller]
pub fn until(mut condition: impl FnMut() -> bool) {
    let start = Instant::now();
    while !condition() {
        assert!(start.elapsed() < Duration::from_secs(300), "waited in vain");
        std::thread::sleep(Duration::from_millis(10));
    }
}

pub fn text(bytes: &[u8]) -> String {
    String::from_utf8_lossy(bytes).into_owned()
}

/// Runs a command that must succeed.
#[track_caller]
pub fn succeed(command: &mut Command) -> Output {
    let output = command.output().unwrap();
    assert!(
        output.status.success(),
        "{command:?}: {}\n{}",
        output.status,
        text(&output.stderr)
    );
    output
}

/// Where Cargo puts the C library for this test.
pub fn libraries() -> PathBuf {
    std::env::current_exe().unwrap().with_file_name("")
}

/// A file in `programs/`.
pub fn source(name: &str) -> PathBuf {
    let folder = Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/tracing/programs");
    folder.join(name)
}

/// Builds one of `programs/` against the shared library.
pub fn compile(compiler: &str, file: &str, name: &str, flags: &[&str]) -> PathBuf {
    let folder = Path::new(env!("CARGO_TARGET_TMPDIR")).join("tracing");
    fs::create_dir_all(&folder).unwrap();
    // The library's file has another name than programs know it by.
    let _ = std::os::unix::fs::symlink(
        libraries().join("liblitmus_c.so"),
        folder.join("liblitmus.so.0"),
    );
    let package = Path::new(env!("CARGO_MANIFEST_DIR"));
    let mut command = Command::new(compiler);
    command.args([
        "-O1",
        "-Wall",
        "-Wextra",
        "-Wshadow",
        "-pedantic",
        "-Werror",
        "-pthread",
        "-Wl,-rpath,$ORIGIN",
    ]);
    command
        .arg("-I")
        .arg(package.join("../../liblitmus-rs/c/include"))
        .args(flags);
    command.arg(source(file));
    succeed(
        command
            .arg("-L")
            .arg(libraries())
            .args(["-llitmus_c", "-o"])
            .arg(folder.join(name)),
    );
    folder.join(name)
}

/// `programs/subject.c`
pub fn subject() -> &'static Path {
    static BUILT: OnceLock<PathBuf> = OnceLock::new();
    BUILT.get_or_init(|| compile("cc", "subject.c", "subject", &["-std=c99"]))
}

/// `programs/subject.rs`
pub fn rust_subject() -> PathBuf {
    example("traced-subject")
}

/// One of the package's example programs.
pub fn example(name: &str) -> PathBuf {
    let path = Path::new(LITMUS).with_file_name("examples").join(name);
    assert!(
        path.exists(),
        "`cargo build --example {name}` makes {path:?}"
    );
    path
}

pub struct World(TempDir);

impl World {
    pub fn new() -> Self {
        Self(tempfile::tempdir().unwrap())
    }

    /// One with the session `s`, which writes to `out` and has been given these commands.
    pub fn with_session(commands: &[&str]) -> Self {
        let world = Self::new();
        world.trace("create s -o out");
        world.script(commands);
        world
    }

    /// The same, recording `subject:*` through a channel with these options.
    pub fn recording(options: &str) -> Self {
        Self::with_session(&[
            &format!("enable-channel -u channel0 {options}"),
            "enable-event -u subject:*",
            "start",
        ])
    }

    pub fn path(&self, name: &str) -> PathBuf {
        self.0.path().join(name)
    }

    pub fn command(&self, program: impl AsRef<OsStr>) -> Command {
        let mut command = Command::new(program);
        command.current_dir(self.0.path()).stdin(Stdio::null());
        command
            .env("LITMUS_TRACE_DIR", self.path("run"))
            .env("LITMUS_TRACE_HOME", self.path("home"));
        command
            .env("LITMUS_TRACE_TIMEOUT", "200000")
            .env("LITMUS_TRACE_NETWORK_TIMEOUT", "200000")
            .env_remove("LITMUS_TRACE_DISABLE");
        command
    }

    /// `litmus trace` with these words. What stands between single quotes is one word.
    pub fn litmus(&self, line: &str) -> Command {
        let mut command = self.command(LITMUS);
        command.arg("trace");
        for (index, part) in line.split('\'').enumerate() {
            match index % 2 {
                0 => command.args(part.split_whitespace()),
                _ => command.arg(part),
            };
        }
        command
    }

    /// Runs it, and gives its output and then its warnings.
    #[track_caller]
    pub fn trace(&self, line: &str) -> String {
        let output = succeed(&mut self.litmus(line));
        text(&output.stdout) + &text(&output.stderr)
    }

    #[track_caller]
    pub fn script(&self, lines: &[&str]) {
        for line in lines {
            self.trace(line);
        }
    }

    #[track_caller]
    pub fn json(&self, line: &str) -> Value {
        serde_json::from_slice(&succeed(&mut self.litmus(&format!("--json {line}"))).stdout)
            .unwrap()
    }

    /// Runs one that must be refused as bad usage, and gives its message.
    #[track_caller]
    pub fn refusal(&self, line: &str) -> String {
        let output = self.litmus(line).output().unwrap();
        assert_eq!(
            output.status.code(),
            Some(2),
            "{line}: {}",
            text(&output.stderr)
        );
        text(&output.stderr)
    }

    /// Runs the subject to its end, and gives its answers.
    #[track_caller]
    pub fn run(&self, orders: &[&str]) -> Vec<i64> {
        let output = succeed(self.command(subject()).args(orders));
        assert_eq!(text(&output.stderr), "");
        text(&output.stdout)
            .lines()
            .map(|line| line.parse().unwrap())
            .collect()
    }

    /// Starts the subject, and waits until it is in `main`.
    pub fn spawn(&self) -> Subject {
        Subject::start(&mut self.command(subject()))
    }

    /// Destroys the current session and reads `out`, which must agree with the daemon's counts.
    #[track_caller]
    pub fn finish(&self) -> Trace {
        let total = &self.json("destroy")["sessions"][0]["total"];
        let trace = Trace::read(&self.path("out"));
        assert_eq!(total["written"], trace.events.len());
        assert_eq!(total["lost"], trace.lost);
        trace
    }

    /// The daemon, while it holds its lock.
    pub fn daemon(&self) -> Option<Pid> {
        let path = self.path("run/daemon.pid");
        Flock::lock(fs::File::open(&path).ok()?, FlockArg::LockSharedNonblock).err()?;
        Some(Pid::from_raw(
            fs::read_to_string(path).ok()?.trim().parse().ok()?,
        ))
    }

    pub fn kill_daemon(&self, signal: Signal) {
        if let Some(daemon) = self.daemon() {
            let _ = kill(daemon, signal);
            until(|| self.daemon().is_none());
        }
    }
}

impl Drop for World {
    fn drop(&mut self) {
        self.kill_daemon(Signal::SIGKILL);
    }
}

/// A running `subject.c`, which is killed when this is dropped.
pub struct Subject {
    pub child: Child,
    answers: BufReader<ChildStdout>,
}

impl Subject {
    pub fn start(command: &mut Command) -> Self {
        let mut child = command
            .stdin(Stdio::piped())
            .stdout(Stdio::piped())
            .spawn()
            .unwrap();
        let answers = BufReader::new(child.stdout.take().unwrap());
        let mut subject = Self { child, answers };
        subject.ask("nothing");
        subject
    }

    pub fn tell(&mut self, order: &str) {
        writeln!(self.child.stdin.as_ref().unwrap(), "{order}").unwrap();
    }

    #[track_caller]
    pub fn answer(&mut self) -> i64 {
        let mut line = String::new();
        self.answers.read_line(&mut line).unwrap();
        line.trim().parse().expect("the subject is alive and well")
    }

    #[track_caller]
    pub fn ask(&mut self, order: &str) -> i64 {
        self.tell(order);
        self.answer()
    }

    pub fn pid(&self) -> Pid {
        Pid::from_raw(self.child.id() as i32)
    }
}

impl Drop for Subject {
    fn drop(&mut self) {
        let _ = self.child.kill();
        let _ = self.child.wait();
    }
}

pub fn count(range: std::ops::Range<i64>) -> Vec<i64> {
    range.collect()
}
