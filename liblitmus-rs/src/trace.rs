//! The devices from which schedule and overhead records are read.
//!
//! An event that is enabled on one device fires on every CPU, but a buffer exists only while its
//! device is open. So open all devices first, and then enable events.

use crate::sys::{self, TraceRequest};
use crate::text_file::read_parsed;
use crate::{Error, Result};
use litmus_abi::paths;
use std::fs::File;
use std::io;
use std::os::fd::{AsFd, BorrowedFd};
use std::path::Path;

/// An open trace device.
///
/// A read gives whole records, and so nothing if it has no room for one. With no record ready it
/// waits while events are enabled on this device, and otherwise reports the end of the file. The
/// descriptor can be polled.
#[derive(Debug)]
pub struct Device(File);

/// A buffer's figures, in records.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Counts {
    /// How many fit.
    pub capacity: u64,
    /// How many went into it.
    pub written: u64,
    /// How many were dropped because it was full.
    pub lost: u64,
}

impl Device {
    /// Opens a device such as `/dev/litmus/sched_trace0`. This needs root.
    pub fn open(path: impl AsRef<Path>) -> Result<Self> {
        let file = File::options().read(true).write(true).open(&path);
        file.map(Self)
            .map_err(|error| Error::on_file("open", path, &error))
    }

    /// Starts the event with this ID.
    pub fn enable(&self, id: u32) -> Result<()> {
        sys::trace_request(self.as_fd(), TraceRequest::Enable, id)
            .map_err(|errno| Error::new(format!("enable event {id}"), errno))
    }

    /// Undoes one [`enable`](Self::enable).
    pub fn disable(&self, id: u32) -> Result<()> {
        sys::trace_request(self.as_fd(), TraceRequest::Disable, id)
            .map_err(|errno| Error::new(format!("disable event {id}"), errno))
    }

    /// On a message device, measures the cycle-counter offsets from the calling thread's CPU to
    /// the others. With `log`, the kernel logs them.
    pub fn calibrate(&self, log: bool) -> Result<()> {
        sys::trace_request(self.as_fd(), TraceRequest::Calibrate, log.into())
            .map_err(|errno| Error::new("calibrate the cycle counters", errno))
    }

    /// The figures since the device was opened by its first user.
    pub fn counts(&self) -> Result<Counts> {
        let counts = sys::trace_counts(self.as_fd())
            .map_err(|errno| Error::new("read the buffer's counts", errno))?;
        Ok(Counts {
            capacity: counts.capacity,
            written: counts.written,
            lost: counts.lost,
        })
    }
}

/// Takes a file that was opened in some other way, such as with `O_NONBLOCK`.
impl From<File> for Device {
    fn from(file: File) -> Self {
        Self(file)
    }
}

impl io::Read for Device {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        self.0.read(buffer)
    }

    /// The provided method may offer less room than a record needs, which looks like the end.
    fn read_to_end(&mut self, records: &mut Vec<u8>) -> io::Result<usize> {
        let (before, mut chunk) = (records.len(), [0; 4096]);
        loop {
            match self.read(&mut chunk) {
                Ok(0) => return Ok(records.len() - before),
                Ok(length) => records.extend_from_slice(&chunk[..length]),
                Err(error) if error.kind() == io::ErrorKind::Interrupted => {}
                Err(error) => return Err(error),
            }
        }
    }
}

impl AsFd for Device {
    fn as_fd(&self) -> BorrowedFd<'_> {
        self.0.as_fd()
    }
}

/// The name and figures of every trace device, without opening any.
pub fn buffers() -> Result<Vec<(String, Counts)>> {
    read_parsed(paths::TRACE_BUFFERS, |text| {
        text.lines().skip(1).map(parse_buffer).collect()
    })
}

fn parse_buffer(line: &str) -> Option<(String, Counts)> {
    let mut fields = line.split_whitespace();
    let name = fields.next()?.to_owned();
    let counts = Counts {
        capacity: fields.next()?.parse().ok()?,
        written: fields.next()?.parse().ok()?,
        lost: fields.next()?.parse().ok()?,
    };
    Some((name, counts))
}
