//! Outgoing requests, over a pool of connections.

mod download;

use std::cell::RefCell;
use std::io::{self, Write};
use std::rc::Rc;

use cachebed_protocols::{FetchError, Fetched, Request, Server};
use cachebed_spec::Connections;
use rustc_hash::FxHashMap;
use rustix::io::Errno;
use tokio::net::TcpStream;

use super::connection::{Connection, Stream};
use super::head::{self, ResponseHead};

pub(crate) struct Pool {
    policy: Connections,
    /// The last used comes first, since its congestion window is the warmest.
    idle: RefCell<FxHashMap<Server, Vec<Connection<TcpStream>>>>,
}

impl Pool {
    pub fn new(policy: Connections) -> Rc<Self> {
        Rc::new(Self { policy, idle: RefCell::default() })
    }

    pub async fn fetch(self: Rc<Self>, server: Server, request: Request) -> Fetched {
        let closes = self.policy == Connections::PerRequest;
        let head = encode(&request, server.is_proxy, closes);
        // The server may close an idle connection; only a request that is safe to repeat risks one.
        let mut idle = request.method.is_idempotent().then(|| self.take_idle(server)).flatten();
        let (connection, head) = loop {
            let (is_new, mut connection) = match idle.take() {
                Some(connection) => (false, connection),
                None => (true, Box::pin(connect(server)).await?),
            };
            match exchange(&mut connection, &head, &request.body).await {
                Ok(head) => break (connection, head),
                Err(_) if is_new => return Err(FetchError::Broken),
                Err(_) => {}
            }
        };
        download::begin(connection, head, &request.method, move |connection| {
            if !closes {
                self.idle.borrow_mut().entry(server).or_default().push(connection);
            }
        })
    }

    fn take_idle(&self, server: Server) -> Option<Connection<TcpStream>> {
        let mut idle = self.idle.borrow_mut();
        let connections = idle.get_mut(&server)?;
        std::iter::from_fn(|| connections.pop()).find_map(|mut connection| {
            // It may have been closed while it was idle.
            connection.is_quiet().then_some(connection)
        })
    }
}

fn encode(request: &Request, is_for_proxy: bool, closes: bool) -> Vec<u8> {
    let Request { method, url, headers, body } = request;
    let target = if is_for_proxy { url.as_str() } else { url.path() };
    let mut head = Vec::with_capacity(256);
    let start = [method.as_str(), " ", target, " HTTP/1.1\r\nhost: ", url.authority(), "\r\n"];
    for part in start.into_iter().chain([headers.as_text()]) {
        head.extend(part.as_bytes());
    }
    if !body.is_empty() && headers.get("content-length").is_none() {
        // Writing to a vector cannot fail.
        let _ = write!(head, "content-length: {}\r\n", body.len());
    }
    head.extend(if closes { &b"connection: close\r\n\r\n"[..] } else { b"\r\n" });
    head
}

/// Sends a request, and reads up to the body of its final response.
async fn exchange(
    connection: &mut Connection<impl Stream>,
    head: &[u8],
    body: &[u8],
) -> io::Result<ResponseHead> {
    connection.write(head, body).await?;
    loop {
        let head = connection.parse(head::response).await?;
        if !head.status.is_informational() {
            return Ok(head);
        }
    }
}

async fn connect(server: Server) -> Result<Connection<TcpStream>, FetchError> {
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
    Ok(Connection::new(stream))
}

/// Makes one request over `stream`. `reuse` is called if another could follow it.
pub async fn fetch_over(
    stream: impl Stream + 'static,
    request: Request,
    reuse: impl FnOnce() + Unpin + 'static,
) -> Fetched {
    let (mut connection, head) = (Connection::new(stream), encode(&request, true, false));
    let head = exchange(&mut connection, &head, &request.body).await;
    download::begin(connection, head.map_err(|_| FetchError::Broken)?, &request.method, |_| reuse())
}
