//! A response on its way out, where synthetic chunks become bytes.

use std::io::{self, Write};

use cachebed_protocols::{Chunk, Response};
use futures::{FutureExt, StreamExt};
use http::StatusCode;

use crate::http::connection::{Connection, Stream};
use crate::http::framing::{Chunking, Framing, malformed};
use crate::http::head::Terms;

/// Less than this is gathered, and written along with what follows.
const WORTH_A_WRITE: usize = 2048;

/// Returns whether the connection may be used again. `output` is only room to work in.
pub(super) async fn send(
    connection: &mut Connection<impl Stream>,
    output: &mut Vec<u8>,
    mut response: Response,
    asked: Terms,
    is_head: bool,
) -> io::Result<bool> {
    let (mut framing, stays_open) = write_head(output, &response, asked, is_head)?;
    let is_chunked = matches!(framing, Framing::Chunked(_));
    while framing != Framing::DONE {
        let next = match response.body.next().now_or_never() {
            Some(next) => next,
            None => {
                flush(connection, output, &[]).await?;
                tokio::select! {
                    biased;
                    next = response.body.next() => next,
                    () = connection.closed() => return Ok(false),
                }
            }
        };
        let chunk = match (next, &mut framing) {
            (Some(Ok(chunk)), Framing::Length(left)) if chunk.length() <= *left => {
                *left -= chunk.length();
                chunk
            }
            (Some(Ok(chunk)), Framing::Chunked(_) | Framing::UntilClosed) => chunk,
            (None, Framing::Chunked(_) | Framing::UntilClosed) => break,
            // Closing the connection is how the client learns that the body broke off.
            _ => return flush(connection, output, &[]).await.map(|()| false),
        };
        let is_marked = is_chunked && chunk.length() > 0;
        if is_marked {
            write!(output, "{:x}\r\n", chunk.length())?;
        }
        write_chunk(connection, output, chunk).await?;
        output.extend(if is_marked { &b"\r\n"[..] } else { b"" });
    }
    output.extend(if is_chunked { &b"0\r\n\r\n"[..] } else { b"" });
    flush(connection, output, &[]).await?;
    Ok(stays_open)
}

/// Returns how the body is framed, and whether the connection stays open after it.
fn write_head(
    output: &mut Vec<u8>,
    response: &Response,
    asked: Terms,
    is_head: bool,
) -> io::Result<(Framing, bool)> {
    let Response { status, headers, body } = response;
    let reason = status.canonical_reason().unwrap_or("Unnamed");
    for part in ["HTTP/1.1 ", status.as_str(), " ", reason, "\r\n", headers.as_text()] {
        output.extend(part.as_bytes());
    }
    let has_body =
        !is_head && !matches!(*status, StatusCode::NO_CONTENT | StatusCode::NOT_MODIFIED);
    let framing = match (headers.get("content-length"), body.ready_length()) {
        _ if !has_body => Framing::DONE,
        (Some(stated), _) => Framing::Length(stated.parse().map_err(|_| malformed())?),
        (None, Some(length)) => {
            write!(output, "content-length: {length}\r\n")?;
            Framing::Length(length)
        }
        (None, None) if asked.is_http_1_0 => Framing::UntilClosed,
        (None, None) => {
            output.extend(b"transfer-encoding: chunked\r\n");
            Framing::Chunked(Chunking::Size)
        }
    };
    let stays_open = asked.stays_open && framing != Framing::UntilClosed;
    output.extend(match (stays_open, asked.is_http_1_0) {
        (true, false) => &b"\r\n"[..],
        (true, true) => b"connection: keep-alive\r\n\r\n",
        (false, _) => b"connection: close\r\n\r\n",
    });
    Ok((framing, stays_open))
}

async fn write_chunk(
    connection: &mut Connection<impl Stream>,
    output: &mut Vec<u8>,
    mut chunk: Chunk,
) -> io::Result<()> {
    while chunk.length() > 0 {
        let bytes = match &chunk {
            Chunk::Bytes(bytes) => bytes.clone(),
            Chunk::Synthetic { content, offset, length } => content.bytes_at(*offset, *length),
        };
        chunk.split_to(bytes.len() as u64);
        match output.len() + bytes.len() < WORTH_A_WRITE {
            true => output.extend_from_slice(&bytes),
            false => flush(connection, output, &bytes).await?,
        }
    }
    Ok(())
}

async fn flush(
    connection: &mut Connection<impl Stream>,
    output: &mut Vec<u8>,
    more: &[u8],
) -> io::Result<()> {
    connection.write(output, more).await?;
    output.clear();
    Ok(())
}
