//! Incoming requests.

mod reply;

use std::future::poll_fn;
use std::io;
use std::net::Ipv4Addr;
use std::time::Duration;

use cachebed_protocols::{Request, Response, RunningNode};
use http::{Method, StatusCode};
use tokio::net::{TcpListener, TcpSocket};

use super::connection::{Connection, Stream};
use super::framing::Framing;
use super::head::{self, RequestHead, Terms};
use crate::datagrams::node_at;

const LARGEST_REQUEST_BODY: usize = 64 << 20;
/// Those of a request that could not be read.
const LAST: Terms =
    Terms { framing: None, is_http_1_0: false, stays_open: false, expects_continue: false };

/// A transparent socket also accepts the connections to other addresses that are routed to it.
pub(crate) fn listen(port: u16, is_transparent: bool) -> io::Result<TcpListener> {
    let socket = TcpSocket::new_v4()?;
    if is_transparent {
        socket2::SockRef::from(&socket).set_ip_transparent_v4(true)?;
    }
    // A restarted node finds the port still held by its old connections.
    socket.set_reuseaddr(true)?;
    socket.set_nodelay(true)?;
    socket.bind((Ipv4Addr::UNSPECIFIED, port).into())?;
    socket.listen(4096)
}

pub(crate) async fn serve(listener: TcpListener, node: RunningNode) {
    loop {
        let (stream, from) = match listener.accept().await {
            Ok((stream, address)) => (stream, node_at(address, &node)),
            Err(error) => {
                tracing::warn!("cannot accept a connection: {error}");
                tokio::time::sleep(Duration::from_millis(100)).await;
                continue;
            }
        };
        let to = stream.local_addr().map_or(node.context().id(), |own| node_at(own, &node));
        let node = node.clone();
        tokio::task::spawn_local(async move {
            serve_over(stream, |request| node.answer(request, from, to)).await
        });
    }
}

/// Answers a connection's requests in turn. An answer is dropped if its client hangs up.
pub async fn serve_over<F: Future<Output = Response>>(
    stream: impl Stream,
    answer: impl Fn(Request) -> F,
) {
    let (mut connection, mut output) = (Connection::new(stream), Vec::new());
    loop {
        let (response, terms, is_head) = match next_request(&mut connection).await {
            Ok((request, terms)) => {
                let is_head = request.method == Method::HEAD;
                tokio::select! {
                    biased;
                    response = answer(request) => (response, terms, is_head),
                    () = connection.closed() => return,
                }
            }
            Err(Some(refusal)) => (Response::empty(refusal), LAST, false),
            Err(None) => return,
        };
        let sent = reply::send(&mut connection, &mut output, response, terms, is_head).await;
        if !sent.is_ok_and(|stays_open| stays_open) {
            return;
        }
    }
}

/// The error is the status to refuse it with, if anyone is left to hear that.
async fn next_request(
    connection: &mut Connection<impl Stream>,
) -> Result<(Request, Terms), Option<StatusCode>> {
    let refusal = |error: io::Error| match error.kind() {
        io::ErrorKind::InvalidData => Some(StatusCode::BAD_REQUEST),
        io::ErrorKind::FileTooLarge => Some(StatusCode::REQUEST_HEADER_FIELDS_TOO_LARGE),
        io::ErrorKind::Unsupported => Some(StatusCode::NOT_IMPLEMENTED),
        _ => None,
    };
    let RequestHead { request, terms } = connection.parse(head::request).await.map_err(refusal)?;
    let (mut request, mut framing) = (request?, terms.framing.unwrap_or(Framing::DONE));
    if framing == Framing::DONE {
        return Ok((request, terms));
    }
    if matches!(framing, Framing::Length(length) if length > LARGEST_REQUEST_BODY as u64) {
        return Err(Some(StatusCode::PAYLOAD_TOO_LARGE));
    }
    if terms.expects_continue && !terms.is_http_1_0 {
        connection.write(b"HTTP/1.1 100 Continue\r\n\r\n", &[]).await.map_err(refusal)?;
    }
    let mut body = Vec::new();
    while framing != Framing::DONE {
        poll_fn(|context| framing.poll_next(connection, context, |more| body.extend(more)))
            .await
            .map_err(refusal)?;
        if body.len() > LARGEST_REQUEST_BODY {
            return Err(Some(StatusCode::PAYLOAD_TOO_LARGE));
        }
    }
    request.body = body.into();
    Ok((request, terms))
}
