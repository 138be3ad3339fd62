//! A stream, with the bytes that have been read from it and not yet used.

use std::cell::Cell;
use std::future::{pending, poll_fn};
use std::io;
use std::pin::Pin;
use std::task::{Context, Poll, Waker, ready};

use bytes::Buf;
use tokio::io::{AsyncRead, AsyncWrite, AsyncWriteExt};
use tokio_util::io::poll_read_buf;

/// A head, or a line of a chunked body, that does not fit in this is refused.
const BUFFER: usize = 96 << 10;

thread_local! {
    /// A connection holds a buffer only while it has unused bytes, so nearly all reads share one.
    static SPARE: Cell<Vec<u8>> = const { Cell::new(Vec::new()) };
}

pub trait Stream: AsyncRead + AsyncWrite + Unpin {}

impl<S: AsyncRead + AsyncWrite + Unpin> Stream for S {}

pub(super) struct Connection<S> {
    stream: S,
    buffer: Vec<u8>,
    used: usize,
}

impl<S: Stream> Connection<S> {
    pub fn new(stream: S) -> Self {
        Self { stream, buffer: Vec::new(), used: 0 }
    }

    pub fn unused(&self) -> &[u8] {
        &self.buffer[self.used..]
    }

    pub fn consume(&mut self, count: usize) {
        self.used += count;
        if self.used == self.buffer.len() {
            self.release_buffer();
        }
    }

    fn release_buffer(&mut self) {
        self.used = 0;
        self.buffer.clear();
        if self.buffer.capacity() > 0 {
            SPARE.set(std::mem::take(&mut self.buffer));
        }
    }

    /// Reads more, and returns how many bytes that was: none at the end of the stream.
    pub fn poll_fill(&mut self, context: &mut Context<'_>) -> Poll<io::Result<usize>> {
        if self.buffer.capacity() == 0 {
            self.buffer = SPARE.take();
            self.buffer.reserve_exact(BUFFER);
        }
        self.buffer.drain(..std::mem::take(&mut self.used));
        if self.buffer.len() >= BUFFER {
            return Poll::Ready(Err(io::ErrorKind::FileTooLarge.into()));
        }
        let read = poll_read_buf(Pin::new(&mut self.stream), context, &mut self.buffer);
        if self.buffer.is_empty() {
            self.release_buffer();
        }
        read
    }

    /// Reads until `parse` finds something, and uses up as many bytes as it says that took.
    pub async fn parse<T>(
        &mut self,
        mut parse: impl FnMut(&[u8]) -> io::Result<Option<(T, usize)>>,
    ) -> io::Result<T> {
        poll_fn(|context| {
            loop {
                if !self.unused().is_empty()
                    && let Some((found, length)) = parse(self.unused())?
                {
                    self.consume(length);
                    return Poll::Ready(Ok(found));
                }
                if ready!(self.poll_fill(context))? == 0 {
                    return Poll::Ready(Err(io::ErrorKind::UnexpectedEof.into()));
                }
            }
        })
        .await
    }

    /// Whether the peer has neither closed the connection nor spoken unasked.
    pub fn is_quiet(&mut self) -> bool {
        self.unused().is_empty()
            && self.poll_fill(&mut Context::from_waker(Waker::noop())).is_pending()
    }

    /// Ends if the peer closes the connection before it sends anything more.
    pub async fn closed(&mut self) {
        if !self.unused().is_empty() || matches!(poll_fn(|cx| self.poll_fill(cx)).await, Ok(1..)) {
            pending().await
        }
    }

    /// Both parts go in one system call.
    pub async fn write(&mut self, first: &[u8], second: &[u8]) -> io::Result<()> {
        self.stream.write_all_buf(&mut first.chain(second)).await
    }
}
