//! Schedule and overhead records as CTF events, for tracing sessions and the export alike.

use litmus_abi::lock::{self, Protocol, Step};
use litmus_abi::overhead::{self, TaskType};
use litmus_abi::sched_trace::{self, id, kind};
use litmus_ctf::{encode_bytes, Description, Field, Level, Type};

use crate::overhead::{Layout, Stamp};
use crate::schedule::{Event, Kind};

/// A record of either format.
#[derive(Clone, Copy, Debug)]
pub enum Record {
    /// A schedule record.
    Schedule(Event),
    /// An overhead record.
    Overhead(Stamp),
}

/// The value of a field.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub enum Value {
    /// An unsigned number, and its size in bytes.
    Number(u64, u8),
    /// Text, padded with zeros.
    Text([u8; 16]),
}

fn number<T: Into<u64>>(value: T) -> Value {
    Value::Number(value.into(), size_of::<T>() as u8)
}

fn text(bytes: &[u8]) -> Value {
    Value::Text(std::array::from_fn(|at| *bytes.get(at).unwrap_or(&0)))
}

impl Record {
    /// A number below [`Self::CLASSES`] that just the records of one [description](Self::describe) have.
    pub fn class(&self) -> usize {
        match self {
            Self::Schedule(event) => match event.kind() {
                Kind::Lock(it) => it.step as usize,
                Kind::Completion { executed: None, .. } => 0xff,
                _ => event.code().into(),
            },
            Self::Overhead(stamp) => 256 + usize::from(stamp.event()),
        }
    }

    /// See [`Self::class`].
    pub const CLASSES: usize = 512;

    /// Gives `take` the name and the value of each field, in order.
    pub fn fields(&self, mut take: impl FnMut(&'static str, Value)) {
        match self {
            Self::Schedule(event) => schedule_fields(event, take),
            Self::Overhead(stamp) => {
                let what = ["cycles", "latency"][usize::from(stamp.is_value())];
                take("pid", number(stamp.pid()));
                take(what, number(stamp.time()));
                take("task_type", number(stamp.task_type() as u8));
                take("interrupts", number(stamp.interrupts()));
                take("seq_no", number(stamp.seq_no()));
            }
        }
    }

    /// Its event's name, level and fields. An overhead's name depends on the `layout`.
    pub fn describe(&self, layout: Layout) -> Description {
        let mut fields = Vec::new();
        self.fields(|name, value| {
            let ty = match value {
                Value::Number(_, bytes) => Type::unsigned(bytes),
                Value::Text(_) => Type::String,
            };
            fields.push(Field::new(name, ty));
        });
        let (name, level) = match self {
            Self::Schedule(event) => (format!("sched_trace:{}", event.kind().name()), Level::Info),
            Self::Overhead(stamp) => {
                let name = layout.event_name(stamp.event());
                let name = name.map_or(format!("id_{}", stamp.event()), |it| it.to_lowercase());
                (format!("overhead:{name}"), Level::DebugSystem)
            }
        };
        Description::new(name, level, fields)
    }

    /// Replaces `payload` with its fields.
    pub fn encode(&self, payload: &mut Vec<u8>) {
        payload.clear();
        self.fields(|_, value| match value {
            Value::Number(number, bytes) => payload.extend(&number.to_le_bytes()[..bytes.into()]),
            Value::Text(text) => encode_bytes(&Type::String, &text, payload),
        });
    }

    /// The IDs that make the kernel write such records.
    pub fn enabling_ids(&self) -> Vec<u32> {
        let event = match self {
            Self::Schedule(event) => event,
            Self::Overhead(stamp) => return vec![stamp.event().into()],
        };
        match event.code() {
            kind::NAME => vec![id::NAME],
            kind::PARAM => vec![id::PARAM],
            kind::RELEASE => vec![id::RELEASE],
            kind::SWITCH_TO => vec![id::SWITCH_TO],
            kind::SWITCH_AWAY | kind::NP_ENTER | kind::NP_EXIT => vec![id::SWITCH_AWAY],
            kind::COMPLETION => vec![id::COMPLETION, id::SPORADIC_COMPLETION],
            kind::BLOCK => vec![id::BLOCK],
            kind::RESUME => vec![id::RESUME],
            kind::ACTION => vec![id::ACTION],
            kind::SYS_RELEASE => vec![id::SYS_RELEASE],
            _ => Vec::new(),
        }
    }

    /// One record of each class that today's kernel can be asked for.
    pub fn specimens() -> Vec<Self> {
        let lock = lock::Name {
            protocol: Protocol::ALL[0],
            space: 0,
            id: 0,
        };
        let step = Step::Request;
        let request = lock::Event { step, lock, cpu: 0 }.to_bits();
        let steps = (0..=0xff).map(|code| request & !0xff | code);
        let steps = steps.filter(|&bits| lock::Event::from_bits(bits).is_some());
        let kinds = (kind::NAME..=kind::NP_EXIT).filter(|&it| it != kind::ASSIGNED);
        let kinds = kinds.map(|kind| (kind, 0));
        let schedule = kinds.chain(steps.map(|bits| (kind::ACTION, bits)));
        let schedule = schedule.map(|(kind, bits)| {
            let record = sched_trace::Record {
                kind,
                pid: 1,
                payload: [0, bits],
                ..Default::default()
            };
            Self::Schedule(Event::from_device(&record.to_le_bytes()))
        });
        let overheads = (0..=u8::MAX).filter(|&id| Layout::Current.event_name(id).is_some());
        let overheads = overheads.map(|id| {
            let record = overhead::Record::new(id, 0, 0, TaskType::Unknown);
            Self::Overhead(Stamp::from_device(&record.to_le_bytes()))
        });
        schedule.chain(overheads).collect()
    }
}

fn schedule_fields(event: &Event, mut take: impl FnMut(&'static str, Value)) {
    take("pid", number(event.pid()));
    take("job", number(event.job()));
    match event.kind() {
        Kind::Name(name) => take("name", text(name.as_bytes())),
        Kind::Param(param) => {
            take("wcet", number(param.wcet));
            take("period", number(param.period));
            take("phase", number(param.phase));
            take("partition", number(param.partition));
        }
        Kind::Release { deadline } => {
            take("release", number(event.time()));
            take("deadline", number(deadline));
        }
        Kind::Assigned { target } => take("target", number(target)),
        Kind::SwitchTo { executed } => take("executed", number(executed)),
        Kind::SwitchAway { executed } => take("executed", number(executed)),
        Kind::Completion { forced, executed } => {
            take("forced", number(forced));
            if let Some(executed) = executed {
                take("executed", number(executed));
            }
        }
        Kind::Action(code) | Kind::Invalid(code) => take("code", number(code)),
        Kind::Lock(it) => {
            take("protocol", text(it.lock.protocol.name().as_bytes()));
            take("name_space", number(it.lock.space));
            take("lock", number(it.lock.id));
            if it.step == Step::Move {
                take("target", number(it.cpu));
            }
        }
        Kind::SysRelease { at } => take("release", number(at)),
        Kind::Block | Kind::Resume | Kind::NpEnter | Kind::NpExit => {}
    }
}
