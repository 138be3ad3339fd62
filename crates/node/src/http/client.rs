//! Outgoing requests, over a pool of connections.

use std::cell::RefCell;
use std::io;
use std::pin::Pin;
use std::rc::Rc;
use std::task::{Context, Poll, ready};

use bytes::Bytes;
use cachebed_protocols::{Body, Chunk, Content, FetchError, Fetched, Request, Response, Server};
use cachebed_spec::Connections;
use futures::Stream;
use http::header::{CONNECTION, HOST};
use http::{HeaderValue, Method, StatusCode};
use http_body_util::Full;
use hyper::body::{Body as _, Incoming};
use hyper::client::conn::http1::{SendRequest, handshake};
use hyper_util::rt::TokioIo;
use rustc_hash::FxHashMap;
use rustix::io::Errno;
use tokio::net::TcpStream;

use super::{end_to_end_fields, header_map};

type Connection = SendRequest<Full<Bytes>>;

pub(crate) struct Pool {
    policy: Connections,
    /// The last used comes first, since its congestion window is the warmest.
    idle: RefCell<FxHashMap<Server, Vec<Connection>>>,
}

impl Pool {
    pub fn new(policy: Connections) -> Rc<Self> {
        Rc::new(Self { policy, idle: RefCell::default() })
    }

    pub async fn fetch(self: Rc<Self>, server: Server, request: Request) -> Fetched {
        let mut used = None;
        // The server may have closed an idle connection; only a request that is safe to repeat risks one.
        if request.method.is_idempotent()
            && let Some(mut connection) = self.take_idle(server).await
        {
            used = connection
                .send_request(self.encode(server, &request)?)
                .await
                .ok()
                .map(|response| (connection, response));
        }
        let (connection, response) = match used {
            Some(used) => used,
            None => {
                let mut connection = connect(server).await?;
                let response = connection.send_request(self.encode(server, &request)?).await;
                (connection, response.map_err(|_| FetchError::Broken)?)
            }
        };
        let (head, incoming) = response.into_parts();
        let headers = end_to_end_fields(&head.headers);
        let content = Content::of(&headers)
            .filter(|_| head.status == StatusCode::OK && request.method == Method::GET);
        let mut download =
            Download { incoming, content, received: 0, lease: Some((self, server, connection)) };
        let body = if download.incoming.is_end_stream() {
            download.finish().map(|()| Body::empty())?
        } else {
            Body::streamed(download)
        };
        Ok(Response { status: head.status, headers, body })
    }

    async fn take_idle(&self, server: Server) -> Option<Connection> {
        loop {
            let mut connection = self.idle.borrow_mut().get_mut(&server)?.pop()?;
            if connection.ready().await.is_ok() {
                return Some(connection);
            }
        }
    }

    fn encode(
        &self,
        server: Server,
        request: &Request,
    ) -> Result<http::Request<Full<Bytes>>, FetchError> {
        let mut encoded = http::Request::new(Full::new(request.body.clone()));
        let target = if server.is_proxy { request.url.as_str() } else { request.url.path() };
        *encoded.method_mut() = request.method.clone();
        *encoded.uri_mut() = target.parse().map_err(|_| FetchError::UnknownHost)?;
        *encoded.headers_mut() = header_map(&request.headers);
        encoded
            .headers_mut()
            .insert(HOST, request.url.authority().parse().map_err(|_| FetchError::UnknownHost)?);
        if self.policy == Connections::PerRequest {
            encoded.headers_mut().insert(CONNECTION, HeaderValue::from_static("close"));
        }
        Ok(encoded)
    }
}

async fn connect(server: Server) -> Result<Connection, FetchError> {
    let classify = |error: io::Error| match Errno::from_io_error(&error) {
        Some(Errno::MFILE | Errno::NFILE | Errno::ADDRNOTAVAIL | Errno::NOBUFS | Errno::NOMEM) => {
            FetchError::Exhausted
        }
        Some(Errno::TIMEDOUT) => FetchError::Timeout,
        _ => FetchError::Refused,
    };
    let stream =
        TcpStream::connect((server.node.address(), server.port)).await.map_err(classify)?;
    stream.set_nodelay(true).map_err(classify)?;
    let (connection, driver) =
        handshake(TokioIo::new(stream)).await.map_err(|_| FetchError::Broken)?;
    tokio::task::spawn_local(driver);
    Ok(connection)
}

/// A body as it arrives. A synthetic one is checked byte for byte, and passed on as its description.
struct Download {
    incoming: Incoming,
    content: Option<Content>,
    received: u64,
    /// Goes back to the pool once the body is complete.
    lease: Option<(Rc<Pool>, Server, Connection)>,
}

impl Download {
    fn accept(&mut self, bytes: Bytes) -> Result<Chunk, FetchError> {
        let (offset, length) = (self.received, bytes.len() as u64);
        self.received += length;
        let chunk = match self.content {
            Some(content) if content.matches(offset, &bytes) => {
                Chunk::Synthetic { content, offset, length }
            }
            Some(_) => return Err(FetchError::WrongBody),
            None => Chunk::Bytes(bytes),
        };
        // A reader that knows the length may never ask for the end.
        if self.incoming.is_end_stream() {
            self.finish()?;
        }
        Ok(chunk)
    }

    fn finish(&mut self) -> Result<(), FetchError> {
        if let Some((pool, server, connection)) =
            self.lease.take().filter(|(pool, ..)| pool.policy == Connections::Persistent)
        {
            pool.idle.borrow_mut().entry(server).or_default().push(connection);
        }
        if self.content.is_some_and(|content| content.size.0 != self.received) {
            Err(FetchError::WrongBody)
        } else {
            Ok(())
        }
    }
}

impl Stream for Download {
    type Item = Result<Chunk, FetchError>;

    fn poll_next(mut self: Pin<&mut Self>, context: &mut Context<'_>) -> Poll<Option<Self::Item>> {
        while self.lease.is_some() {
            let next = match ready!(Pin::new(&mut self.incoming).poll_frame(context))
                .map(|frame| frame.map(|frame| frame.into_data()))
            {
                Some(Ok(Ok(bytes))) => Some(self.accept(bytes)),
                Some(Ok(Err(_trailers))) => continue,
                Some(Err(_)) => Some(Err(FetchError::Broken)),
                None => self.finish().err().map(Err),
            };
            if matches!(next, Some(Err(_))) {
                self.lease = None;
            }
            return Poll::Ready(next);
        }
        Poll::Ready(None)
    }
}
