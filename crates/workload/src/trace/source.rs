//! A file's bytes, unpacked and in UTF-8, whatever its name says.

use std::fs::{File, Metadata};
use std::io::{self, Cursor, Read};
use std::path::Path;

use cachebed_units::ByteSize;
use encoding_rs::{Encoding, UTF_16BE, UTF_16LE};
use encoding_rs_io::DecodeReaderBytesBuilder;

use super::unpacked::Unpacked;

const HEAD_BYTES: u64 = 256 << 10;

/// Where each packing that is not read has its mark, the mark, and the packing's name.
const OTHER_PACKINGS: [(usize, &[u8], &str); 6] = [
    (4, b"1AY&SY", "compressed with bzip2"),
    (0, b"\xfd7zXZ\0", "compressed with xz"),
    (0, b"\x1f\x9d", "compressed with compress"),
    (0, b"\x04\x22\x4d\x18", "compressed with lz4"),
    (0, b"PK\x03\x04", "a zip archive or a spreadsheet"),
    (257, b"ustar", "a tar archive"),
];

pub(super) type Bytes = Box<dyn Read + Send>;

/// A stream whose start can be looked at before it is read.
pub(super) struct Source {
    head: Vec<u8>,
    rest: Bytes,
}

impl Source {
    pub fn open(path: &Path) -> io::Result<Self> {
        let file = File::open(path)?;
        let size = file.metadata().ok().filter(Metadata::is_file).map(|file| ByteSize(file.len()));
        let packed = Self::new(file)?;
        let source = match packed.head[..] {
            [0x1f, 0x8b, ..] => Self::new(Unpacked::gzip(packed.into_bytes(), size))?,
            [0x28, 0xb5, 0x2f, 0xfd, ..] | [0x50..=0x5f, 0x2a, 0x4d, 0x18, ..] => {
                Self::new(Unpacked::zstd(packed.into_bytes(), size))?
            }
            _ => packed,
        };
        let has = |at: usize, mark| source.head.get(at..).is_some_and(|b| b.starts_with(mark));
        match OTHER_PACKINGS.iter().find(|(at, mark, _)| has(*at, mark)) {
            Some((.., packing)) => Err(io::Error::other(format!(
                "it is {packing}; a trace must be plain, gzip or zstd"
            ))),
            None => Ok(source),
        }
    }

    fn new(mut rest: impl Read + Send + 'static) -> io::Result<Self> {
        let mut head = Vec::new();
        rest.by_ref().take(HEAD_BYTES).read_to_end(&mut head)?;
        Ok(Self { head, rest: Box::new(rest) })
    }

    pub fn head(&self) -> &[u8] {
        &self.head
    }

    /// Turns UTF-16 into UTF-8. Other bytes pass as they are: a URL is only a name.
    pub fn into_text(self) -> io::Result<Self> {
        let Some(encoding) = utf_16(&self.head) else { return Ok(self) };
        let bytes = self.into_bytes();
        Self::new(DecodeReaderBytesBuilder::new().encoding(Some(encoding)).build(bytes))
    }

    pub fn into_bytes(self) -> Bytes {
        Box::new(Cursor::new(self.head).chain(self.rest))
    }
}

fn utf_16(head: &[u8]) -> Option<&'static Encoding> {
    match head {
        [0xff, 0xfe, ..] | [1..=0x7f, 0, 1..=0x7f, 0, ..] => Some(UTF_16LE),
        [0xfe, 0xff, ..] | [0, 1..=0x7f, 0, 1..=0x7f, ..] => Some(UTF_16BE),
        _ => None,
    }
}
