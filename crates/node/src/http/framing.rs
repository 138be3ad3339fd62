//! Where a body ends (RFC 9112, sections 6 and 7).

use std::io;
use std::task::{Context, Poll, ready};

use httparse::Status;

use super::connection::{Connection, Stream};

/// What is still to come of a body.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Framing {
    Length(u64),
    Chunked(Chunking),
    UntilClosed,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Chunking {
    Size,
    Data(u64),
    EndOfData,
    Trailer,
}

pub(super) fn malformed() -> io::Error {
    io::ErrorKind::InvalidData.into()
}

impl Framing {
    pub const DONE: Self = Self::Length(0);

    /// Gives `take` the body's next bytes; `None` at its end.
    pub fn poll_next<S: Stream, T>(
        &mut self,
        connection: &mut Connection<S>,
        context: &mut Context<'_>,
        take: impl FnOnce(&[u8]) -> T,
    ) -> Poll<io::Result<Option<T>>> {
        while *self != Self::DONE {
            match self.step(connection.unused())? {
                Some(Step::Data(length)) => {
                    let taken = take(&connection.unused()[..length]);
                    connection.consume(length);
                    return Poll::Ready(Ok(Some(taken)));
                }
                Some(Step::Punctuation(length)) => connection.consume(length),
                None if ready!(connection.poll_fill(context))? > 0 => {}
                None if *self == Self::UntilClosed => *self = Self::DONE,
                None => return Poll::Ready(Err(io::ErrorKind::UnexpectedEof.into())),
            }
        }
        Poll::Ready(Ok(None))
    }

    /// What `bytes` start with; `None` if it takes more to tell.
    fn step(&mut self, bytes: &[u8]) -> io::Result<Option<Step>> {
        use Chunking::{Data, EndOfData, Size, Trailer};
        if bytes.is_empty() {
            return Ok(None);
        }
        let at_hand = |left: u64| left.min(bytes.len() as u64);
        let step;
        (*self, step) = match *self {
            Self::UntilClosed => (Self::UntilClosed, Step::Data(bytes.len())),
            Self::Length(left) => {
                (Self::Length(left - at_hand(left)), Step::Data(at_hand(left) as usize))
            }
            Self::Chunked(Data(left)) => {
                let next =
                    if left > at_hand(left) { Data(left - at_hand(left)) } else { EndOfData };
                (Self::Chunked(next), Step::Data(at_hand(left) as usize))
            }
            Self::Chunked(Size) if !bytes[0].is_ascii_hexdigit() => return Err(malformed()),
            Self::Chunked(Size) => match httparse::parse_chunk_size(bytes) {
                Ok(Status::Complete((length, size))) => {
                    let next = if size == 0 { Trailer } else { Data(size) };
                    (Self::Chunked(next), Step::Punctuation(length))
                }
                Ok(Status::Partial) => return Ok(None),
                Err(_) => return Err(malformed()),
            },
            Self::Chunked(EndOfData) => match bytes {
                [b'\r'] => return Ok(None),
                [b'\r', b'\n', ..] => (Self::Chunked(Size), Step::Punctuation(2)),
                _ => return Err(malformed()),
            },
            Self::Chunked(Trailer) => match bytes.windows(2).position(|pair| pair == b"\r\n") {
                Some(0) => (Self::DONE, Step::Punctuation(2)),
                Some(length) => (Self::Chunked(Trailer), Step::Punctuation(length + 2)),
                None => return Ok(None),
            },
        };
        Ok(Some(step))
    }
}

/// So many bytes of a body's content, or of what frames it.
enum Step {
    Data(usize),
    Punctuation(usize),
}
