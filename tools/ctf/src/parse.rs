//! Reads the metadata that [`Metadata`] writes: a small part of CTF's description language.

use crate::metadata::{StreamClass, LAYOUT};
use crate::{malformed, Description, Field, Integer, Level, Mapping, Metadata, Number, Type};
use std::io;
use std::str::FromStr;

impl Metadata {
    /// Reads the text of a trace that this crate wrote.
    pub fn parse(text: &str) -> io::Result<Self> {
        if !text.contains(LAYOUT) {
            return Err(malformed(
                "this version of litmus-rs did not write it; babeltrace2 reads any CTF",
            ));
        }
        let mut tokens = Tokens(text);
        let classes = tokens.classes().ok_or_else(|| {
            let line = text[..text.len() - tokens.0.len()].lines().count();
            malformed(format!("line {line} cannot be understood"))
        })?;
        Ok(Self {
            text: text.into(),
            classes,
        })
    }

    /// The time at which its clock began, in nanoseconds after 1970.
    pub fn boot_time(&self) -> Option<u64> {
        let mut tokens = Tokens(self.text.split_once("\n\toffset_s")?.1);
        let seconds: u64 = tokens.value_after("=")?;
        (seconds.checked_mul(1_000_000_000)?).checked_add(tokens.value_after("; offset =")?)
    }
}

struct Tokens<'a>(&'a str);

impl<'a> Tokens<'a> {
    /// A word, a string with its quotes, or any other character.
    fn next(&mut self) -> Option<&'a str> {
        let text = self.0.trim_start();
        let is_in_word = |c: char| c.is_ascii_alphanumeric() || "_.-".contains(c);
        let mut is_quoted = false;
        let length = match text.chars().next()? {
            '"' => {
                2 + text[1..].find(|c| {
                    let ends = c == '"' && !is_quoted;
                    is_quoted = c == '\\' && !is_quoted;
                    ends
                })?
            }
            first if is_in_word(first) => text.find(|c| !is_in_word(c)).unwrap_or(text.len()),
            first => first.len_utf8(),
        };
        self.0 = &text[length..];
        Some(&text[..length])
    }

    /// Passes these tokens, if they all come next.
    fn eat(&mut self, wanted: &str) -> Option<()> {
        let (mut ahead, mut wanted) = (Tokens(self.0), Tokens(wanted));
        while let Some(token) = wanted.next() {
            (ahead.next()? == token).then_some(())?;
        }
        *self = ahead;
        Some(())
    }

    fn value_after<T: FromStr>(&mut self, before: &str) -> Option<T> {
        self.eat(before)?;
        self.next()?.parse().ok()
    }

    fn string(&mut self) -> Option<String> {
        let mut characters = self.next()?.strip_prefix('"')?.strip_suffix('"')?.chars();
        let next = || {
            characters.next().and_then(|c| {
                if c == '\\' {
                    characters.next()
                } else {
                    Some(c)
                }
            })
        };
        Some(std::iter::from_fn(next).collect())
    }

    fn classes(&mut self) -> Option<Vec<StreamClass>> {
        let mut classes: Vec<StreamClass> = Vec::new();
        while let Some(token) = self.next() {
            if token == "stream" {
                (self.value_after::<usize>("{ id =")? == classes.len()).then_some(())?;
                self.eat("; packet.context := struct packet_context; event.header := struct event_header;")?;
                let has_context = self.eat("event.context :=").is_some();
                let context = if has_context {
                    self.fields()?
                } else {
                    Vec::new()
                };
                classes.push(StreamClass {
                    context: context.into(),
                    events: Vec::new(),
                });
            } else if token == "event" {
                self.eat("{ name =")?;
                let name = self.string()?;
                let id: usize = self.value_after("; id =")?;
                let class = classes.get_mut(self.value_after::<usize>("; stream_id =")?)?;
                let level = Level::from_number(self.value_after("; loglevel =")?)?;
                self.eat("; fields :=")?;
                (id == class.events.len()).then_some(())?;
                let event = Description::new(name, level, self.fields()?);
                event.check().ok()?;
                class.events.push(event.into());
            }
        }
        Some(classes)
    }

    fn fields(&mut self) -> Option<Vec<Field>> {
        self.eat("struct {")?;
        let mut fields = Vec::new();
        while self.eat("};").is_none() {
            if self.eat("u32").is_some() {
                // A sequence's length is part of the sequence here.
                self.next()?;
            } else {
                fields.push(self.field()?);
            }
            self.eat(";")?;
        }
        let whole = Description::new("fields", Level::Debug, fields);
        whole.check().ok().map(|()| whole.fields)
    }

    fn field(&mut self) -> Option<Field> {
        let element = self.element()?;
        let name = self.next()?.strip_prefix('_')?;
        if self.eat("[").is_none() {
            return Some(Field::new(name, element));
        }
        let ty = match (element.number(), self.next()?.parse()) {
            (Some(number), Ok(length)) => Type::Array(number, length),
            (Some(number), Err(_)) => Type::Sequence(number),
            (None, Ok(length)) => Type::TextArray(length),
            (None, Err(_)) => Type::TextSequence,
        };
        self.eat("]").map(|()| Field::new(name, ty))
    }

    /// A character comes out as a string.
    fn element(&mut self) -> Option<Type> {
        let fixed = [
            ("string", Type::String),
            (
                "integer { size = 8; align = 8; signed = false; encoding = UTF8; }",
                Type::String,
            ),
            (
                "floating_point { exp_dig = 8; mant_dig = 24; align = 8; }",
                Type::Number(Number::F32),
            ),
            (
                "floating_point { exp_dig = 11; mant_dig = 53; align = 8; }",
                Type::Number(Number::F64),
            ),
        ];
        if let Some((_, ty)) = fixed.into_iter().find(|(text, _)| self.eat(text).is_some()) {
            return Some(ty);
        }
        if self.eat("enum :").is_none() {
            return Some(Type::Number(Number::Integer(self.integer()?)));
        }
        let (base, mut mappings) = (self.integer()?, Vec::new());
        while self.eat("{").or_else(|| self.eat(",")).is_some() {
            let label = self.string()?;
            mappings.push(Mapping {
                label,
                first: self.value_after("=")?,
                last: self.value_after("...")?,
            });
        }
        self.eat("}").map(|()| Type::Enum(base, mappings))
    }

    fn integer(&mut self) -> Option<Integer> {
        let bits: u8 = self.value_after("integer { size =")?;
        let mut integer = Integer::new(bits / 8, self.value_after("; align = 8; signed =")?);
        integer.hex = self.eat("; base = 16").is_some();
        integer.big_endian = self.eat("; byte_order = be").is_some();
        self.eat("; }").map(|()| integer)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn an_events_name_that_could_steer_a_terminal_is_refused() {
        let mut metadata = Metadata::new(0, &[]);
        let class = metadata.add_stream_class(Vec::new());
        metadata.add_event(class, &Description::new("a:b", Level::Info, Vec::new()));
        assert!(Metadata::parse(metadata.text()).is_ok());
        assert!(Metadata::parse(&metadata.text().replace("a:b", "a:\x1b[2J")).is_err());
    }
}
