//! The node's HTTP framing. An input that starts with `HTTP/` is a response, and any other is
//! requests. What is read may not depend on how it arrives, nor change by being passed on.

use std::cell::RefCell;
use std::future::ready;
use std::io;
use std::pin::Pin;
use std::rc::Rc;
use std::task::{Context, Poll};

use bytes::Bytes;
use cachebed_node::{fetch_over, serve_over};
use cachebed_protocols::{Body, Chunk, Headers, Request, Response, StatusCode, Url};
use futures::executor::block_on;
use futures::{TryStreamExt, stream};
use tokio::io::{AsyncRead, AsyncWrite, ReadBuf};

const PIECES: [usize; 2] = [1, 7];
const WHOLE: usize = usize::MAX;
/// With more, those that a hop adds could take a head past the limit.
const MOST_FIELDS_PASSED_ON: usize = 90;

pub(super) fn run(input: &[u8]) -> Option<()> {
    if input.starts_with(b"HTTP/") { response(input) } else { requests(input) }
}

fn requests(input: &[u8]) -> Option<()> {
    let read = |bytes: &[u8], piece| {
        let (peer, seen) = (Peer::saying(bytes, piece), RefCell::new(Vec::new()));
        block_on(serve_over(peer.clone(), |request| {
            seen.borrow_mut().push(request);
            ready(Response::empty(StatusCode::OK))
        }));
        let gists: Vec<_> = seen.borrow().iter().map(Gist::of_request).collect();
        (seen.take(), gists, String::from_utf8(peer.heard.take()).unwrap())
    };
    let (requests, gists, answers) = read(input, WHOLE);
    for piece in PIECES {
        let (_, in_pieces, answered) = read(input, piece);
        assert_eq!((&in_pieces, &answered), (&gists, &answers));
    }
    let is_read = !requests.is_empty() && !answers.contains(" 4") && !answers.contains(" 5");
    for (request, gist) in requests.into_iter().zip(gists).filter(|(_, gist)| gist.can_pass()) {
        let next_hop = Peer::saying(&[], WHOLE);
        drop(block_on(fetch_over(next_hop.clone(), request, || ())));
        assert_eq!(read(&next_hop.heard.take(), WHOLE).1, [gist]);
    }
    is_read.then_some(())
}

fn response(input: &[u8]) -> Option<()> {
    let read = |bytes: &[u8], piece| {
        block_on(async {
            let request = Request::get(Url::parse("http://web/").unwrap());
            let Response { status, headers, body } =
                fetch_over(Peer::saying(bytes, piece), request, || ()).await.ok()?;
            let chunks: Vec<_> = body.try_collect().await.ok()?;
            Some((status, headers, chunks))
        })
    };
    let gist_of = |bytes: &[u8], piece| {
        let (status, headers, chunks) = read(bytes, piece)?;
        Some(Gist::new(status.to_string(), &headers, flattened(chunks)))
    };
    let gist = gist_of(input, WHOLE);
    PIECES.into_iter().for_each(|piece| assert_eq!(gist_of(input, piece), gist));
    let (status, headers, chunks) = read(input, PIECES[1])?;
    for version in ["1.0", "1.1"].into_iter().filter(|_| gist.iter().all(Gist::can_pass)) {
        let request = format!("GET / HTTP/{version}\r\nhost: web\r\n\r\n");
        let client = Peer::saying(request.as_bytes(), WHOLE);
        block_on(serve_over(client.clone(), |_| {
            let body = Body::streamed(stream::iter(chunks.clone().into_iter().map(Ok)));
            ready(Response { status, headers: headers.clone(), body })
        }));
        assert_eq!(gist_of(&client.heard.take(), WHOLE), gist);
    }
    Some(())
}

/// A message without its framing, which each hop chooses anew.
#[derive(Debug, PartialEq)]
struct Gist {
    start: String,
    headers: Headers,
    body: Bytes,
}

impl Gist {
    fn new(start: String, headers: &Headers, body: Bytes) -> Self {
        Self { start, headers: headers.keeping(|name| name != "content-length"), body }
    }

    fn of_request(Request { method, url, headers, body }: &Request) -> Self {
        Self::new(format!("{method} {url}"), headers, body.clone())
    }

    fn can_pass(&self) -> bool {
        self.headers.iter().count() <= MOST_FIELDS_PASSED_ON
    }
}

fn flattened(chunks: Vec<Chunk>) -> Bytes {
    let mut body = Vec::new();
    for mut chunk in chunks {
        while chunk.length() > 0 {
            let bytes = match &chunk {
                Chunk::Bytes(bytes) => bytes.clone(),
                Chunk::Synthetic { content, offset, length } => content.bytes_at(*offset, *length),
            };
            chunk.split_to(bytes.len() as u64);
            body.extend(bytes);
        }
    }
    body.into()
}

/// The far end of a connection. It says its bytes a piece at a time, and then closes its side.
#[derive(Clone)]
struct Peer {
    unsaid: Bytes,
    piece: usize,
    heard: Rc<RefCell<Vec<u8>>>,
}

impl Peer {
    fn saying(bytes: &[u8], piece: usize) -> Self {
        Self { unsaid: Bytes::copy_from_slice(bytes), piece, heard: Rc::default() }
    }
}

impl AsyncRead for Peer {
    fn poll_read(
        mut self: Pin<&mut Self>,
        _: &mut Context<'_>,
        room: &mut ReadBuf<'_>,
    ) -> Poll<io::Result<()>> {
        let count = self.piece.min(self.unsaid.len()).min(room.remaining());
        room.put_slice(&self.unsaid.split_to(count));
        Poll::Ready(Ok(()))
    }
}

impl AsyncWrite for Peer {
    fn poll_write(
        self: Pin<&mut Self>,
        _: &mut Context<'_>,
        bytes: &[u8],
    ) -> Poll<io::Result<usize>> {
        self.heard.borrow_mut().extend(bytes);
        Poll::Ready(Ok(bytes.len()))
    }

    fn poll_flush(self: Pin<&mut Self>, _: &mut Context<'_>) -> Poll<io::Result<()>> {
        Poll::Ready(Ok(()))
    }

    fn poll_shutdown(self: Pin<&mut Self>, _: &mut Context<'_>) -> Poll<io::Result<()>> {
        Poll::Ready(Ok(()))
    }
}
