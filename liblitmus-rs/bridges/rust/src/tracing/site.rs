//! The tracepoints of one `event!` or `span!` in the source.
//!
//! `tracing` tells a field's type only with its value, and leaves out a field that has none. So a
//! site gets a tracepoint for each set of typed fields that it is seen with.

use super::values::{Kind, Values};
use crate::table::{Chain, Table};
use litmus::tracepoint::{has_daemon, Event, Field, Recordable};
use tracing_core::{Level, Metadata};

static SITES: Table<Site> = Table::new();

/// What is happening at a site.
#[derive(Clone, Copy, PartialEq)]
pub enum Moment {
    Event,
    New,
    Record,
    Enter,
    Exit,
    Close,
}

impl Moment {
    fn of_span(self) -> Option<&'static str> {
        match self {
            Self::Event => None,
            Self::New => Some("new"),
            Self::Record => Some("record"),
            Self::Enter => Some("enter"),
            Self::Exit => Some("exit"),
            Self::Close => Some("close"),
        }
    }

    fn has_place(self) -> bool {
        matches!(self, Self::Event | Self::New)
    }
}

pub struct Site {
    metadata: &'static Metadata<'static>,
    shapes: Chain<Shape>,
}

struct Shape {
    moment: Moment,
    fields: Vec<(&'static str, Kind)>,
    event: Option<Event>,
}

impl Site {
    pub fn of(metadata: &'static Metadata<'static>) -> &'static Self {
        let create = || {
            let site = Self {
                metadata,
                shapes: Chain::new(),
            };
            if metadata.is_span() {
                // A session may want nothing but these.
                for moment in [Moment::Enter, Moment::Exit, Moment::Close] {
                    site.shape(moment, &Values::default());
                }
                // Those then have all of its fields, so `may_be_wanted` expects no other shape.
                if metadata.fields().is_empty() {
                    site.shape(Moment::New, &Values::default());
                }
            }
            site
        };
        (SITES.bucket(metadata.callsite())).find_or_add(|site| site.is(metadata), create)
    }

    /// Whether a session records the site, or might once the types of all its fields are known.
    pub fn may_be_wanted(metadata: &Metadata) -> bool {
        let is_unwanted = |site: &Self| {
            let is_whole = |shape: &Shape| shape.fields.len() == metadata.fields().len();
            let is_on = |shape: &Shape| shape.event.is_some_and(Event::is_enabled);
            site.is(metadata) && !site.shapes.iter().any(is_on) && site.shapes.iter().any(is_whole)
        };
        has_daemon() && !SITES.bucket(metadata.callsite()).iter().any(is_unwanted)
    }

    pub fn emit(&self, moment: Moment, values: &Values, span: u64) {
        let Some(event) = self.shape(moment, values).event else {
            return;
        };
        let (line, file) = (self.metadata.line(), self.metadata.file());
        let (line, file) = (line.unwrap_or(0), file.unwrap_or(""));
        let mut all: Vec<_> = values.values().collect();
        all.extend(moment.of_span().map(|_| span.value()));
        if moment.has_place() {
            all.extend([line.value(), file.value()]);
        }
        event.emit(&all);
    }

    fn is(&self, metadata: &Metadata) -> bool {
        self.metadata.callsite() == metadata.callsite()
    }

    fn shape(&self, moment: Moment, values: &Values) -> &Shape {
        let is_it =
            |it: &Shape| it.moment == moment && values.kinds().eq(it.fields.iter().copied());
        self.shapes.find_or_add(is_it, || Shape {
            moment,
            fields: values.kinds().collect(),
            event: self.define(moment, values),
        })
    }

    fn define(&self, moment: Moment, values: &Values) -> Option<Event> {
        let mut name = format!("tracing:{}", self.metadata.target());
        let mut fields: Vec<_> = (values.kinds())
            .map(|(name, kind)| Field::new(identifier(name), kind.ty()))
            .collect();
        if let Some(moment) = moment.of_span() {
            name += &format!("::{}:{moment}", self.metadata.name());
            fields.push(u64::field("span"));
        }
        if moment.has_place() {
            fields.extend([u32::field("line"), str::field("file")]);
        }
        for index in 0..fields.len() {
            while (fields[..index].iter()).any(|earlier| earlier.name == fields[index].name) {
                fields[index].name.push('_');
            }
        }
        let levels = [Level::ERROR, Level::WARN, Level::INFO, Level::DEBUG];
        let rank = levels.partition_point(|level| level < self.metadata.level());
        crate::define(&name, crate::LEVELS[rank], fields)
    }
}

/// A field's name in the trace and in filters.
fn identifier(name: &str) -> String {
    let name = match name {
        "message" => "msg",
        _ => name.trim_start_matches("r#"),
    };
    let mut word = name.replace(|c: char| !c.is_ascii_alphanumeric(), "_");
    if word.chars().next().is_none_or(|c| c.is_ascii_digit()) {
        word.insert(0, '_');
    }
    word.truncate(200);
    word
}
