//! Incoming requests.

use std::future::poll_fn;
use std::pin::pin;
use std::rc::Rc;
use std::task::{Context, Poll};

use cachebed_protocols::{Body, Chunk, Request, Response, RunningNode};
use futures::StreamExt;
use http::{Method, StatusCode};

use super::{Head, Piece};
use crate::What;
use crate::tcp::Socket;
use crate::world::World;

/// A body is written in parts of this size, so that a writer is held up in the middle of a chunk.
const LARGEST_WRITE: u64 = 256 << 10;
const LAST_CHUNK: &str = "0\r\n\r\n";

/// Has the server answer a request that has arrived on `socket`.
pub(crate) fn serve(world: &Rc<World>, socket: Socket, piece: Piece) {
    let [_, server] = socket.nodes();
    if let (Some(node), Piece::Request(request)) = (world.running(server), piece) {
        world.executor.spawn(server, Box::pin(respond(world.clone(), node, socket, request)));
    }
}

async fn respond(world: Rc<World>, node: RunningNode, socket: Socket, request: Request) {
    let ([client, server], url) = (socket.nodes(), request.url.clone());
    let is_head = request.method == Method::HEAD;
    let mut answer = pin!(node.answer(request, client, socket.addressed()));
    let answer = unless_hung_up(&socket, |context| answer.as_mut().poll(context)).await;
    let Some(Response { status, headers, body }) = answer else { return };
    world.note(server, client, || What::Response { url, status, headers: headers.clone() });
    let body_length = match status {
        _ if is_head => Some(0),
        StatusCode::NO_CONTENT | StatusCode::NOT_MODIFIED => Some(0),
        _ => body.ready_length().or_else(|| headers.get("content-length")?.parse().ok()),
    };
    let status_line = "HTTP/1.1 200 \r\n".len() + status.canonical_reason().map_or(0, str::len);
    let length = status_line + headers.wire_length() + "\r\n".len();
    socket.write(Piece::Head(Head { status, headers, body_length }), length as u64);
    let mut upload = Upload { body, rest: None, owed: body_length };
    let is_whole = unless_hung_up(&socket, |context| {
        let poll = upload.poll_write(&socket, context);
        socket.flush();
        // Sending may have made the room that the writer was waiting for.
        if poll.is_pending() && upload.rest.is_some() && !socket.is_full() {
            context.waker().wake_by_ref();
        }
        poll
    });
    if is_whole.await == Some(true) {
        socket.keep_alive();
    }
}

/// Work for a client is dropped once it has closed the connection, as on real sockets.
fn unless_hung_up<T>(
    socket: &Socket,
    mut poll: impl FnMut(&mut Context<'_>) -> Poll<T>,
) -> impl Future<Output = Option<T>> {
    poll_fn(move |context| match poll(context) {
        Poll::Ready(result) => Poll::Ready(Some(result)),
        Poll::Pending if socket.failure().is_some() => Poll::Ready(None),
        Poll::Pending => {
            socket.watch(context);
            Poll::Pending
        }
    })
}

/// A body on its way out.
struct Upload {
    body: Body,
    /// What is left of the chunk being written.
    rest: Option<Chunk>,
    /// How much of the stated length has not been written.
    owed: Option<u64>,
}

impl Upload {
    /// Writes what there is room for. In the end, says whether the body was whole.
    fn poll_write(&mut self, socket: &Socket, context: &mut Context<'_>) -> Poll<bool> {
        while self.owed != Some(0) {
            let chunk = match &mut self.rest {
                Some(rest) => rest,
                none => match std::task::ready!(self.body.poll_next_unpin(context)) {
                    Some(Ok(chunk)) => none.insert(chunk),
                    None if self.owed.is_none() => {
                        socket.write(Piece::LastChunk, LAST_CHUNK.len() as u64);
                        break;
                    }
                    _ => return Poll::Ready(false),
                },
            };
            if socket.is_full() {
                return Poll::Pending;
            }
            let part = chunk.split_to(self.owed.unwrap_or(u64::MAX).min(LARGEST_WRITE));
            self.rest.take_if(|rest| rest.length() == 0);
            let length = part.length();
            self.owed = self.owed.map(|owed| owed - length);
            if length > 0 {
                socket.write(Piece::Chunk(part), length);
            }
        }
        Poll::Ready(true)
    }
}
