//! Copies a stream to disk, decompressing it on the way.

use std::io::{self, Read};
use std::path::Path;

use crate::packing::Packing;
use crate::spill::Spill;
use crate::{Error, Result};

const BUFFER: usize = 1 << 16;

/// The content of `stream`, and whether its compressed form stopped short.
pub fn copy(path: &Path, stream: impl Read, packing: Option<Packing>) -> Result<(Spill, bool)> {
    let mut content: Box<dyn Read + '_> = match packing {
        Some(packing) => packing.unpack(stream),
        None => Box::new(stream),
    };
    let (mut copy, mut bytes) = (Spill::default(), vec![0; BUFFER]);
    loop {
        match content.read(&mut bytes) {
            Ok(0) => return Ok((copy, false)),
            Ok(count) => drop(copy.append(&bytes[..count])?),
            Err(cause) if cause.kind() == io::ErrorKind::Interrupted => {}
            Err(cause) if packing.is_none() => return Err(Error::io(path)(cause)),
            Err(cause) if cause.kind() == io::ErrorKind::UnexpectedEof && copy.size() > 0 => {
                return Ok((copy, true));
            }
            Err(cause) => {
                let problem = format!("it is compressed, and damaged: {cause}");
                return Err(Error::content(path, problem));
            }
        }
    }
}
