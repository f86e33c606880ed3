//! Opens a file or a pipe as plain bytes: decompressed, and in UTF-8 if it is text.

use std::fs::File;
use std::io::{self, BufRead, Cursor, Read};
use std::path::Path;

use litmus_trace::packing::Packing;

use crate::{Error, Result};

/// How much of a stream decides what it is.
const HEAD: u64 = 96 << 10;

pub(crate) struct Stream {
    /// Its first bytes.
    pub head: Vec<u8>,
    pub rest: Box<dyn Read>,
    /// Whether these are the bytes of a regular file, which others can open too.
    pub is_plain_file: bool,
}

impl Stream {
    /// `-` is standard input.
    pub fn open(path: &Path) -> Result<Self> {
        let open = || {
            if path == Path::new("-") {
                return Self::of(io::stdin())?.unpacked();
            }
            let file = File::open(path)?;
            let is_plain_file = file.metadata()?.is_file();
            let stream = Self {
                is_plain_file,
                ..Self::of(file)?
            };
            stream.unpacked()
        };
        open().map_err(Error::io(path))
    }

    pub fn of(mut reader: impl Read + 'static) -> io::Result<Self> {
        let mut head = Vec::new();
        let outcome = reader.by_ref().take(HEAD).read_to_end(&mut head);
        let rest: Box<dyn Read> = match outcome {
            Ok(_) => Box::new(reader),
            Err(cause) if cause.kind() == io::ErrorKind::UnexpectedEof && !head.is_empty() => {
                Box::new(CutOff)
            }
            Err(cause) => return Err(cause),
        };
        Ok(Self {
            head,
            rest,
            is_plain_file: false,
        })
    }

    /// All its bytes.
    pub fn into_reader(self) -> Box<dyn Read> {
        Box::new(Cursor::new(self.head).chain(self.rest))
    }

    fn unpacked(self) -> io::Result<Self> {
        match Packing::of(&self.head) {
            Some(packing) => Self::of(packing.unpack(self.into_reader()))?.decoded(),
            None => self.decoded(),
        }
    }

    fn decoded(mut self) -> io::Result<Self> {
        let text = b'\t'..=b'~';
        let unit = match self.head[..] {
            [0xff, 0xfe, ..] => u16::from_le_bytes,
            [0xfe, 0xff, ..] => u16::from_be_bytes,
            // A schedule record may begin likewise, but does not go on so.
            [a, 0, b, 0, c, 0, d, 0, ..] if [a, b, c, d].iter().all(|it| text.contains(it)) => {
                u16::from_le_bytes
            }
            [0, a, 0, b, 0, c, 0, d, ..] if [a, b, c, d].iter().all(|it| text.contains(it)) => {
                u16::from_be_bytes
            }
            [0xef, 0xbb, 0xbf, ..] => {
                self.head.drain(..3);
                return Ok(self);
            }
            _ => return Ok(self),
        };
        let utf16 = Utf16 {
            reader: self.into_reader(),
            unit,
            text: Cursor::default(),
        };
        let mut stream = Self::of(utf16)?;
        if stream.head.starts_with("\u{feff}".as_bytes()) {
            stream.head.drain(..3);
        }
        Ok(stream)
    }
}

/// The rest of a compressed stream that has stopped short within its head.
struct CutOff;

impl Read for CutOff {
    fn read(&mut self, _: &mut [u8]) -> io::Result<usize> {
        Err(io::ErrorKind::UnexpectedEof.into())
    }
}

/// What a redirection writes on Windows, as UTF-8.
struct Utf16 {
    reader: Box<dyn Read>,
    unit: fn([u8; 2]) -> u16,
    text: Cursor<Vec<u8>>,
}

impl Read for Utf16 {
    fn read(&mut self, bytes: &mut [u8]) -> io::Result<usize> {
        if self.text.fill_buf()?.is_empty() {
            let mut raw = Vec::new();
            self.reader.by_ref().take(HEAD).read_to_end(&mut raw)?;
            let last = raw.last_chunk().map(|&pair| (self.unit)(pair));
            if last.is_some_and(|unit| (0xd800..0xdc00).contains(&unit)) {
                self.reader.by_ref().take(2).read_to_end(&mut raw)?;
            }
            let units: Vec<_> = raw.as_chunks().0.iter().copied().map(self.unit).collect();
            self.text = Cursor::new(String::from_utf16_lossy(&units).into_bytes());
        }
        self.text.read(bytes)
    }
}
