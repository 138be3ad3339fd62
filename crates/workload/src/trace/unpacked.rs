//! The content of a gzip or zstd file, up to a limit.

use std::io::{self, BufRead, BufReader, Read};

use cachebed_units::ByteSize;
use flate2::read::MultiGzDecoder;
use ruzstd::decoding::errors::{FrameDecoderError, ReadFrameHeaderError};
use ruzstd::decoding::{BlockDecodingStrategy, FrameDecoder};

use super::source::Bytes;

/// Any file may unpack to this much, since a made-up log can be very repetitive.
const ALWAYS_ALLOWED: ByteSize = ByteSize::mib(4 << 10);
const HIGHEST_RATIO: u64 = 200;

pub(super) struct Unpacked {
    content: Bytes,
    left: u64,
}

impl Unpacked {
    /// `size` is the file's; a pipe has none, and no limit.
    pub fn gzip(packed: Bytes, size: Option<ByteSize>) -> Self {
        Self::new(MultiGzDecoder::new(packed), size)
    }

    pub fn zstd(packed: Bytes, size: Option<ByteSize>) -> Self {
        Self::new(ZstdFrames { packed: BufReader::new(packed), frame: FrameDecoder::new() }, size)
    }

    fn new(content: impl Read + Send + 'static, size: Option<ByteSize>) -> Self {
        let by_ratio = size.map_or(u64::MAX, |size| size.0.saturating_mul(HIGHEST_RATIO));
        Self { content: Box::new(content), left: by_ratio.max(ALWAYS_ALLOWED.0) }
    }
}

impl Read for Unpacked {
    fn read(&mut self, into: &mut [u8]) -> io::Result<usize> {
        let count = self.content.read(into).map_err(|error| {
            io::Error::other(format!("its compressed data is damaged or cut off ({error})"))
        })?;
        self.left = self.left.checked_sub(count as u64).ok_or_else(|| {
            io::Error::other(format!(
                "it unpacks past the limit of {ALWAYS_ALLOWED} and {HIGHEST_RATIO} times its \
                 size; if it is a log, unpack it first"
            ))
        })?;
        Ok(count)
    }
}

/// Every frame of a zstd file. The library's own reader stops after the first.
struct ZstdFrames {
    packed: BufReader<Bytes>,
    frame: FrameDecoder,
}

impl ZstdFrames {
    fn start_frame(&mut self) -> io::Result<()> {
        match self.frame.reset(&mut self.packed) {
            Err(FrameDecoderError::ReadFrameHeaderError(ReadFrameHeaderError::SkipFrame {
                length,
                ..
            })) => io::copy(&mut (&mut self.packed).take(length.into()), &mut io::sink()).map(drop),
            started => started.map_err(io::Error::other),
        }
    }
}

impl Read for ZstdFrames {
    fn read(&mut self, into: &mut [u8]) -> io::Result<usize> {
        while self.frame.can_collect() == 0 {
            if !self.frame.is_finished() {
                let one_block = BlockDecodingStrategy::UptoBlocks(1);
                self.frame.decode_blocks(&mut self.packed, one_block).map_err(io::Error::other)?;
                continue;
            }
            let stated = self.frame.get_checksum_from_data();
            if stated.is_some() && stated != self.frame.get_calculated_checksum() {
                return Err(io::Error::other("wrong checksum"));
            }
            if self.packed.fill_buf()?.is_empty() {
                return Ok(0);
            }
            self.start_frame()?;
        }
        self.frame.read(into)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Yields any number of bytes in no time, by leaving the buffer as it is.
    struct Endless;

    impl Read for Endless {
        fn read(&mut self, into: &mut [u8]) -> io::Result<usize> {
            Ok(into.len())
        }
    }

    #[test]
    fn unpacking_stops_at_the_larger_of_its_two_limits() {
        let mut buffer = vec![0; 1 << 20];
        for (size, mebibytes) in [(ByteSize::kib(1), 4096), (ByteSize::mib(100), 20_000)] {
            let mut unpacked = Unpacked::new(Endless, Some(size));
            let reads = std::iter::from_fn(|| unpacked.read(&mut buffer).ok());
            assert_eq!(reads.count(), mebibytes);
        }
    }
}
