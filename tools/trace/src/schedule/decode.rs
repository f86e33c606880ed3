//! From bytes in any layout and byte order to events.

use std::str::FromStr;

use litmus_abi::sched_trace::{kind, Record};

use super::event::{Event, INVALID, NO_EXECUTION_TIME};
use crate::input::field;
use crate::ByteOrder;

pub(super) type Raw = [u8; Record::SIZE];

/// The first type that no layout has.
const UNKNOWN: u8 = kind::NP_EXIT + 1;

/// The generations of the schedule record, by the first LITMUS^RT release of each.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Layout {
    /// Type 10 is SYS_RELEASE and the last type. A COMPLETION has no execution time.
    Of2008,
    /// Today's types, but a COMPLETION has no execution time.
    Of2012,
    /// Since 2016.1.
    Current,
}

impl FromStr for Layout {
    type Err = &'static str;

    fn from_str(name: &str) -> Result<Self, Self::Err> {
        match name {
            "2008" => Ok(Self::Of2008),
            "2012" => Ok(Self::Of2012),
            "2016" | "current" => Ok(Self::Current),
            _ => Err("expected `2008`, `2012` or `current`"),
        }
    }
}

#[derive(Clone, Copy, Debug)]
pub(super) struct Decoder {
    pub order: ByteOrder,
    pub layout: Layout,
    /// Whether an ACTION holds more than its code. Only litmus-rs writes such.
    reads_locks: bool,
}

impl Decoder {
    pub fn new(order: ByteOrder, layout: Layout) -> Self {
        Self {
            order,
            layout,
            reads_locks: order == ByteOrder::Little && layout == Layout::Current,
        }
    }

    /// The same for a kernel that leaves stale bytes in its records.
    pub fn without_locks(self) -> Self {
        Self {
            reads_locks: false,
            ..self
        }
    }

    pub fn reads_locks(self) -> bool {
        self.reads_locks
    }

    #[inline(always)]
    pub fn decode(self, raw: &Raw) -> Event {
        match self.reads_locks && (kind::NAME..=kind::NP_EXIT).contains(&raw[0]) {
            true => little_endian(raw),
            false => self.convert(raw),
        }
    }

    #[inline(never)]
    fn convert(self, raw: &Raw) -> Event {
        let event = match self.order {
            ByteOrder::Little => little_endian(raw),
            ByteOrder::Big => big_endian(raw),
        };
        let [header, first, second] = event.words;
        let retyped = |kind: u8| header & !0xff | u64::from(kind);
        let words = match (event.code(), self.layout) {
            (code @ (0 | UNKNOWN..), _) | (code @ kind::SYS_RELEASE.., Layout::Of2008) => {
                [retyped(INVALID), 0, code.into()]
            }
            (kind::ACTION, Layout::Of2008) => [retyped(kind::SYS_RELEASE), first, second],
            (kind::ACTION, _) => [header, first, second & 0xff],
            (kind::COMPLETION, Layout::Of2008 | Layout::Of2012) => {
                [header, first, second | NO_EXECUTION_TIME << 1]
            }
            _ => event.words,
        };
        Event { words }
    }
}

impl Event {
    /// Decodes a record as the running kernel gives it.
    pub fn from_device(record: &[u8; Record::SIZE]) -> Self {
        Decoder::new(ByteOrder::Little, Layout::Current).decode(record)
    }
}

#[inline(always)]
pub(super) fn little_endian(raw: &[u8]) -> Event {
    let word = |at| u64::from_le_bytes(field(raw, at));
    Event {
        words: [word(0), word(8), word(16)],
    }
}

fn big_endian(raw: &Raw) -> Event {
    let integers: &[_] = match raw[0] {
        kind::NAME => &[],
        kind::PARAM => &[8..12, 12..16, 16..20],
        kind::SWITCH_TO => &[8..16, 16..20],
        kind::ASSIGNED => &[8..16, 16..17],
        // As ACTION it has one byte at 16, and as the old SYS_RELEASE a time: see `old_release`.
        kind::ACTION if !old_release(raw, ByteOrder::Big) => &[8..16, 16..17],
        _ => &[8..16, 16..24],
    };
    let mut swapped = *raw;
    for bytes in [2..4, 4..8].iter().chain(integers) {
        swapped[bytes.clone()].reverse();
    }
    let mut event = little_endian(&swapped);
    if event.code() == kind::COMPLETION {
        // The first bit field, `forced`, is the top bit.
        event.words[2] = event.words[2].rotate_left(1);
    }
    event
}

fn word(raw: &Raw, at: usize, order: ByteOrder) -> u64 {
    match order {
        ByteOrder::Little => u64::from_le_bytes(field(raw, at)),
        ByteOrder::Big => u64::from_be_bytes(field(raw, at)),
    }
}

/// Whether a record of type 10 is a SYS_RELEASE: of no task, and naming a time soon after its own.
pub(super) fn old_release(raw: &Raw, order: ByteOrder) -> bool {
    const HOUR: u64 = 3_600_000_000_000;
    let delay = word(raw, 16, order).checked_sub(word(raw, 8, order));
    raw[2..8] == [0; 6] && delay.is_some_and(|delay| delay < HOUR)
}

/// The order in which job numbers are smaller and neighbouring times share more high bits.
pub(super) fn byte_order<'a>(records: impl Iterator<Item = &'a Raw> + Clone) -> ByteOrder {
    let surprise = |order| {
        let decoder = Decoder::new(order, Layout::Current);
        let (mut bits, mut previous) = (0, 0);
        for event in records.clone().map(|raw| decoder.decode(raw)) {
            if event.code() >= kind::RELEASE {
                let change = event.time() ^ std::mem::replace(&mut previous, event.time());
                bits += u64::from(96 - change.leading_zeros() - event.job().leading_zeros());
            }
        }
        bits
    };
    match surprise(ByteOrder::Big) < surprise(ByteOrder::Little) {
        true => ByteOrder::Big,
        false => ByteOrder::Little,
    }
}
