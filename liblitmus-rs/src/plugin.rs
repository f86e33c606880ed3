//! Choosing the scheduler.

use crate::text_file::{read_text, write_text};
use crate::{Error, Result};
use litmus_abi::paths;
use nix::errno::Errno;

/// The plugin that is active at boot and refuses every task.
pub const NONE: &str = "Linux";

/// The active plugin's name.
pub fn active() -> Result<String> {
    Ok(read_text(paths::ACTIVE_PLUGIN)?.trim_end().to_owned())
}

/// The names of the loaded plugins.
pub fn loaded() -> Result<Vec<String>> {
    Ok(read_text(paths::LOADED_PLUGINS)?
        .lines()
        .map(str::to_owned)
        .collect())
}

/// Makes a loaded plugin the active one. This needs root, and no real-time task may exist.
pub fn select(name: &str) -> Result<()> {
    write_text(paths::ACTIVE_PLUGIN, name).map_err(|error| {
        let errno = Errno::from_raw(error.errno());
        let named = Error::new(format!("select the plugin `{name}`"), errno);
        match (errno, loaded()) {
            (Errno::ESRCH, Ok(loaded)) => {
                named.because(format!("the loaded plugins are {}", loaded.join(", ")))
            }
            (Errno::EBUSY, _) => named.because("real-time tasks exist; `litmus status` lists them"),
            _ => error,
        }
    })
}

/// The report on a plugin that the kernel threw out, until another is selected.
pub fn fault() -> Result<Option<String>> {
    let report = read_text(paths::FAULT)?;
    Ok((!report.trim().is_empty()).then_some(report))
}
