//! Reads a file of overhead records piece by piece, with a view past the piece's ends.

use std::ops::Range;
use std::path::Path;
use std::sync::Arc;

use super::layout::{self, Layout};
use super::stamp::{Raw, Stamp};
use crate::input::Input;
use crate::{parallel, ByteOrder, Error, Result};

/// The records of a piece. They stay in the CPU's cache while it is worked on.
const PIECE: usize = 16 * 1024;
/// The records that are searched for starts at a time.
pub(super) const STRETCH: usize = 256;
/// The records that are fetched at a time from outside the piece.
const GLIMPSE: usize = 256;
/// The records from each end of a file that decide its layout.
const SAMPLE: usize = 4096;

/// The overhead records of one buffer.
#[derive(Clone, Debug)]
pub struct OverheadFile {
    input: Arc<Input>,
    order: ByteOrder,
    layout: Layout,
}

impl OverheadFile {
    /// Detects what is not given from all the files together.
    pub(crate) fn all(
        inputs: Vec<Arc<Input>>,
        order: Option<ByteOrder>,
        layout: Option<Layout>,
    ) -> Result<Vec<Self>> {
        let (mut sample, mut records) = (Vec::new(), Vec::new());
        for input in &inputs {
            let count = input.size / size_of::<Raw>() as u64;
            let tail = count.saturating_sub(SAMPLE as u64).max(SAMPLE as u64);
            for first in [0, tail] {
                input.records(first, SAMPLE, &mut records)?;
                sample.extend_from_slice(&records);
            }
        }
        let order = order.unwrap_or_else(|| layout::byte_order(&sample));
        let layout = layout.unwrap_or_else(|| Layout::detect(&sample, order));
        let file = |input| Self {
            input,
            order,
            layout,
        };
        Ok(inputs.into_iter().map(file).collect())
    }

    /// The path as it was given.
    pub fn path(&self) -> &Path {
        &self.input.path
    }

    /// Whether it is a regular file and not compressed.
    pub fn is_plain_file(&self) -> bool {
        self.input.is_plain_file()
    }

    /// The layout, as given or detected.
    pub fn layout(&self) -> Layout {
        self.layout
    }

    /// The byte order, as given or detected.
    pub fn byte_order(&self) -> ByteOrder {
        self.order
    }

    /// How many whole records it holds.
    pub fn records(&self) -> u64 {
        self.input.size / size_of::<Raw>() as u64
    }

    /// The bytes of a last record that is cut off.
    pub fn remainder(&self) -> Result<Vec<u8>> {
        let whole = self.records() * size_of::<Raw>() as u64;
        let mut bytes = vec![0; (self.input.size - whole) as usize];
        self.input.read(whole, &mut bytes)?;
        Ok(bytes)
    }

    /// A reader with no piece loaded, which can fetch any record.
    pub(super) fn reader(&self) -> Reader<'_> {
        Reader {
            file: self,
            time_mask: self.layout.time_mask(),
            first: 0,
            piece: Vec::new(),
            glimpse_first: 0,
            glimpse: Vec::new(),
            failure: None,
        }
    }

    /// Runs `work` on each piece of the file, on several cores, and gives `take` the results in
    /// the order of the file.
    pub fn scan<T: Send, E: From<Error> + Send>(
        &self,
        work: impl Fn(&mut Reader<'_>) -> T + Sync,
        take: impl FnMut(T) -> std::result::Result<(), E>,
    ) -> std::result::Result<(), E> {
        let worker = || {
            let (mut reader, work) = (self.reader(), &work);
            move |piece: usize| {
                reader.load(piece)?;
                let result = work(&mut reader);
                reader.check()?;
                Ok(result)
            }
        };
        parallel::in_order(self.pieces(), worker, take)
    }

    /// The index of the first record of an event.
    pub fn find(&self, event: u8) -> Result<Option<u64>> {
        let mut reader = self.reader();
        for piece in 0..self.pieces() {
            reader.load(piece)?;
            if let Some(offset) = reader.stamps().position(|stamp| stamp.event() == event) {
                return Ok(Some(reader.first + offset as u64));
            }
        }
        Ok(None)
    }

    /// The events present, in order of first appearance.
    pub fn events(&self) -> Result<Vec<u8>> {
        fn distinct(events: impl Iterator<Item = u8>) -> Vec<u8> {
            let mut seen = [false; 256];
            let is_new = |&id: &u8| !std::mem::replace(&mut seen[usize::from(id)], true);
            events.filter(is_new).collect()
        }
        let mut all = Vec::new();
        self.scan(
            |piece| distinct(piece.stamps().map(|stamp| stamp.event())),
            |events| {
                all = distinct(all.iter().copied().chain(events));
                Ok::<_, Error>(())
            },
        )?;
        Ok(all)
    }

    /// All whole records as they lie in the file, for a tool that rewrites it.
    pub fn raw_records(&self) -> Result<Vec<Raw>> {
        let mut records = Vec::new();
        self.input.records(0, usize::MAX, &mut records)?;
        Ok(records)
    }

    /// What one of the [`raw_records`](Self::raw_records) says.
    #[inline]
    pub fn decode(&self, raw: Raw) -> Stamp {
        let mut raw = self.little_endian(raw);
        self.layout.modernize(&mut raw);
        Stamp::new(&raw, self.layout.time_mask())
    }

    /// One of them as a little-endian kernel of the same age would have written it.
    #[inline]
    pub fn little_endian(&self, mut raw: Raw) -> Raw {
        if self.order == ByteOrder::Big {
            self.layout.swap(&mut raw);
        }
        raw
    }

    fn pieces(&self) -> usize {
        self.records().div_ceil(PIECE as u64) as usize
    }

    fn read(&self, first: u64, most: usize, records: &mut Vec<Raw>) -> Result<()> {
        self.input.records(first, most, records)?;
        if self.order == ByteOrder::Big {
            records.iter_mut().for_each(|raw| self.layout.swap(raw));
        }
        if self.layout != Layout::Current {
            records.iter_mut().for_each(|r| self.layout.modernize(r));
        }
        Ok(())
    }
}

/// One piece of a file in memory, and slower access to the rest.
#[derive(Debug)]
pub struct Reader<'a> {
    file: &'a OverheadFile,
    time_mask: u64,
    first: u64,
    piece: Vec<Raw>,
    glimpse_first: u64,
    glimpse: Vec<Raw>,
    failure: Option<Error>,
}

impl Reader<'_> {
    /// The indices of the piece's records.
    #[inline]
    pub fn range(&self) -> Range<u64> {
        self.first..self.first + self.piece.len() as u64
    }

    /// The piece's records.
    #[inline]
    pub fn stamps(&self) -> impl Iterator<Item = Stamp> + '_ {
        self.piece.iter().map(|raw| Stamp::new(raw, self.time_mask))
    }

    /// Any record of the file. A failed read looks like the end, and then fails the
    /// [`scan`](OverheadFile::scan).
    #[inline(always)]
    pub fn get(&mut self, index: u64) -> Option<Stamp> {
        let time_mask = self.time_mask;
        let offset = index.wrapping_sub(self.first) as usize;
        let raw = match offset < self.piece.len() {
            true => &self.piece[offset],
            false => self.get_outside(index)?,
        };
        Some(Stamp::new(raw, time_mask))
    }

    /// Reports a read that has failed.
    pub(super) fn check(&mut self) -> Result<()> {
        self.failure.take().map_or(Ok(()), Err)
    }

    /// Lists the records of an event among [`STRETCH`] from the piece's record `index` on, by
    /// their distance from it. Where they lie cannot be predicted, so this does not branch.
    #[inline]
    pub(super) fn places_of<'p>(
        &self,
        event: u8,
        index: u64,
        places: &'p mut [u8; STRETCH],
    ) -> &'p [u8] {
        let rest = self
            .piece
            .get((index - self.first) as usize..)
            .unwrap_or_default();
        let mut count = 0;
        for (distance, raw) in rest[..rest.len().min(STRETCH)].iter().enumerate() {
            places[count % STRETCH] = distance as u8;
            count += usize::from(raw[13] == event);
        }
        &places[..count]
    }

    fn load(&mut self, piece: usize) -> Result<()> {
        self.first = (piece * PIECE) as u64;
        self.file.read(self.first, PIECE, &mut self.piece)
    }

    #[cold]
    fn get_outside(&mut self, index: u64) -> Option<&Raw> {
        if index >= self.file.records() {
            return None;
        }
        let first = index - index % GLIMPSE as u64;
        if first != self.glimpse_first || self.glimpse.is_empty() {
            self.glimpse_first = first;
            if let Err(error) = self.file.read(first, GLIMPSE, &mut self.glimpse) {
                self.failure = Some(error);
                self.glimpse.clear();
            }
        }
        self.glimpse.get((index - first) as usize)
    }
}
