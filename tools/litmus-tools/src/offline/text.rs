//! Numbers in `printf`'s formats, several times as fast as `write!`. Listings are little else.

use std::ops::Deref;

const EIGHT_DIGITS: u64 = 100_000_000;
/// The longest line, and room for what is written past its end and later overwritten.
const ROOM: usize = u8::MAX as usize + 65;

/// By value: four digits, one to a byte, with the first in the lowest.
static FOUR_DIGITS: [u32; 10_000] = {
    let mut table = [0; 10_000];
    let mut value = 1;
    while value < table.len() {
        table[value] = table[value / 10] >> 8 | (value as u32 % 10) << 24;
        value += 1;
    }
    table
};

/// The same for a value of up to eight digits.
#[inline(always)]
fn digits(value: u32) -> u64 {
    let four = |value: u32| u64::from(FOUR_DIGITS[value as usize]);
    four(value / 10_000) | four(value % 10_000) << 32
}

#[inline(always)]
fn characters(digits: u64) -> [u8; 8] {
    (digits | u64::from_le_bytes([b'0'; 8])).to_le_bytes()
}

/// A buffer of lines.
#[derive(Debug, Default)]
pub struct Text {
    /// The text, and spare bytes after it.
    bytes: Vec<u8>,
    length: usize,
}

impl Text {
    /// An empty buffer that takes this many bytes before it must grow.
    pub fn with_capacity(bytes: usize) -> Self {
        let bytes = vec![0; bytes + ROOM];
        Self { bytes, length: 0 }
    }

    /// Appends what `write` makes, which must be at most 255 bytes.
    #[inline(always)]
    pub fn line(&mut self, write: impl FnOnce(&mut Line<'_>)) {
        if self.bytes.len() < self.length + ROOM {
            self.grow();
        }
        let bytes = &mut self.bytes[self.length..].as_chunks_mut().0[0];
        let mut line = Line { bytes, length: 0 };
        write(&mut line);
        self.length += usize::from(line.length);
    }

    /// Empties the buffer.
    pub fn clear(&mut self) {
        self.length = 0;
    }

    #[cold]
    fn grow(&mut self) {
        self.bytes.resize(2 * self.length + ROOM, 0);
    }
}

impl Deref for Text {
    type Target = [u8];

    fn deref(&self) -> &[u8] {
        &self.bytes[..self.length]
    }
}

/// A line in the making. Its length is a byte, so no write needs a bounds check. Widths may be
/// up to 16.
#[derive(Debug)]
pub struct Line<'a> {
    bytes: &'a mut [u8; ROOM],
    length: u8,
}

impl Line<'_> {
    /// `%s`
    #[inline(always)]
    pub fn put(&mut self, text: impl AsRef<[u8]>) -> &mut Self {
        self.put_first(text.as_ref(), text.as_ref().len())
    }

    /// `%*llu`
    #[inline(always)]
    pub fn unsigned(&mut self, value: impl Into<u64>, width: usize) -> &mut Self {
        self.number(false, value.into(), width)
    }

    /// `%-*llu`
    #[inline(always)]
    pub(crate) fn unsigned_left(&mut self, value: impl Into<u64>, width: usize) -> &mut Self {
        let start = self.length;
        let used = self.unsigned(value, 0).length - start;
        self.pad(width, used.into())
    }

    /// `%*lld`
    #[inline(always)]
    pub fn signed(&mut self, value: i64, width: usize) -> &mut Self {
        self.number(value < 0, value.unsigned_abs(), width)
    }

    /// `%*.2f` of nanoseconds in milliseconds. `as_double` is that conversion, whose rounding
    /// error decides the values halfway between two results.
    #[inline(always)]
    pub fn millis(&mut self, nanos: i128, width: usize, as_double: fn(f64) -> f64) -> &mut Self {
        /// Below this, a double's error is less than half a nanosecond.
        const EXACT: u128 = 1 << 50;
        let size = nanos.unsigned_abs();
        if size >= EXACT || size as u64 % 10_000 == 5_000 {
            return self.put(rare_double(as_double(nanos as f64), width));
        }
        let hundredths = (size as u64 + 5_000) / 10_000;
        let [.., tens, ones] = characters(digits((hundredths % 100) as u32));
        self.number(nanos < 0, hundredths / 100, width.saturating_sub(3))
            .put([b'.', tens, ones])
    }

    /// Writes all of `bytes` and keeps `count` of them: a copy of fixed size is one instruction.
    #[inline(always)]
    fn put_first(&mut self, bytes: &[u8], count: usize) -> &mut Self {
        self.bytes[usize::from(self.length)..][..bytes.len()].copy_from_slice(bytes);
        self.length += count as u8;
        self
    }

    #[inline(always)]
    fn pad(&mut self, width: usize, used: usize) -> &mut Self {
        match width {
            0 => self,
            _ => self.put_first(&[b' '; 16], width.saturating_sub(used)),
        }
    }

    #[inline(always)]
    fn number(&mut self, negative: bool, size: u64, width: usize) -> &mut Self {
        let last_eight = |value: u64| characters(digits((value % EIGHT_DIGITS) as u32));
        if size < EIGHT_DIGITS {
            self.leading(negative, size, width, 0)
        } else if size < EIGHT_DIGITS.pow(2) {
            self.leading(negative, size / EIGHT_DIGITS, width, 8)
                .put(last_eight(size))
        } else {
            self.leading(negative, size / EIGHT_DIGITS.pow(2), width, 16);
            self.put(last_eight(size / EIGHT_DIGITS))
                .put(last_eight(size))
        }
    }

    /// The padding, the sign and the first digits of a number that has `more` after them.
    #[inline(always)]
    fn leading(&mut self, negative: bool, value: u64, width: usize, more: usize) -> &mut Self {
        let digits = digits(value as u32);
        let zeros = (digits | 1 << 56).trailing_zeros() as usize / 8;
        self.pad(width, usize::from(negative) + 8 - zeros + more);
        if negative {
            self.put("-");
        }
        self.put_first(&characters(digits >> (8 * zeros)), 8 - zeros)
    }
}

#[cold]
fn rare_double(value: f64, width: usize) -> String {
    format!("{value:width$.2}")
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn numbers_of_every_length_match_the_standard_formatter() {
        let mut random = fastrand::Rng::with_seed(1);
        let edges = (0..20).flat_map(|power| [10_u64.pow(power) - 1, 10_u64.pow(power)]);
        let halves = (0..2000).map(|hundredths| hundredths * 10_000 + 5_000);
        let others: Vec<_> = (0..20_000).map(|i| random.u64(..) >> (i % 64)).collect();
        for value in edges.chain(halves).chain(others) {
            let (width, signed) = (random.usize(..17), (value as i64).wrapping_neg());
            let mut text = Text::default();
            text.line(|line| {
                line.unsigned(value, width).unsigned_left(value, width);
                line.signed(signed, width);
                line.millis(value.into(), width, |nanos| nanos / 1e6);
                line.millis(signed.into(), width, |nanos| nanos * 1e-6);
            });
            let (divided, scaled) = (value as f64 / 1e6, signed as f64 * 1e-6);
            assert_eq!(
                String::from_utf8(text.to_vec()).unwrap(),
                format!("{value:width$}{value:<width$}{signed:width$}{divided:width$.2}{scaled:width$.2}")
            );
        }
    }
}
