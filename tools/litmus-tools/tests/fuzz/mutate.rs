//! Small changes to a file. Most keep to its shape, so that they get past a reader's first checks.

use std::ops::Range;

use fastrand::Rng;

#[derive(Clone, Copy, PartialEq)]
pub enum Shape {
    Text,
    /// Of this many bytes each.
    Records(usize),
    Bytes,
}

/// In bytes. Repeats of repeats of a stretched word would fill the fuzzer's own memory.
const MOST_REPEATED: usize = 32 << 20;
const NUMBERS: &str = "0 1 2 -1 255 256 511 65535 65536 2147483648 4294967295 4294967296 \
    999999999999 31622400 31622400000000000 4611686018427387904 9223372036854775807 \
    9223372036854775808 18446744073 18446744073709551615 18446744073709551616 0.000000001 1e308 nan";
const ODDITIES: [&str; 20] = [
    "\0",
    "\r",
    "\n",
    "\t",
    " ",
    "\"",
    "'",
    "\\",
    "\u{feff}",
    "µ",
    "\u{1f980}",
    "\x1b[2J",
    "[",
    "{",
    "(",
    "- ",
    "a.",
    "*",
    "&a ",
    "null",
];

/// `donor` is a good file of the same shape.
pub fn mutate(bytes: &mut Vec<u8>, shape: Shape, donor: &[u8], random: &mut Rng) {
    let done = match shape {
        _ if random.u8(..10) == 0 => None,
        Shape::Text => text(bytes, donor, random),
        Shape::Records(size) => records(bytes, size, donor, random),
        Shape::Bytes => None,
    };
    done.or_else(|| raw(bytes, donor, random));
}

fn raw(bytes: &mut Vec<u8>, donor: &[u8], random: &mut Rng) -> Option<()> {
    let at = random.choice(0..bytes.len())?;
    let span = at..bytes.len().min(at + (1 << random.u8(..4)));
    match random.u8(..8) {
        0 => bytes.truncate(at),
        1 => drop(bytes.drain(span)),
        2 => drop(bytes.splice(at.., donor[random.usize(..=donor.len())..].to_vec())),
        3 | 4 => bytes[at] ^= 1 << random.u8(..8),
        _ => change_number(&mut bytes[span], random),
    }
    Some(())
}

/// Takes up to eight bytes as a little-endian number, and moves it a little, far, or to an edge.
fn change_number(field: &mut [u8], random: &mut Rng) {
    let old = (field.iter()).rfold(0, |word, &byte| word << 8 | u64::from(byte));
    let most = u64::MAX >> (64 - 8 * field.len());
    let step = random.u64(..) >> random.u8(..64);
    let new = match random.u8(..8) {
        0 => 0,
        1 => most - random.u64(..2),
        2 => most / 2 + random.u64(..2),
        3 => old.wrapping_add(step),
        4 => old.wrapping_sub(step),
        5 => old.wrapping_add(random.u64(..5)).wrapping_sub(2),
        6 => random.u64(..14),
        _ => step,
    };
    field.copy_from_slice(&new.to_le_bytes()[..field.len()]);
}

fn records(bytes: &mut Vec<u8>, size: usize, donor: &[u8], random: &mut Rng) -> Option<()> {
    let pieces = |bytes: &[u8]| -> Vec<_> {
        let starts = (0..bytes.len() / size).map(|it| it * size);
        starts.map(|start| start..start + size).collect()
    };
    let (own, given) = (pieces(bytes), pieces(donor));
    if random.u8(..4) == 0 {
        return rearrange(bytes, &own, donor, &given, random);
    }
    let (record, other) = (random.choice(&own)?.start, random.choice(&own)?.start);
    let width = [1, 1, 2, 4, 8, 8][random.usize(..6)];
    let at = random.usize(..size / width) * width;
    let field = |record: usize| record + at..record + at + width;
    match random.u8(..4) {
        0 => bytes.copy_within(field(other), field(record).start),
        // The same in each later record of this type.
        1 => {
            change_number(&mut bytes[field(record)], random);
            for later in (record..bytes.len() - size).step_by(size) {
                if bytes[later] == bytes[record] {
                    bytes.copy_within(field(record), field(later).start);
                }
            }
        }
        _ => change_number(&mut bytes[field(record)], random),
    }
    Some(())
}

/// Drops, repeats, moves or replaces one of the `own` pieces, which are records, lines or words.
fn rearrange(
    bytes: &mut Vec<u8>,
    own: &[Range<usize>],
    donor: &[u8],
    given: &[Range<usize>],
    random: &mut Rng,
) -> Option<()> {
    let (piece, other) = (random.choice(own)?.clone(), random.choice(own)?.clone());
    let new = match random.u8(..6) {
        0 => Vec::new(),
        1 => {
            let times = [2, 2, 2, 300][random.usize(..4)];
            bytes[piece.clone()].repeat(times.min(MOST_REPEATED.div_ceil(piece.len())))
        }
        2 => [&bytes[other], &bytes[piece.clone()]].concat(),
        3 => bytes[other].to_vec(),
        _ => donor[random.choice(given)?.clone()].to_vec(),
    };
    bytes.splice(piece, new);
    Some(())
}

/// The longest stretches of such bytes.
fn runs(bytes: &[u8], is_in: fn(&u8) -> bool) -> Vec<Range<usize>> {
    let mut end = 0;
    let all = bytes.chunk_by(|a, b| is_in(a) == is_in(b)).map(|run| {
        end += run.len();
        end - run.len()..end
    });
    all.filter(|run| is_in(&bytes[run.start])).collect()
}

fn text(bytes: &mut Vec<u8>, donor: &[u8], random: &mut Rng) -> Option<()> {
    let lines = |bytes: &[u8]| -> Vec<_> {
        let lines = runs(bytes, |&byte| byte != b'\n').into_iter();
        lines
            .map(|it| it.start..bytes.len().min(it.end + 1))
            .collect()
    };
    let words = |bytes: &[u8]| runs(bytes, |&byte| byte.is_ascii_alphabetic() || byte == b'_');
    match random.u8(..11) {
        10 => {
            // Past any length of 16 bits.
            let at = random.choice(&words(bytes))?.end;
            bytes.splice(at..at, [b'x'; 70_000]);
        }
        0 | 1 => rearrange(bytes, &lines(&bytes.clone()), donor, &lines(donor), random)?,
        2 | 3 => rearrange(bytes, &words(&bytes.clone()), donor, &words(donor), random)?,
        4 => {
            let (at, times) = (random.usize(..=bytes.len()), [1, 1, 1, 20_000]);
            let oddity = random.choice(ODDITIES)?.repeat(random.choice(times)?);
            bytes.splice(at..at, oddity.into_bytes());
        }
        choice => {
            let numbers = runs(bytes, u8::is_ascii_digit);
            let old = random.choice(&numbers)?.clone();
            let new = match choice {
                5 => bytes[random.choice(&numbers)?.clone()].to_vec(),
                6 => (random.u64(..) >> random.u8(..64)).to_string().into(),
                _ => (random.choice(NUMBERS.split(' ').collect::<Vec<_>>())?).into(),
            };
            bytes.splice(old, new);
        }
    }
    Some(())
}
