//! The one error type.

use nix::errno::Errno;
use std::path::Path;
use std::{fmt, io};

/// The result of a call into the kernel.
pub type Result<T> = std::result::Result<T, Error>;

/// What could not be done, the kernel's error number, and the cause where it is known.
pub struct Error {
    action: String,
    errno: Errno,
    cause: Option<String>,
}

impl Error {
    /// `action` completes the sentence "could not ...".
    pub(crate) fn new(action: impl Into<String>, errno: Errno) -> Self {
        Self {
            action: action.into(),
            errno,
            cause: None,
        }
    }

    pub(crate) fn because(self, cause: impl Into<String>) -> Self {
        let cause = Some(cause.into());
        Self { cause, ..self }
    }

    pub(crate) fn because_of(self, cause: Option<String>) -> Self {
        Self { cause, ..self }
    }

    /// A failure on one of the kernel's files, with the usual reasons for it spelt out.
    pub(crate) fn on_file(verb: &str, path: impl AsRef<Path>, error: &io::Error) -> Self {
        let errno = error.raw_os_error().map_or(Errno::EINVAL, Errno::from_raw);
        let this = Self::new(format!("{verb} {}", path.as_ref().display()), errno);
        match errno {
            Errno::ENOENT if !crate::status::is_available() => this.because(
                "this is not a litmus-rs kernel, or its module is not loaded; `litmus vm` boots one",
            ),
            Errno::EACCES | Errno::EPERM => this.because("this needs root"),
            _ => this,
        }
    }

    /// The error number, such as `EINVAL` for a refused admission.
    pub fn errno(&self) -> i32 {
        self.errno as i32
    }

    /// The error number in words.
    pub fn reason(&self) -> &'static str {
        self.errno.desc()
    }

    /// What the kernel or the library knows beyond the error number.
    pub fn cause(&self) -> Option<&str> {
        self.cause.as_deref()
    }
}

impl fmt::Display for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "could not {}: {}", self.action, self.reason())?;
        match &self.cause {
            Some(cause) => write!(f, "\n  cause: {cause}"),
            None => Ok(()),
        }
    }
}

/// The same as `Display`, since this is what a `main` that returns the error prints.
impl fmt::Debug for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        fmt::Display::fmt(self, f)
    }
}

impl std::error::Error for Error {}

impl From<Error> for io::Error {
    fn from(error: Error) -> Self {
        Self::new(io::Error::from(error.errno).kind(), error)
    }
}
