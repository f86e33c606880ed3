//! The folder in which a user's programs and daemon find each other.

use std::fs::{self, DirBuilder};
use std::io;
use std::os::unix::fs::{DirBuilderExt, MetadataExt};
use std::path::{Path, PathBuf};
use std::sync::OnceLock;
use std::time::Duration;

/// That folder.
#[derive(Clone, Debug)]
pub struct Runtime(PathBuf);

impl Runtime {
    /// The variable that names another folder than the user's usual one.
    pub const VARIABLE: &str = "LITMUS_TRACE_DIR";

    /// The one that the environment asks for.
    pub fn from_environment() -> Self {
        match std::env::var_os(Self::VARIABLE).filter(|folder| !folder.is_empty()) {
            Some(folder) => Self::at(folder),
            None => Self::at(format!("/dev/shm/litmus-trace-{}", nix::unistd::geteuid())),
        }
    }

    /// The one at this path.
    pub fn at(folder: impl Into<PathBuf>) -> Self {
        let folder = folder.into();
        Self(std::path::absolute(&folder).unwrap_or(folder))
    }

    /// Creates it if need be, and makes sure that no other user can change what is in it.
    pub fn prepare(&self) -> io::Result<()> {
        let status = fs::symlink_metadata(&self.0).or_else(|_| {
            DirBuilder::new()
                .recursive(true)
                .mode(0o700)
                .create(&self.0)?;
            fs::symlink_metadata(&self.0)
        })?;
        let is_ours = status.uid() == nix::unistd::geteuid().as_raw();
        if status.is_dir() && is_ours && status.mode() & 0o022 == 0 {
            return Ok(());
        }
        let why = "it is not a folder that belongs to you and that only you can write to";
        Err(io::Error::new(io::ErrorKind::PermissionDenied, why))
    }

    /// How long a program and the daemon wait for each other's answer. Only the first call reads
    /// the environment.
    pub fn patience() -> Duration {
        static PATIENCE: OnceLock<Duration> = OnceLock::new();
        *PATIENCE.get_or_init(|| {
            let text = std::env::var("LITMUS_TRACE_TIMEOUT").unwrap_or_default();
            Duration::from_millis(text.parse::<u32>().unwrap_or(3000).into())
        })
    }

    /// Its path.
    pub fn path(&self) -> &Path {
        &self.0
    }

    /// The socket for programs.
    pub fn programs(&self) -> PathBuf {
        self.0.join("programs")
    }

    /// The file on which programs wait for a daemon.
    pub fn doorbell(&self) -> PathBuf {
        self.0.join("doorbell")
    }
}
