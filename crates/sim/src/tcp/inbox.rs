//! What the other end has written, waiting for its bytes to arrive.

use std::collections::VecDeque;

use cachebed_protocols::Chunk;

use crate::http::Piece;

#[derive(Default)]
pub(super) struct Inbox {
    /// Each with how many bytes of the stream it takes.
    pieces: VecDeque<(Piece, u64)>,
    read: u64,
    /// The offset of the other end's FIN.
    end: Option<u64>,
}

impl Inbox {
    pub fn expect(&mut self, piece: Piece, length: u64) {
        self.pieces.push_back((piece, length));
    }

    pub fn shrink(&mut self) {
        self.pieces.shrink_to_fit();
    }

    pub fn end_at(&mut self, offset: u64) {
        self.end = Some(offset);
    }

    pub fn has_ended(&self, arrived: u64) -> bool {
        self.end.is_some_and(|end| arrived > end)
    }

    fn unread(&self, arrived: u64) -> u64 {
        self.end.map_or(arrived, |end| end.min(arrived)) - self.read
    }

    pub fn take_chunk_of(&mut self, length: u64, arrived: u64) -> Option<Chunk> {
        self.pieces
            .front()
            .filter(|(_, whole)| *whole == length && length <= self.unread(arrived))?;
        if let Piece::Chunk(chunk) = self.read(arrived)? { Some(chunk) } else { None }
    }

    /// The next piece within the first `arrived` bytes. Only a chunk can be read in parts.
    pub fn read(&mut self, arrived: u64) -> Option<Piece> {
        let unread = self.unread(arrived);
        match self.pieces.front_mut()? {
            (_, length) if *length <= unread => {
                self.read += *length;
                self.pieces.pop_front().map(|(piece, _)| piece)
            }
            (Piece::Chunk(chunk), length) if unread > 0 => {
                (self.read, *length) = (self.read + unread, *length - unread);
                Some(Piece::Chunk(chunk.split_to(unread)))
            }
            _ => None,
        }
    }
}
