//! Text files as editors save them.

use std::fs::File;
use std::io::{self, Read};
use std::path::Path;

/// Why some bytes are not text.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) struct NotText {
    /// The line of the first bad byte.
    pub line: usize,
}

impl std::fmt::Display for NotText {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.write_str("the text is neither UTF-8 nor UTF-16; save it as UTF-8")
    }
}

impl std::error::Error for NotText {}

/// The content of a file or a pipe, which is read no further than `mebibytes`.
pub(crate) fn read_bytes(path: &Path, mebibytes: u64) -> io::Result<Vec<u8>> {
    let (mut bytes, most) = (Vec::new(), mebibytes << 20);
    match File::open(path)?.take(most + 1).read_to_end(&mut bytes)? {
        size if size as u64 <= most => Ok(bytes),
        _ => Err(io::Error::other(format!(
            "such a file has at most {mebibytes} MiB"
        ))),
    }
}

/// Reads a file or a pipe of up to `mebibytes`, in UTF-8 or UTF-16, and ends every line with `\n`.
/// An error names the file.
pub fn read(path: &Path, mebibytes: u64) -> io::Result<String> {
    let place = path.display();
    let bytes = read_bytes(path, mebibytes)
        .map_err(|error| io::Error::new(error.kind(), format!("cannot read {place}: {error}")))?;
    decode(&bytes).map_err(|error| io::Error::other(format!("{place}:{}: {error}", error.line)))
}

/// Decodes UTF-8 or UTF-16, drops the byte-order mark, and ends every line with `\n`.
///
/// UTF-16 without a mark is known by the zero byte in its first, ASCII, character.
pub(crate) fn decode(bytes: &[u8]) -> Result<String, NotText> {
    let text = match bytes {
        [0xff, 0xfe, ..] | [1..=0x7f, 0, ..] => utf16(bytes, u16::from_le_bytes)?,
        [0xfe, 0xff, ..] | [0, 1..=0x7f, ..] => utf16(bytes, u16::from_be_bytes)?,
        _ => match std::str::from_utf8(bytes) {
            Ok(text) => text.to_owned(),
            Err(error) => {
                return Err(after(&String::from_utf8_lossy(
                    &bytes[..error.valid_up_to()],
                )))
            }
        },
    };
    let text = text.trim_start_matches('\u{feff}');
    Ok(text.replace("\r\n", "\n").replace('\r', "\n"))
}

fn utf16(bytes: &[u8], unit: fn([u8; 2]) -> u16) -> Result<String, NotText> {
    let units = bytes.chunks_exact(2).map(|pair| unit([pair[0], pair[1]]));
    let mut text = String::new();
    for character in char::decode_utf16(units) {
        text.push(character.map_err(|_| after(&text))?);
    }
    match bytes.len() % 2 {
        0 => Ok(text),
        _ => Err(after(&text)),
    }
}

fn after(good: &str) -> NotText {
    let line = good.matches('\n').count() + 1;
    NotText { line }
}

/// Help for a line in which a word processor or a web page has put a look-alike of plain text.
pub fn look_alike(line: &str) -> Option<&'static str> {
    match line.contains(['“', '”', '„', '‘', '’']) {
        true => Some("the line has typographic quotes; use straight ones"),
        false => (line.contains('\u{a0}'))
            .then_some("the line has a no-break space; use an ordinary one"),
    }
}

/// The candidate that `word` is most likely a misspelling of, if any is close.
pub fn nearest<'a>(word: &str, candidates: impl IntoIterator<Item = &'a str>) -> Option<&'a str> {
    let word: String = word.to_lowercase().chars().take(64).collect();
    let distance = |candidate: &str| strsim::osa_distance(&word, &candidate.to_lowercase());
    let best = candidates
        .into_iter()
        .min_by_key(|candidate| distance(candidate))?;
    (distance(best) <= best.len().div_ceil(3)).then_some(best)
}
