//! Decompresses a stream.

use std::io::{self, BufRead, BufReader, Read};

use flate2::bufread::MultiGzDecoder;
use ruzstd::decoding::errors::{FrameDecoderError, ReadFrameHeaderError};
use ruzstd::decoding::{BlockDecodingStrategy, FrameDecoder};

const BUFFER: usize = 1 << 16;

/// How a stream is compressed.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub enum Packing {
    /// Any number of gzip members.
    Gzip,
    /// Any number of zstd frames.
    Zstd,
}

impl Packing {
    /// That of a stream that begins with `head`, if it is compressed.
    pub fn of(head: &[u8]) -> Option<Self> {
        match head {
            [0x1f, 0x8b, 8, ..] => Some(Self::Gzip),
            // The second is a skippable frame, with which `pzstd` begins.
            [0x28, 0xb5, 0x2f, 0xfd, ..] | [0x50..=0x5f, 0x2a, 0x4d, 0x18, ..] => Some(Self::Zstd),
            _ => None,
        }
    }

    /// The content of `stream`. It ends with [`io::ErrorKind::UnexpectedEof`] if that stops short.
    pub fn unpack<'a>(self, stream: impl Read + 'a) -> Box<dyn Read + 'a> {
        let stream = BufReader::with_capacity(BUFFER, stream);
        match self {
            Self::Gzip => Box::new(MultiGzDecoder::new(stream)),
            Self::Zstd => Box::new(Frames {
                stream,
                frame: None,
            }),
        }
    }
}

/// The frames of a zstd stream, one after the other.
struct Frames<R> {
    stream: R,
    /// None between two frames.
    frame: Option<FrameDecoder>,
}

impl<R: BufRead> Frames<R> {
    fn begin_frame(&mut self) -> io::Result<()> {
        let mut frame = FrameDecoder::new();
        match frame.init(&mut self.stream) {
            Ok(()) => self.frame = Some(frame),
            Err(FrameDecoderError::ReadFrameHeaderError(ReadFrameHeaderError::SkipFrame {
                length,
                ..
            })) => {
                io::copy(&mut (&mut self.stream).take(length.into()), &mut io::sink())?;
            }
            Err(cause) => return Err(self.damage(cause)),
        }
        Ok(())
    }

    /// The decoder does not tell an early end from other damage.
    fn damage(&mut self, cause: FrameDecoderError) -> io::Error {
        match self.stream.fill_buf() {
            Ok([]) => io::ErrorKind::UnexpectedEof.into(),
            _ => io::Error::other(cause),
        }
    }
}

impl<R: BufRead> Read for Frames<R> {
    fn read(&mut self, bytes: &mut [u8]) -> io::Result<usize> {
        loop {
            let Some(frame) = &mut self.frame else {
                if self.stream.fill_buf()?.is_empty() {
                    return Ok(0);
                }
                self.begin_frame()?;
                continue;
            };
            if frame.can_collect() > 0 {
                return frame.read(bytes);
            }
            if frame.is_finished() {
                let stated = frame.get_checksum_from_data();
                if stated.is_some() && stated != frame.get_calculated_checksum() {
                    return Err(io::Error::other("its checksum is wrong"));
                }
                self.frame = None;
            } else {
                let decoded =
                    frame.decode_blocks(&mut self.stream, BlockDecodingStrategy::UptoBlocks(1));
                decoded.map_err(|cause| self.damage(cause))?;
            }
        }
    }
}
