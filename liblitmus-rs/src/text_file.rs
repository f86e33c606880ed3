//! The kernel's text files, in `/proc` and `/sys`.

use crate::{Error, Result};
use nix::errno::Errno;
use std::io::Write;
use std::path::Path;

/// Reads one. Task names in it need not be UTF-8.
pub(crate) fn read_text(path: impl AsRef<Path>) -> Result<String> {
    let bytes = std::fs::read(&path).map_err(|error| Error::on_file("read", &path, &error))?;
    Ok(String::from_utf8_lossy(&bytes).into_owned())
}

/// Reads one with `parse`, which gives `None` if it is malformed.
pub(crate) fn read_parsed<T>(
    path: impl AsRef<Path>,
    parse: impl FnOnce(&str) -> Option<T>,
) -> Result<T> {
    let text = read_text(&path)?;
    parse(&text).ok_or_else(|| {
        let action = format!("understand {}", path.as_ref().display());
        Error::new(action, Errno::EINVAL).because(format!("it holds {text:?}"))
    })
}

pub(crate) fn write_text(path: &str, text: &str) -> Result<()> {
    let file = std::fs::File::options().write(true).open(path);
    file.and_then(|mut file| file.write_all(format!("{text}\n").as_bytes()))
        .map_err(|error| Error::on_file("write", path, &error))
}
