//! `enable-event`, `disable-event`, `track` and `untrack`

use std::process::ExitCode;

use anyhow::Result;
use litmus_events::Level;
use litmus_sessions::config::{Channel, Rule};
use litmus_sessions::protocol::Action;
use litmus_sessions::Edit;

use super::bridge::InBridge;
use super::{InDomain, InSession, Report};
use crate::exit::unusable;

/// Add rules that select events
#[derive(clap::Args)]
#[command(group = InBridge::or_kernel())]
pub struct Enable {
    /// Names such as `camera:frame`, with `*` as a wildcard and commas between them
    #[arg(
        value_name = "EVENT",
        value_delimiter = ',',
        required_unless_present = "all"
    )]
    patterns: Vec<String>,
    /// The same as `*`
    #[arg(short, long, conflicts_with = "patterns")]
    all: bool,
    #[command(flatten)]
    conditions: Conditions,
    /// [default: channel0, which is made if need be]
    #[arg(short, long)]
    channel: Option<String>,
    /// Accepted for LTTng's sake
    #[arg(long)]
    tracepoint: bool,
    #[command(flatten)]
    domain: InDomain,
    #[command(flatten)]
    session: InSession,
}

/// What a rule asks beside a name.
#[derive(clap::Args)]
pub struct Conditions {
    /// Leave these names out
    #[arg(short = 'x', long, value_name = "EVENT", value_delimiter = ',')]
    exclude: Vec<String>,
    /// Take only events that are at least this severe
    #[arg(long, value_name = "LEVEL")]
    loglevel: Option<Level>,
    /// Take only events of this level
    #[arg(long, value_name = "LEVEL", conflicts_with = "loglevel")]
    loglevel_only: Option<Level>,
    /// Take only events for which this holds, such as 'size > 4096 && name == "a*"'
    #[arg(short, long, value_name = "EXPRESSION", allow_hyphen_values = true)]
    filter: Option<String>,
    #[command(flatten)]
    bridge: InBridge,
}

impl Conditions {
    /// A rule for each pattern, or one for all events if there is none.
    pub fn rules(&self, patterns: &[String]) -> Result<Vec<Rule>> {
        let rule = |pattern: &String| {
            let rule = Rule {
                exclude: self.bridge.qualify(&self.exclude),
                loglevel: self.loglevel.map(|level| level.to_string()),
                loglevel_only: self.loglevel_only.map(|level| level.to_string()),
                filter: self.filter.clone(),
                ..Rule::new(pattern)
            };
            rule.check().map_err(unusable)?;
            Ok(rule)
        };
        let all = ["*".into()];
        let patterns = if patterns.is_empty() { &all } else { patterns };
        self.bridge.qualify(patterns).iter().map(rule).collect()
    }
}

/// Disable rules
#[derive(clap::Args)]
#[command(group = InBridge::or_kernel())]
pub struct Disable {
    /// The rules' names, as they were given to `enable-event`
    #[arg(
        value_name = "EVENT",
        value_delimiter = ',',
        required_unless_present = "all_events"
    )]
    patterns: Vec<String>,
    /// Disable all rules of the channel
    #[arg(short, long, conflicts_with = "patterns")]
    all_events: bool,
    /// [default: channel0]
    #[arg(short, long)]
    channel: Option<String>,
    #[command(flatten)]
    bridge: InBridge,
    #[command(flatten)]
    domain: InDomain,
    #[command(flatten)]
    session: InSession,
}

impl Disable {
    fn patterns_beginning(&self, prefix: &str) -> Result<Vec<String>> {
        let name = self.channel.clone().unwrap_or(Channel::default().name);
        let session = self.session.act(Action::Status)?.sessions.remove(0).session;
        let channel = session.channels.into_iter().filter(|it| it.name == name);
        let patterns = channel.flat_map(|it| it.rules).map(|rule| rule.pattern);
        Ok(patterns.filter(|it| it.starts_with(prefix)).collect())
    }
}

#[derive(clap::Args)]
pub struct Track {
    /// Process ids, with commas between them
    #[arg(short, long, alias = "vpid", value_delimiter = ',', num_args = 0..=1, required_unless_present = "all")]
    pid: Vec<u32>,
    /// All processes
    #[arg(short, long)]
    all: bool,
    #[command(flatten)]
    domain: InDomain,
    #[command(flatten)]
    session: InSession,
}

pub fn enable(args: Enable, report: Report) -> Result<ExitCode> {
    let rules = args.conditions.rules(&args.patterns)?;
    let patterns: Vec<_> = rules.iter().map(|rule| rule.pattern.clone()).collect();
    let answer = args
        .session
        .edit(Edit::EnableRules(args.domain.get(), args.channel, rules))?;
    report.answer(&answer, &format!("Enabled {}", patterns.join(", ")))
}

pub fn disable(args: Disable, report: Report) -> Result<ExitCode> {
    let patterns = match (args.all_events, args.bridge.prefix()) {
        (false, _) => Some(args.bridge.qualify(&args.patterns)),
        (true, Some(prefix)) => Some(args.patterns_beginning(prefix)?),
        (true, None) => None,
    };
    let which = match patterns.as_deref() {
        None => "all rules".into(),
        Some([]) => "no rule".into(),
        Some(patterns) => patterns.join(", "),
    };
    let answer = args.session.edit(Edit::DisableRules(
        args.domain.get(),
        args.channel,
        patterns,
    ))?;
    report.answer(&answer, &format!("Disabled {which}"))
}

pub fn track(args: Track, edit: fn(Option<Vec<u32>>) -> Edit, report: Report) -> Result<ExitCode> {
    if args.domain.kernel {
        return Err(unusable(anyhow::anyhow!(
            "the kernel's events are those of all tasks\n  help: a rule's filter, such as 'pid == 4126', picks some"
        )));
    }
    if args.all != args.pid.is_empty() {
        return Err(unusable(anyhow::anyhow!(
            "give either process ids after --pid, or --all"
        )));
    }
    let answer = args.session.edit(edit((!args.all).then_some(args.pid)))?;
    report.answer(
        &answer,
        &format!(
            "Tracking {}",
            super::list::tracked(&answer.sessions[0].session)
        ),
    )
}
