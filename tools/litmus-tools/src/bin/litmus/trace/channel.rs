//! `enable-channel`, `disable-channel` and `add-context`

use std::process::ExitCode;

use anyhow::Result;
use litmus_sessions::config::{Channel, Context};
use litmus_sessions::Edit;

use super::values::{context, microseconds, percent, size, time_out};
use super::{InDomain, InSession, Report};
use crate::exit::unusable;

/// Some channels of a session.
#[derive(clap::Args)]
pub struct Channels {
    /// Names, with commas between them
    #[arg(
        value_name = "CHANNEL",
        value_delimiter = ',',
        required = true,
        num_args = 1
    )]
    names: Vec<String>,
    #[command(flatten)]
    domain: InDomain,
    #[command(flatten)]
    session: InSession,
}

/// Make a channel, or enable one again
#[derive(clap::Args)]
pub struct Enable {
    #[command(flatten)]
    channels: Channels,
    #[command(flatten)]
    options: Options,
}

/// A channel's options.
#[derive(clap::Args, Default, PartialEq)]
pub struct Options {
    /// Drop new events when a buffer is full, which is the default
    #[arg(long)]
    discard: bool,
    /// Drop the oldest sub-buffer when a buffer is full
    #[arg(long, conflicts_with = "discard")]
    overwrite: bool,
    /// Let a tracepoint wait this long for room, or `inf`
    #[arg(long, value_name = "TIME", value_parser = time_out)]
    blocking_timeout: Option<i64>,
    /// Rounded up to a power of two [default: 512k]
    #[arg(long, value_name = "SIZE", value_parser = size)]
    subbuf_size: Option<u64>,
    /// For each process and CPU; rounded up to a power of two [default: 4]
    #[arg(long, value_name = "COUNT", value_parser = clap::value_parser!(u32).range(2..=1 << 20))]
    num_subbuf: Option<u32>,
    /// Write out the events this often, or never with 0. A bare number is in microseconds. [default: 1s]
    #[arg(long, value_name = "TIME", value_parser = microseconds)]
    switch_timer: Option<u64>,
    /// Read the buffers this often [default: as they need it]
    #[arg(long, value_name = "TIME", value_parser = microseconds)]
    read_timer: Option<u64>,
    /// Begin a new file before one grows past this
    #[arg(short = 'C', long, value_name = "SIZE", value_parser = size)]
    tracefile_size: Option<u64>,
    /// Keep only this many files of each stream
    #[arg(short = 'W', long, value_name = "COUNT")]
    tracefile_count: Option<u64>,
    /// Give a notice when a buffer is this full
    #[arg(long, value_name = "PERCENT", value_parser = percent)]
    notify_at: Option<u8>,
    /// Accepted for LTTng's sake: each process has its own buffers
    #[arg(long)]
    buffers_pid: bool,
}

impl Options {
    /// Gives `channel` these options.
    pub fn apply(&self, channel: Channel) -> Channel {
        let rounded = |size: u64| {
            size.max(Channel::SMALLEST)
                .checked_next_power_of_two()
                .unwrap_or(1 << 63)
        };
        Channel {
            overwrite: self.overwrite,
            subbuf_size: self.subbuf_size.map_or(channel.subbuf_size, rounded),
            num_subbuf: self
                .num_subbuf
                .map_or(channel.num_subbuf, u32::next_power_of_two),
            switch_timer: self.switch_timer.unwrap_or(channel.switch_timer),
            read_timer: self.read_timer.unwrap_or(channel.read_timer),
            blocking_timeout: self.blocking_timeout.unwrap_or(channel.blocking_timeout),
            tracefile_size: self.tracefile_size.unwrap_or(channel.tracefile_size),
            tracefile_count: self.tracefile_count.unwrap_or(channel.tracefile_count),
            notify_at: self.notify_at,
            ..channel
        }
    }
}

/// Record more about each event
#[derive(clap::Args)]
pub struct AddContext {
    /// vpid, vtid, procname, cpu_id or job; pid and tid are other names for the first two
    #[arg(short = 't', long = "type", value_name = "TYPE", value_delimiter = ',', value_parser = context, required_unless_present = "list")]
    types: Vec<Context>,
    /// [default: all that the session has]
    #[arg(short, long)]
    channel: Option<String>,
    /// List the types
    #[arg(long)]
    list: bool,
    #[command(flatten)]
    domain: InDomain,
    #[command(flatten)]
    session: InSession,
}

pub fn enable(args: Enable, report: Report) -> Result<ExitCode> {
    let Enable {
        channels: args,
        options,
    } = args;
    let (has_options, must_discard) = (options != Options::default(), options.discard);
    let mut answer = Default::default();
    for name in &args.names {
        let channel = options.apply(Channel {
            name: name.clone(),
            domain: args.domain.get(),
            ..Channel::default()
        });
        channel.check().map_err(unusable)?;
        answer = args.session.edit(Edit::EnableChannel {
            channel,
            has_options,
            must_discard,
        })?;
    }
    report.answer(
        &answer,
        &format!("Enabled channel {}", args.names.join(", ")),
    )
}

pub fn disable(args: Channels, report: Report) -> Result<ExitCode> {
    let mut answer = Default::default();
    for name in &args.names {
        answer = args
            .session
            .edit(Edit::DisableChannel(args.domain.get(), name.clone()))?;
    }
    report.answer(
        &answer,
        &format!("Disabled channel {}", args.names.join(", ")),
    )
}

pub fn add_context(args: AddContext, report: Report) -> Result<ExitCode> {
    if args.list {
        let names = Context::ALL.map(|(name, _)| name);
        return report.print(&serde_json::json!({ "contexts": names }), &names.join("\n"));
    }
    let names: Vec<_> = args.types.iter().map(|context| context.name()).collect();
    let answer = args.session.edit(Edit::AddContexts(
        args.domain.get(),
        args.channel,
        args.types,
    ))?;
    report.answer(&answer, &format!("Added context {}", names.join(", ")))
}
