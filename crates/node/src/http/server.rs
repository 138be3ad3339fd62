//! Incoming requests.

use std::convert::Infallible;
use std::io;
use std::net::Ipv4Addr;
use std::pin::Pin;
use std::task::{Context, Poll, ready};
use std::time::Duration;

use bytes::Bytes;
use cachebed_protocols::{Body, Chunk, FetchError, Request, Response, RunningNode, Url};
use cachebed_units::NodeId;
use futures::StreamExt;
use http::header::HOST;
use http::{Method, StatusCode};
use http_body_util::{BodyExt, Limited};
use hyper::body::{Frame, Incoming, SizeHint};
use hyper::server::conn::http1;
use hyper::service::service_fn;
use hyper_util::rt::TokioIo;
use tokio::net::{TcpListener, TcpSocket};

use super::{end_to_end_fields, header_map};
use crate::datagrams::node_at;

const LARGEST_REQUEST_BODY: usize = 64 << 20;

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
        let service = service_fn(move |request| respond(node.clone(), request, from, to));
        // Dates are the roles' affair: they are in model time.
        tokio::task::spawn_local(
            http1::Builder::new()
                .auto_date_header(false)
                .serve_connection(TokioIo::new(stream), service),
        );
    }
}

async fn respond(
    node: RunningNode,
    request: http::Request<Incoming>,
    from: NodeId,
    to: NodeId,
) -> Result<http::Response<Upload>, Infallible> {
    let response = match decode(request).await {
        Ok(request) => node.answer(request, from, to).await,
        Err(status) => Response::empty(status),
    };
    let mut encoded = http::Response::new(Upload { body: response.body, rest: None });
    *encoded.status_mut() = response.status;
    *encoded.headers_mut() = header_map(&response.headers);
    Ok(encoded)
}

async fn decode(request: http::Request<Incoming>) -> Result<Request, StatusCode> {
    let (head, incoming) = request.into_parts();
    if head.method == Method::CONNECT
        || head.uri.scheme_str().is_some_and(|scheme| scheme != "http")
    {
        return Err(StatusCode::NOT_IMPLEMENTED);
    }
    let authority = head
        .uri
        .authority()
        .map(|authority| authority.as_str())
        .or_else(|| head.headers.get(HOST)?.to_str().ok());
    let path = head.uri.path_and_query().map_or("/", |path| path.as_str());
    let url = authority
        .and_then(|authority| Url::from_parts(authority, path))
        .ok_or(StatusCode::BAD_REQUEST)?;
    let body = Limited::new(incoming, LARGEST_REQUEST_BODY)
        .collect()
        .await
        .map_err(|_| StatusCode::PAYLOAD_TOO_LARGE)?;
    Ok(Request {
        method: head.method,
        url,
        headers: end_to_end_fields(&head.headers),
        body: body.to_bytes(),
    })
}

/// A body on its way out, where synthetic chunks become bytes.
struct Upload {
    body: Body,
    /// What is left of the chunk being sent.
    rest: Option<Chunk>,
}

impl hyper::body::Body for Upload {
    type Data = Bytes;
    type Error = FetchError;

    fn poll_frame(
        mut self: Pin<&mut Self>,
        context: &mut Context<'_>,
    ) -> Poll<Option<Result<Frame<Bytes>, FetchError>>> {
        let next = match self.rest.take() {
            Some(rest) => Some(rest),
            None => ready!(self.body.poll_next_unpin(context)).transpose()?,
        };
        Poll::Ready(next.map(|mut chunk| {
            let bytes = match chunk {
                Chunk::Bytes(bytes) => return Ok(Frame::data(bytes)),
                Chunk::Synthetic { content, offset, length } => content.bytes_at(offset, length),
            };
            chunk.split_to(bytes.len() as u64);
            self.rest = Some(chunk).filter(|rest| rest.length() > 0);
            Ok(Frame::data(bytes))
        }))
    }

    fn size_hint(&self) -> SizeHint {
        // Only an empty body is left to hyper to measure, and then only if no field states a length.
        if self.rest.is_none() && self.body.ready_length() == Some(0) {
            SizeHint::with_exact(0)
        } else {
            SizeHint::default()
        }
    }
}
