//! Outgoing requests, over a pool of connections.

use std::cell::{Cell, RefCell};
use std::future::poll_fn;
use std::pin::Pin;
use std::rc::Rc;
use std::task::{Context, Poll, ready};

use bytes::Bytes;
use cachebed_protocols::{
    Body, Chunk, Content, FetchError, Fetched, Request, Response, Server, Url,
};
use cachebed_spec::Connections;
use cachebed_units::NodeId;
use futures::Stream;
use http::{Method, StatusCode};
use rustc_hash::FxHashMap;

use super::{Head, Piece};
use crate::What;
use crate::tcp::Socket;
use crate::world::World;

pub(crate) struct Pool {
    world: Rc<World>,
    node: NodeId,
    policy: Connections,
    /// The last used comes first, since its congestion window is the warmest.
    idle: RefCell<FxHashMap<Server, Vec<Socket>>>,
    is_open: Cell<bool>,
}

impl Pool {
    pub fn new(world: Rc<World>, node: NodeId, policy: Connections) -> Rc<Self> {
        Rc::new(Self { world, node, policy, idle: RefCell::default(), is_open: true.into() })
    }

    pub fn is_open(&self) -> bool {
        self.is_open.get()
    }

    pub fn shut_down(&self) {
        self.is_open.set(false);
        self.idle.take();
    }

    pub async fn fetch(self: Rc<Self>, server: Server, request: Request) -> Fetched {
        self.world.note(self.node, server.node, || What::Request(request.clone()));
        let is_get = request.method == Method::GET;
        let mut errand = Errand { pool: self, server, unfinished: Some(request.url.clone()) };
        let asked = errand.pool.ask(server, request).await;
        let (socket, Head { status, headers, body_length }) =
            asked.inspect_err(|_| errand.unfinished = None)?;
        let content = Content::of(&headers).filter(|_| status == StatusCode::OK && is_get);
        let download = Download { socket: Some(socket), errand, content, body_length, received: 0 };
        Ok(Response { status, headers, body: download.into_body()? })
    }

    async fn ask(&self, server: Server, request: Request) -> Result<(Socket, Head), FetchError> {
        // The server may have closed an idle connection; only a request that is safe to repeat risks one.
        if request.method.is_idempotent()
            && let Some(socket) = self.take_idle(server)
            && let Ok(head) = self.exchange(&socket, server, request.clone()).await
        {
            return Ok((socket, head));
        }
        let socket = Socket::connect(&self.world, self.node, server)?;
        self.exchange(&socket, server, request).await.map(|head| (socket, head))
    }

    fn take_idle(&self, server: Server) -> Option<Socket> {
        let mut idle = self.idle.borrow_mut();
        let sockets = idle.get_mut(&server)?;
        std::iter::from_fn(|| sockets.pop()).find(|socket| socket.failure().is_none())
    }

    fn exchange(
        &self,
        socket: &Socket,
        server: Server,
        request: Request,
    ) -> impl Future<Output = Result<Head, FetchError>> {
        let target = if server.is_proxy { request.url.as_str() } else { request.url.path() };
        let closing =
            if self.policy == Connections::PerRequest { "connection: close\r\n" } else { "" };
        let text = [
            request.method.as_str(),
            target,
            request.url.authority(),
            closing,
            "  HTTP/1.1\r\nhost: \r\n\r\n",
        ];
        let length = text.map(str::len).iter().sum::<usize>()
            + request.headers.wire_length()
            + request.body.len();
        socket.write(Piece::Request(request), length as u64);
        socket.flush();
        poll_fn(|context| match ready!(socket.poll_read(context))? {
            Piece::Head(head) => Poll::Ready(Ok(head)),
            _ => Poll::Ready(Err(FetchError::Broken)),
        })
    }
}

/// Tells the journal of a fetch that is dropped before its end.
struct Errand {
    pool: Rc<Pool>,
    server: Server,
    unfinished: Option<Url>,
}

impl Drop for Errand {
    fn drop(&mut self) {
        if let Some(url) = self.unfinished.take().filter(|_| self.pool.is_open()) {
            self.pool.world.note(self.pool.node, self.server.node, || What::Cancelled { url });
        }
    }
}

/// A body as it arrives.
struct Download {
    /// Goes back to the pool once the body is complete.
    socket: Option<Socket>,
    errand: Errand,
    content: Option<Content>,
    body_length: Option<u64>,
    received: u64,
}

impl Download {
    /// Most bodies arrive with their head, and need no stream.
    fn into_body(mut self) -> Result<Body, FetchError> {
        if self.body_length == Some(0) {
            return self.finish().map(|()| Body::empty());
        }
        let whole = self.socket.as_ref().zip(self.body_length);
        match whole.and_then(|(socket, length)| socket.take_chunk_of(length)) {
            Some(chunk) => self.accept(chunk).map(Body::whole),
            None => Ok(Body::streamed(self)),
        }
    }

    /// A reader gets what it would from real bytes: a description only of the content that was named.
    fn accept(&mut self, chunk: Chunk) -> Result<Chunk, FetchError> {
        let (offset, length) = (self.received, chunk.length());
        self.received += length;
        let chunk = match self
            .content
            .map(|content| (content, Chunk::Synthetic { content, offset, length }))
        {
            Some((_, described)) if described == chunk => described,
            Some((content, described)) if content.matches(offset, &bytes_of(chunk.clone())) => {
                described
            }
            Some(_) => {
                self.abandon();
                return Err(FetchError::WrongBody);
            }
            None => Chunk::Bytes(bytes_of(chunk)),
        };
        // A reader that knows the length may never ask for the end.
        if self.body_length == Some(self.received) {
            self.finish()?;
        }
        Ok(chunk)
    }

    fn abandon(&mut self) {
        (self.socket, self.errand.unfinished) = (None, None);
    }

    fn finish(&mut self) -> Result<(), FetchError> {
        let Errand { pool, server, unfinished } = &mut self.errand;
        *unfinished = None;
        if let Some(socket) = self.socket.take().filter(|_| pool.policy == Connections::Persistent)
        {
            socket.rest();
            pool.idle
                .borrow_mut()
                .entry(*server)
                .or_insert_with(|| Vec::with_capacity(1))
                .push(socket);
        }
        match self.content {
            Some(content) if content.size.0 != self.received => Err(FetchError::WrongBody),
            _ => Ok(()),
        }
    }
}

fn bytes_of(chunk: Chunk) -> Bytes {
    match chunk {
        Chunk::Bytes(bytes) => bytes,
        Chunk::Synthetic { content, offset, length } => {
            let mut bytes = Vec::new();
            while let done = bytes.len() as u64
                && done < length
            {
                bytes.extend_from_slice(&content.bytes_at(offset + done, length - done));
            }
            bytes.into()
        }
    }
}

impl Stream for Download {
    type Item = Result<Chunk, FetchError>;

    fn poll_next(mut self: Pin<&mut Self>, context: &mut Context<'_>) -> Poll<Option<Self::Item>> {
        let Some(socket) = &self.socket else { return Poll::Ready(None) };
        Poll::Ready(match ready!(socket.poll_read(context)) {
            Ok(Piece::Chunk(chunk)) => Some(self.accept(chunk)),
            Ok(Piece::LastChunk) => self.finish().err().map(Err),
            _ => {
                self.abandon();
                Some(Err(FetchError::Broken))
            }
        })
    }
}
