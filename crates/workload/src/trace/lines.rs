//! A stream cut into lines, in a buffer of fixed size.

use std::io::{self, Read};
use std::ops::Range;

use cachebed_units::ByteSize;
use memchr::{memchr, memchr_iter};

use super::source::{Bytes, Source};

/// Of a longer line, nothing is kept.
pub(super) const LONGEST_LINE: usize = 256 << 10;
/// How far a file may go on without a record, before it is taken for no log or for a bomb.
const LONGEST_LULL: Lull = Lull { lines: 1_000_000, bytes: ByteSize::mib(64).0 };
const BYTE_ORDER_MARK: &[u8] = b"\xef\xbb\xbf";

pub(super) struct Lines {
    bytes: Bytes,
    buffer: Vec<u8>,
    /// Where the current line starts, unless it was too long to keep.
    start: Option<usize>,
    unread: Range<usize>,
    ending: u8,
    lull: Lull,
}

/// What has been read since the last record.
#[derive(Default)]
struct Lull {
    lines: u64,
    bytes: u64,
}

impl Lines {
    pub fn new(text: Source) -> Self {
        Self {
            ending: ending(text.head()),
            bytes: text.into_bytes(),
            buffer: vec![0; LONGEST_LINE],
            start: None,
            unread: 0..0,
            lull: Lull::default(),
        }
    }

    /// The current line without its margins, or none if it is too long.
    pub fn line(&self) -> Option<&[u8]> {
        self.start.map(|start| without_margins(&self.buffer[start..self.unread.start]))
    }

    /// Notes that the current line is a sound record.
    pub fn found_record(&mut self) {
        self.lull = Lull::default();
    }

    /// Moves to the next line; false at the end.
    pub fn advance(&mut self) -> io::Result<bool> {
        self.start = Some(self.unread.start);
        self.lull.lines += 1;
        self.read_through_ending()
    }

    /// Lengthens the current line, which ends inside quotes, to the line where they close.
    /// Returns the lines added: none if the next quote seems to start a field, or is far away.
    pub fn join_quoted(&mut self) -> io::Result<u64> {
        const REACH: usize = 4 << 10;
        while self.unread.len() < REACH && self.refill()? {}
        let ahead = &self.buffer[self.unread.clone()];
        let ahead = &ahead[..ahead.len().min(REACH)];
        let mut quotes = memchr_iter(b'"', ahead);
        let closing = loop {
            let Some(quote) = quotes.next() else { return Ok(0) };
            match ahead.get(quote + 1) {
                Some(b'"') => _ = quotes.next(),
                Some(b',' | b';' | b'\t' | b'|' | b'\r' | b'\n') | None => break quote,
                Some(_) => return Ok(0),
            }
        };
        let added = 1 + memchr_iter(self.ending, &ahead[..closing]).count() as u64;
        self.unread.start += closing;
        self.read_through_ending().map(|_| added)
    }

    fn read_through_ending(&mut self) -> io::Result<bool> {
        let mut read_any = false;
        loop {
            if let Some(end) = memchr(self.ending, &self.buffer[self.unread.clone()]) {
                self.unread.start += end + 1;
                return Ok(true);
            }
            read_any |= !self.unread.is_empty();
            self.unread.start = self.unread.end;
            if self.start == Some(0) && self.unread.end == self.buffer.len() {
                self.start = None;
            }
            if !self.refill()? {
                return Ok(read_any);
            }
        }
    }

    /// Drops the lines before the current one and reads more; false if nothing more came.
    fn refill(&mut self) -> io::Result<bool> {
        let Lull { lines, bytes } = LONGEST_LULL;
        if self.lull.lines > lines || self.lull.bytes > bytes {
            return Err(io::Error::other(format!(
                "it goes on without a record past the limit of {lines} lines or {}",
                ByteSize(bytes)
            )));
        }
        let kept = self.start.unwrap_or(self.unread.start);
        self.buffer.copy_within(kept..self.unread.end, 0);
        self.start = self.start.map(|_| 0);
        self.unread = self.unread.start - kept..self.unread.end - kept;
        let count = self.bytes.read(&mut self.buffer[self.unread.end..])?;
        self.unread.end += count;
        self.lull.bytes += count as u64;
        Ok(count > 0)
    }
}

/// The lines at the start of a text, as [`Lines`] would give them.
pub(super) fn sample(head: &[u8]) -> Vec<&[u8]> {
    let ending = ending(head);
    head.split(|&byte| byte == ending).map(without_margins).collect()
}

/// A carriage return ends lines only in a file that has next to no line feeds.
fn ending(head: &[u8]) -> u8 {
    let head = head.trim_ascii_end();
    if head.contains(&b'\r') && !head.contains(&b'\n') { b'\r' } else { b'\n' }
}

/// Tabs stay, as they may bound empty fields. Joined files have byte-order marks in the middle.
fn without_margins(line: &[u8]) -> &[u8] {
    let mut line = line.strip_prefix(BYTE_ORDER_MARK).unwrap_or(line);
    while let [b' ' | b'\r' | 0, rest @ ..] | [rest @ .., b' ' | b'\r' | b'\n' | 0 | 0x1a] = line {
        line = rest;
    }
    line
}
