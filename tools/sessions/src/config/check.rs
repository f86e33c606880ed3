//! What a session must satisfy, whether it comes from commands or from a file.

use super::{Channel, Domain, Mode, Rule, Session, SnapshotOutput};
use crate::relay::Address;
use anyhow::{bail, ensure, Context as _};
use litmus_events::filter::Filter;
use litmus_events::Level;
use std::collections::BTreeSet;

/// A day, in microseconds.
const LONGEST_TIMER: u64 = 86_400_000_000;

impl Rule {
    /// Tells what is wrong with it.
    pub fn check(&self) -> anyhow::Result<()> {
        for pattern in self.exclude.iter().chain([&self.pattern]) {
            ensure!(
                !pattern.is_empty() && !pattern.contains(char::is_control),
                "{pattern:?} is not the name of an event"
            );
        }
        ensure!(
            self.loglevel.is_none() || self.loglevel_only.is_none(),
            "a rule takes `loglevel` or `loglevel_only`, not both"
        );
        for level in self.loglevel.iter().chain(&self.loglevel_only) {
            level.parse::<Level>().map_err(anyhow::Error::msg)?;
        }
        if let Some((text, Err(error))) =
            self.filter.as_ref().map(|text| (text, Filter::parse(text)))
        {
            let text = text.replace(char::is_control, " ");
            bail!(
                "bad filter at {error}\n  {text}\n  {}^",
                " ".repeat(error.column - 1)
            );
        }
        Ok(())
    }
}

impl Channel {
    /// The smallest sub-buffer and the smallest limit on a file.
    pub const SMALLEST: u64 = 4096;

    /// Tells what is wrong with it.
    pub fn check(&self) -> anyhow::Result<()> {
        const SMALLEST: u64 = Channel::SMALLEST;
        check_name("channel", &self.name)?;
        let (size, count) = (self.subbuf_size, self.num_subbuf);
        ensure!(
            size.is_power_of_two() && size >= SMALLEST,
            "the size of a sub-buffer is a power of two from {SMALLEST}, not {size}"
        );
        ensure!(
            count.is_power_of_two() && count >= 2,
            "the number of sub-buffers is a power of two from 2, not {count}"
        );
        ensure!(
            size.saturating_mul(count.into()) <= 1 << 32,
            "{count} sub-buffers of {size} bytes are more than 4 GiB"
        );
        ensure!(
            self.blocking_timeout >= -1,
            "a blocking time-out is a time, or -1 for none"
        );
        ensure!(
            !self.overwrite || self.blocking_timeout == 0,
            "a channel that overwrites is never full, so it cannot block"
        );
        ensure!(
            self.switch_timer.max(self.read_timer) <= LONGEST_TIMER,
            "a timer's period is at most a day"
        );
        ensure!(
            !(1..SMALLEST).contains(&self.tracefile_size),
            "a trace file needs at least {SMALLEST} bytes"
        );
        ensure!(
            self.tracefile_count == 0 || self.tracefile_size > 0,
            "a limit on the number of trace files needs one on their size"
        );
        ensure!(
            self.notify_at
                .is_none_or(|percent| (1..=100).contains(&percent)),
            "a notice's threshold is from 1 to 100 percent"
        );
        if let Some(context) = repeated(self.contexts.iter().map(|context| context.name())) {
            bail!("the context {context} is there twice");
        }
        self.rules.iter().try_for_each(Rule::check)
    }

    /// Tells what the kernel's buffers cannot do for it.
    fn check_for_kernel(&self, mode: &Mode) -> anyhow::Result<()> {
        ensure!(
            self.blocking_timeout == 0,
            "the kernel never waits for room"
        );
        ensure!(
            !self.overwrite || *mode == Mode::Snapshot,
            "the kernel's buffers discard; only a snapshot session keeps the newest records"
        );
        ensure!(
            self.notify_at.is_none(),
            "the kernel's buffers give no notices"
        );
        ensure!(
            self.contexts.is_empty(),
            "the kernel's events take no contexts; they have the fields `pid` and `job`"
        );
        Ok(())
    }
}

impl SnapshotOutput {
    /// Tells what is wrong with it.
    pub(crate) fn check(&self) -> anyhow::Result<()> {
        let least = Channel::SMALLEST;
        ensure!(
            self.max_size.is_none_or(|size| size >= least),
            "a snapshot needs at least {least} bytes"
        );
        self.name
            .iter()
            .try_for_each(|name| check_name("snapshot", name))
    }
}

impl Session {
    /// Tells what is wrong with it.
    pub fn check(&self) -> anyhow::Result<()> {
        check_name("session", &self.name)?;
        self.check_mode()?;
        for domain in Domain::ALL {
            if let Some(name) = repeated(self.channels_of(domain).map(|(_, it)| &it.name[..])) {
                bail!("there are two channels named {name}");
            }
        }
        for channel in &self.channels {
            let can_block = self.mode != Mode::Snapshot;
            ensure!(
                can_block || channel.blocking_timeout == 0,
                "a snapshot session overwrites, so it cannot block"
            );
            channel
                .check()
                .and_then(|()| match channel.domain {
                    Domain::Kernel => channel.check_for_kernel(&self.mode),
                    Domain::Userspace => Ok(()),
                })
                .with_context(|| format!("channel {:?} cannot be used", channel.name))?;
        }
        let may_have_outputs = self.mode == Mode::Snapshot || self.snapshot_outputs.is_empty();
        ensure!(
            may_have_outputs,
            "session {} was not created with --snapshot",
            self.name
        );
        self.snapshot_outputs
            .iter()
            .try_for_each(SnapshotOutput::check)
    }

    fn check_mode(&self) -> anyhow::Result<()> {
        match (&self.mode, &self.url) {
            (Mode::Relay, Some(url)) => {
                Address::of_relay(url)?;
                ensure!(
                    self.output.is_none(),
                    "a session has a relay or a folder, not both"
                );
            }
            (Mode::Relay, None) => bail!("a session in the mode `relay` needs a `url`"),
            (Mode::Snapshot, Some(_)) => bail!("snapshots go to a folder, and not to a relay"),
            (_, Some(_)) => bail!("a session with a `url` needs the mode `relay`"),
            (_, None) => {}
        }
        if let Some(period) = self.live_timer {
            ensure!(
                matches!(self.mode, Mode::Disk | Mode::Relay),
                "only a session that writes to a folder or a relay can be live"
            );
            ensure!(
                (1000..=LONGEST_TIMER).contains(&period),
                "the period of a live session is from 1 ms to a day"
            );
        }
        ensure!(
            self.snapshots_on_miss.is_none() || self.mode == Mode::Snapshot,
            "only a snapshot session can take snapshots on deadline misses"
        );
        Ok(())
    }
}

fn repeated<'a>(mut names: impl Iterator<Item = &'a str>) -> Option<&'a str> {
    let mut seen = BTreeSet::new();
    names.find(|name| !seen.insert(*name))
}

/// Names become names of files.
pub fn check_name(of: &str, name: &str) -> anyhow::Result<()> {
    let is_plain = !name.starts_with('.') && !name.contains(|c: char| c == '/' || c.is_control());
    ensure!(
        is_plain && (1..=128).contains(&name.len()),
        "{name:?} cannot name a {of}: a name has 1 to 128 bytes, no `/`, and no `.` at its start"
    );
    Ok(())
}
