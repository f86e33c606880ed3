//! `--python` and `--jul`. A bridge's events are ordinary ones, so these only shorten their names.

/// Whose loggers the names are.
#[derive(clap::Args)]
#[group(multiple = false)]
pub struct InBridge {
    /// For the loggers of Python's `logging`, whose events are `python:LOGGER`
    #[arg(short, long)]
    python: bool,
    /// For the loggers of `java.util.logging`, whose events are `jul:LOGGER`
    #[arg(short, long)]
    jul: bool,
}

impl InBridge {
    /// For a command in which `--kernel` chooses the domain, and does not add to it.
    pub fn or_kernel() -> clap::ArgGroup {
        clap::ArgGroup::new("bridge_or_kernel").args(["python", "jul", "kernel"])
    }

    /// What the names of its events begin with, if there is a bridge.
    pub fn prefix(&self) -> Option<&'static str> {
        (self.python.then_some("python:")).or(self.jul.then_some("jul:"))
    }

    /// The patterns for events, from those that the user gave.
    pub fn qualify(&self, patterns: &[String]) -> Vec<String> {
        let prefix = self.prefix().unwrap_or_default();
        let qualify = |pattern| format!("{prefix}{pattern}");
        patterns.iter().map(qualify).collect()
    }
}
