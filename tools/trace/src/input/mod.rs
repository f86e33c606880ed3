//! Turns a path into bytes that can be read at any offset, and tells what they are.

mod sniff;
mod unpack;

use std::fs::File;
use std::io::{self, Read};
use std::os::unix::fs::FileExt;
use std::path::{Path, PathBuf};
use std::str::FromStr;

pub(crate) use sniff::Content;

use crate::packing::Packing;
use crate::spill::Spill;
use crate::{Error, Result};

/// How much of a file decides what it is: a whole number of records of either format.
const HEAD: usize = 96 * 1024;

/// The two kinds of record.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Format {
    /// sched_trace.
    Schedule,
    /// Feather-Trace.
    Overhead,
}

impl Format {
    pub(crate) fn record_size(self) -> u64 {
        match self {
            Self::Schedule => litmus_abi::sched_trace::Record::SIZE as u64,
            Self::Overhead => litmus_abi::overhead::Record::SIZE as u64,
        }
    }

    pub(crate) fn description(self) -> &'static str {
        match self {
            Self::Schedule => "a schedule trace (sched_trace)",
            Self::Overhead => "an overhead trace (Feather-Trace)",
        }
    }
}

/// The byte order of the traced machine.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum ByteOrder {
    /// Least significant byte first.
    Little,
    /// Most significant byte first, and bit fields from the top bit down.
    Big,
}

impl FromStr for ByteOrder {
    type Err = &'static str;

    fn from_str(name: &str) -> std::result::Result<Self, Self::Err> {
        match name {
            "little" => Ok(Self::Little),
            "big" => Ok(Self::Big),
            _ => Err("expected `little` or `big`"),
        }
    }
}

#[derive(Debug)]
enum Store {
    File(File),
    /// What came from a pipe or a decompressor. Exact order takes two passes over the bytes.
    Copy(Spill),
}

/// The bytes of one file, decompressed. A file that is still growing ends where it did at first.
#[derive(Debug)]
pub(crate) struct Input {
    pub path: PathBuf,
    pub size: u64,
    pub head: Vec<u8>,
    /// Whether its compressed form stopped short.
    pub cut_off: bool,
    store: Store,
}

impl Input {
    /// Opens `path`, or standard input for `-`. A stream that `is_wanted` rejects by its head
    /// is not read further, since it may never end.
    pub fn open(path: &Path, is_wanted: impl Fn(&[u8]) -> bool) -> Result<Self> {
        let blame = Error::io(path);
        let is_stdin = path == Path::new("-");
        let mut file = match is_stdin {
            true => std::os::fd::AsFd::as_fd(&io::stdin())
                .try_clone_to_owned()
                .map(File::from),
            false => File::open(path),
        }
        .map_err(&blame)?;
        let metadata = file.metadata().map_err(&blame)?;
        let mut head = Vec::with_capacity(HEAD);
        let mut start = (&mut file).take(HEAD as u64);
        start.read_to_end(&mut head).map_err(&blame)?;

        let size = metadata.len().max(head.len() as u64);
        // A timestamp may happen to begin like a compressed file.
        let is_trace = matches!(Content::of(&head, size, None), Content::Trace(_));
        let packing = Packing::of(&head).filter(|_| !is_trace);
        let in_place = metadata.is_file() && metadata.len() >= size && !is_stdin;
        let (store, size, cut_off) = if packing.is_none() && in_place {
            (Store::File(file), size, false)
        } else if packing.is_none() && head.len() == HEAD && !is_wanted(&head) {
            let (copy, _) = unpack::copy(path, head.as_slice(), None)?;
            (Store::Copy(copy), HEAD as u64, true)
        } else {
            let (copy, cut_off) = unpack::copy(path, head.as_slice().chain(file), packing)?;
            let size = copy.size();
            head.resize(size.min(HEAD as u64) as usize, 0);
            copy.read(0, &mut head)?;
            (Store::Copy(copy), size, cut_off)
        };
        Ok(Self {
            path: path.to_owned(),
            size,
            head,
            cut_off,
            store,
        })
    }

    /// Whether the bytes are those of a regular file, as they lie on disk.
    pub fn is_plain_file(&self) -> bool {
        matches!(self.store, Store::File(_))
    }

    pub fn read(&self, offset: u64, bytes: &mut [u8]) -> Result<()> {
        match &self.store {
            Store::Copy(copy) => copy.read(offset, bytes),
            Store::File(file) => {
                file.read_exact_at(bytes, offset)
                    .map_err(|cause| match cause.kind() {
                        io::ErrorKind::UnexpectedEof => {
                            Error::content(&self.path, "it shrank while it was being read")
                        }
                        _ => Error::io(&self.path)(cause),
                    })
            }
        }
    }

    /// Replaces `records` with up to `most` whole records, from number `first` on.
    pub fn records<const SIZE: usize>(
        &self,
        first: u64,
        most: usize,
        records: &mut Vec<[u8; SIZE]>,
    ) -> Result<()> {
        let left = (self.size / SIZE as u64).saturating_sub(first);
        records.resize(left.min(most as u64) as usize, [0; SIZE]);
        self.read(first * SIZE as u64, records.as_flattened_mut())
    }

    pub fn crc32(&self) -> Result<u32> {
        let (mut checksum, mut bytes) = (crc32fast::Hasher::new(), Vec::<[u8; 1]>::new());
        for offset in (0..self.size).step_by(HEAD) {
            self.records(offset, HEAD, &mut bytes)?;
            checksum.update(bytes.as_flattened());
        }
        Ok(checksum.finalize())
    }
}

/// The `N` bytes of a record from offset `at`.
#[inline]
pub(crate) fn field<const N: usize>(record: &[u8], at: usize) -> [u8; N] {
    let mut bytes = [0; N];
    bytes.copy_from_slice(&record[at..at + N]);
    bytes
}
