//! HTTP/1.1 as the node process speaks it, without ever writing it out.

mod client;
mod server;

use cachebed_protocols::{Chunk, Headers, Request};
pub(crate) use client::Pool;
use http::StatusCode;
pub(crate) use server::serve;

/// What is written to a connection.
pub(crate) enum Piece {
    Request(Request),
    Head(Head),
    Chunk(Chunk),
    /// Ends a body of unstated length.
    LastChunk,
}

pub(crate) struct Head {
    status: StatusCode,
    headers: Headers,
    /// `None` if the body is sent in chunks.
    body_length: Option<u64>,
}
