//! Changes to a session.

use crate::config::{Channel, Context, Domain, Mode, Rule, Session, SnapshotOutput};
use anyhow::{bail, ensure, Context as _, Result};
use serde::{Deserialize, Serialize};

/// A change to a session. Where no channel is named, the domain's default one is meant, which is
/// made when it is first needed.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub enum Edit {
    /// Adds a channel, or enables the one of that name if no options are given.
    EnableChannel {
        /// The channel.
        channel: Channel,
        /// Whether the user chose any of its options.
        has_options: bool,
        /// Whether `--discard` was one of them.
        must_discard: bool,
    },
    /// Disables the channel of this name.
    DisableChannel(Domain, String),
    /// Adds rules to a channel, or enables those that it has.
    EnableRules(Domain, Option<String>, Vec<Rule>),
    /// Disables a channel's rules that have these patterns, or all.
    DisableRules(Domain, Option<String>, Option<Vec<String>>),
    /// Adds contexts to the named channel, or else to all.
    AddContexts(Domain, Option<String>, Vec<Context>),
    /// Records these processes, or all.
    Track(Option<Vec<u32>>),
    /// Stops recording these processes, or all.
    Untrack(Option<Vec<u32>>),
    /// Adds a place for snapshots.
    AddSnapshotOutput(SnapshotOutput),
    /// Removes one, by its name or its number from 1.
    RemoveSnapshotOutput(String),
}

impl Session {
    /// The session after a change.
    pub(crate) fn edited(&self, edit: Edit) -> Result<Self> {
        let mut session = self.clone();
        session.apply(edit)?;
        session.settle();
        session.check()?;
        Ok(session)
    }

    /// Fills in what the mode implies.
    pub(crate) fn settle(&mut self) {
        for channel in &mut self.channels {
            channel.overwrite |= self.mode == Mode::Snapshot;
        }
    }

    fn apply(&mut self, edit: Edit) -> Result<()> {
        match edit {
            Edit::EnableChannel {
                channel,
                has_options,
                must_discard,
            } => {
                ensure!(
                    !must_discard || self.mode != Mode::Snapshot,
                    "the channels of a snapshot session overwrite, so they cannot discard"
                );
                match self.channel(channel.domain, &channel.name) {
                    Ok(_) if has_options => bail!(
                        "channel {} exists, and its options cannot change",
                        channel.name
                    ),
                    Ok(old) => old.enabled = true,
                    Err(_) => self.channels.push(channel),
                }
            }
            Edit::DisableChannel(domain, name) => self.channel(domain, &name)?.enabled = false,
            Edit::EnableRules(domain, name, rules) => {
                let channel = self.channel_or_default(domain, name)?;
                for rule in rules {
                    let is_same = |old: &&mut Rule| {
                        Rule {
                            enabled: true,
                            ..(**old).clone()
                        } == rule
                    };
                    match channel.rules.iter_mut().find(is_same) {
                        Some(old) => old.enabled = true,
                        None => channel.rules.push(rule),
                    }
                }
            }
            Edit::DisableRules(domain, name, patterns) => {
                let channel = self.channel_or_default(domain, name)?;
                for pattern in patterns.iter().flatten() {
                    let exists = channel.rules.iter().any(|rule| rule.pattern == *pattern);
                    ensure!(exists, "channel {} has no rule for {pattern:?}\n  help: `litmus trace status` lists the rules", channel.name);
                }
                for rule in &mut channel.rules {
                    rule.enabled &= patterns
                        .as_ref()
                        .is_some_and(|list| !list.contains(&rule.pattern));
                }
            }
            Edit::AddContexts(domain, name, contexts) => {
                self.add_contexts(domain, name, &contexts)?
            }
            Edit::Track(None) => (self.tracked, self.untracked) = Default::default(),
            Edit::Track(Some(pids)) => {
                self.untracked.clear();
                self.tracked.get_or_insert_default().extend(pids);
            }
            Edit::Untrack(None) => (self.tracked, self.untracked) = (Some([].into()), [].into()),
            Edit::Untrack(Some(pids)) => {
                for pid in pids {
                    match &mut self.tracked {
                        Some(tracked) => {
                            ensure!(tracked.remove(&pid), "process {pid} is not tracked")
                        }
                        None => self.untracked.extend([pid]),
                    }
                }
            }
            Edit::AddSnapshotOutput(output) => self.snapshot_outputs.push(output),
            Edit::RemoveSnapshotOutput(key) => {
                let is_meant = |(it, number): (&SnapshotOutput, u32)| {
                    it.name.as_ref() == Some(&key) || key.parse() == Ok(number)
                };
                let index = self.snapshot_outputs.iter().zip(1..).position(is_meant);
                self.snapshot_outputs
                    .remove(index.with_context(|| format!("there is no snapshot output {key:?}"))?);
            }
        }
        Ok(())
    }

    fn add_contexts(
        &mut self,
        domain: Domain,
        name: Option<String>,
        contexts: &[Context],
    ) -> Result<()> {
        if name.is_some() || !self.channels.iter().any(|channel| channel.domain == domain) {
            self.channel_or_default(domain, name.clone())?;
        }
        let is_meant = |it: &&mut Channel| {
            it.domain == domain && name.as_ref().is_none_or(|name| *name == it.name)
        };
        for channel in self.channels.iter_mut().filter(is_meant) {
            for context in contexts {
                if !channel.contexts.contains(context) {
                    channel.contexts.push(*context);
                }
            }
        }
        Ok(())
    }

    fn channel(&mut self, domain: Domain, name: &str) -> Result<&mut Channel> {
        let found = self
            .channels
            .iter_mut()
            .find(|channel| channel.domain == domain && channel.name == name);
        let kind = if domain == Domain::Kernel {
            "kernel "
        } else {
            ""
        };
        found.with_context(|| format!("session {} has no {kind}channel {name:?}\n  help: `litmus trace enable-channel` makes one", self.name))
    }

    fn channel_or_default(&mut self, domain: Domain, name: Option<String>) -> Result<&mut Channel> {
        let default = Channel {
            domain,
            ..Channel::default()
        };
        let name = name.unwrap_or_else(|| default.name.clone());
        if name == default.name && self.channel(domain, &name).is_err() {
            self.channels.push(default);
        }
        self.channel(domain, &name)
    }
}
