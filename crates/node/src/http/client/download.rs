//! A body as it arrives. A synthetic one is checked byte for byte, and passed on as its description.

use std::pin::Pin;
use std::task::{Context, Poll, Waker, ready};

use bytes::Bytes;
use cachebed_protocols::{Body, Chunk, Content, FetchError, Fetched, Response};
use http::{Method, StatusCode};

use crate::http::connection::{Connection, Stream};
use crate::http::framing::Framing;
use crate::http::head::ResponseHead;

/// `reuse` is given the connection once the body is complete, if another request may follow.
pub(super) fn begin<S: Stream + 'static>(
    connection: Connection<S>,
    ResponseHead { status, headers, terms }: ResponseHead,
    method: &Method,
    reuse: impl FnOnce(Connection<S>) + Unpin + 'static,
) -> Fetched {
    let has_body = method != Method::HEAD
        && !matches!(status, StatusCode::NO_CONTENT | StatusCode::NOT_MODIFIED);
    let framing =
        if has_body { terms.framing.unwrap_or(Framing::UntilClosed) } else { Framing::DONE };
    let is_at_hand =
        matches!(framing, Framing::Length(length) if length <= connection.unused().len() as u64);
    let mut download = Download {
        connection: Some(connection),
        framing,
        content: Content::of(&headers)
            .filter(|_| status == StatusCode::OK && method == Method::GET),
        received: 0,
        reuse: Some(reuse).filter(|_| terms.stays_open && framing != Framing::UntilClosed),
    };
    let body =
        match is_at_hand.then(|| download.poll_chunk(&mut Context::from_waker(Waker::noop()))) {
            Some(Poll::Ready(chunk)) => chunk?.map_or(Body::empty(), Body::whole),
            _ => Body::streamed(download),
        };
    Ok(Response { status, headers, body })
}

struct Download<S, R> {
    /// `None` once the body has ended or failed.
    connection: Option<Connection<S>>,
    framing: Framing,
    content: Option<Content>,
    received: u64,
    reuse: Option<R>,
}

impl<S: Stream, R: FnOnce(Connection<S>)> Download<S, R> {
    fn poll_chunk(&mut self, context: &mut Context<'_>) -> Poll<Result<Option<Chunk>, FetchError>> {
        let Some(connection) = &mut self.connection else { return Poll::Ready(Ok(None)) };
        let (content, offset) = (self.content, self.received);
        let accept = |bytes: &[u8]| match content {
            Some(content) if content.matches(offset, bytes) => {
                Ok(Chunk::Synthetic { content, offset, length: bytes.len() as u64 })
            }
            Some(_) => Err(FetchError::WrongBody),
            None => Ok(Chunk::Bytes(Bytes::copy_from_slice(bytes))),
        };
        let next = ready!(self.framing.poll_next(connection, context, accept));
        let chunk = next.map_err(|_| FetchError::Broken).and_then(Option::transpose);
        let chunk = chunk.inspect_err(|_| self.connection = None)?;
        self.received += chunk.as_ref().map_or(0, Chunk::length);
        // A reader that knows the length may never ask for the end.
        if self.framing == Framing::DONE {
            if let Some((connection, reuse)) = self.connection.take().zip(self.reuse.take()) {
                reuse(connection);
            }
            if content.is_some_and(|content| content.size.0 != self.received) {
                return Poll::Ready(Err(FetchError::WrongBody));
            }
        }
        Poll::Ready(Ok(chunk))
    }
}

impl<S: Stream, R: FnOnce(Connection<S>) + Unpin> futures::Stream for Download<S, R> {
    type Item = Result<Chunk, FetchError>;

    fn poll_next(mut self: Pin<&mut Self>, context: &mut Context<'_>) -> Poll<Option<Self::Item>> {
        self.poll_chunk(context).map(Result::transpose)
    }
}
