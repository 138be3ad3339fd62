//! Both ends against scripted peers, which send their bytes in pieces of every size.

use std::cell::Cell;
use std::future::pending;
use std::rc::Rc;

use bytes::Bytes;
use cachebed_protocols::{Body, Chunk, Content, FetchError, Request, Response, Url};
use cachebed_units::{ByteSize, ObjectId, mix};
use futures::executor::block_on;
use futures::{StreamExt, TryStreamExt, stream};
use http::{Method, StatusCode};
use tokio::io::{AsyncReadExt, AsyncWriteExt, DuplexStream, duplex};

use super::{client, server};

const PIECES: [usize; 4] = [1, 3, 50, 1 << 20];

/// Sends `script`, closes its side, and returns all that it was sent.
async fn peer(stream: DuplexStream, script: &[u8]) -> String {
    let ((mut input, mut output), mut heard) = (tokio::io::split(stream), Vec::new());
    let speak = async { output.write_all(script).await.and(output.shutdown().await) };
    let _ = tokio::join!(speak, input.read_to_end(&mut heard));
    String::from_utf8_lossy(&heard).into_owned()
}

/// Tells what it was asked, in a body of unknown length.
async fn echo(request: Request) -> Response {
    let fields = request.headers.as_text().replace("\r\n", ";");
    let parts = [format!("{} {} {fields}", request.method, request.url).into(), request.body];
    let body = Body::streamed(stream::iter(parts).map(|bytes| Ok(Chunk::Bytes(bytes))));
    Response { body, ..Response::empty(StatusCode::OK) }
}

fn served(script: &[u8], piece: usize) -> String {
    let (ours, theirs) = duplex(piece);
    block_on(async { tokio::join!(server::serve_over(ours, echo), peer(theirs, script)).1 })
}

/// The response's fields and chunks, and whether its connection could be used again.
fn fetched(
    method: Method,
    script: &[u8],
    piece: usize,
) -> Result<(String, Vec<Chunk>, bool), FetchError> {
    let ((ours, theirs), is_reused) = (duplex(piece), Rc::new(Cell::new(false)));
    let request = Request { method, ..Request::get(Url::parse("http://web/").unwrap()) };
    let flag = is_reused.clone();
    let fetch = async {
        let response = client::fetch_over(ours, request, move || flag.set(true)).await?;
        Ok((response.headers.as_text().to_owned(), response.body.try_collect().await?))
    };
    let (fields, chunks) = block_on(async { tokio::join!(fetch, peer(theirs, script)).0 })?;
    Ok((fields, chunks, is_reused.get()))
}

const CHUNKED_POST: &str = "POST /a HTTP/1.1\r\nHost: web\r\nTransfer-Encoding: chunked\r\n\
    Expect: 100-continue\r\nConnection: X-Hop\r\nX-Hop: 1\r\nX-Kept: 2\r\n\r\n\
    2;note=1\r\nhe\r\n3\r\nllo\r\n0\r\nTrailing: 1\r\n\r\n";
const CHUNKED_RESPONSE: &str =
    "HTTP/1.1 200 OK\r\nTransfer-Encoding: Chunked\r\n\r\n5\r\nhello\r\n0\r\n\r\n";

#[test]
fn requests_that_follow_each_other_are_answered_in_turn() {
    let script = format!(
        "{CHUNKED_POST}HEAD http://Web:80/b#top HTTP/1.1\r\n\r\n\
         PUT http://web/c HTTP/1.0\r\nContent-Length: 2, 2\r\n\r\nhi"
    );
    let answers = "HTTP/1.1 100 Continue\r\n\r\n\
        HTTP/1.1 200 OK\r\ntransfer-encoding: chunked\r\n\r\n\
        1c\r\nPOST http://web/a x-kept: 2;\r\n5\r\nhello\r\n0\r\n\r\n\
        HTTP/1.1 200 OK\r\n\r\n\
        HTTP/1.1 200 OK\r\nconnection: close\r\n\r\nPUT http://web/c content-length: 2;hi";
    PIECES.iter().for_each(|piece| assert_eq!(served(script.as_bytes(), *piece), answers));
}

#[test]
fn a_request_that_cannot_be_read_is_refused_and_is_the_last() {
    let long = format!("GET http://web/ HTTP/1.1\r\nx: {}\r\n\r\n", "y".repeat(100_000));
    let post = |fields: &str| format!("POST http://web/ HTTP/1.1\r\n{fields}\r\n\r\n");
    for (script, status) in [
        ("GET / HTTP/1.1\r\n\r\n".into(), 400),
        ("GET  HTTP/1.1\r\n\r\n".into(), 400),
        ("GET / HTTP/1.1\r\nHost: web\r\nHost: other\r\n\r\n".into(), 400),
        ("GET / HTTP/1.1\r\nHost: web#top\r\n\r\n".into(), 400),
        ("GET http://user@web/ HTTP/1.1\r\n\r\n".into(), 400),
        (CHUNKED_POST.replace("HTTP/1.1", "HTTP/1.0"), 400),
        (post("Content-Length : 0"), 400),
        (post("Content-Length: 1\r\nContent-Length: 2"), 400),
        (post("Content-Length: +1"), 400),
        (post("Transfer-Encoding: gzip"), 400),
        (post("Transfer-Encoding: chunked\r\n\r\n1\r\nab"), 400),
        (post("Transfer-Encoding: chunked\r\n\r\n"), 400),
        (post("Content-Length: 99999999999"), 413),
        (long, 431),
        (post(&["X: y"; 101].join("\r\n")), 431),
        (CHUNKED_POST.replace("chunked", "gzip, chunked"), 501),
        (CHUNKED_POST.replace("chunked", "gzip\r\nTransfer-Encoding: chunked"), 501),
        ("CONNECT web:443 HTTP/1.1\r\n\r\n".into(), 501),
        ("GET https://web/ HTTP/1.1\r\n\r\n".into(), 501),
    ] {
        let said = served(format!("{script}GET http://web/ HTTP/1.1\r\n\r\n").as_bytes(), 1 << 20);
        assert!(said.starts_with(&format!("HTTP/1.1 {status} ")), "{said}");
        assert_eq!(said.matches("HTTP/1.1").count(), 1, "{said}");
    }
}

#[test]
fn an_answer_is_dropped_when_its_client_hangs_up() {
    let (ours, theirs) = duplex(100);
    let (serving, script) =
        (server::serve_over(ours, |_| pending()), b"GET http://a/ HTTP/1.1\r\n\r\n");
    assert_eq!(block_on(async { tokio::join!(serving, peer(theirs, script)).1 }), "");
}

#[test]
fn a_body_that_breaks_off_is_not_made_to_look_whole() {
    let broken = async |_| {
        let chunks = [Ok(Chunk::Bytes(Bytes::from_static(b"he"))), Err(FetchError::Broken)];
        Response { body: Body::streamed(stream::iter(chunks)), ..Response::empty(StatusCode::OK) }
    };
    let ((ours, theirs), script) = (duplex(1000), b"GET http://a/ HTTP/1.1\r\n\r\n".repeat(2));
    let said =
        block_on(async { tokio::join!(server::serve_over(ours, broken), peer(theirs, &script)).1 });
    assert_eq!(said, "HTTP/1.1 200 OK\r\ntransfer-encoding: chunked\r\n\r\n2\r\nhe\r\n");
}

#[test]
fn a_response_ends_where_its_head_says() {
    let ok = |rest: &str| format!("HTTP/1.1 200 OK\r\n{rest}");
    let (stated, hello) = ("content-length: 5\r\n", "hello");
    for (method, script, expected) in [
        (Method::GET, ok("Content-Length: 5\r\n\r\nhello"), Ok((stated, hello, true))),
        (Method::GET, CHUNKED_RESPONSE.into(), Ok(("", hello, true))),
        (Method::GET, ok("\r\nhello"), Ok(("", hello, false))),
        (Method::HEAD, ok("Content-Length: 5\r\n\r\n"), Ok((stated, "", true))),
        (Method::GET, "HTTP/1.1 103 \r\n\r\nHTTP/1.1 304 \r\n\r\n".into(), Ok(("", "", true))),
        (Method::GET, "HTTP/1.0 204 \r\n\r\n".into(), Ok(("", "", false))),
        (Method::HEAD, ok("Connection: Close\r\n\r\n"), Ok(("", "", false))),
        (
            Method::GET,
            CHUNKED_RESPONSE.replace("OK\r\n", "OK\r\nContent-Length: 2\r\n"),
            Ok(("", hello, false)),
        ),
        (Method::GET, ok("Content-Length : 5\r\n\r\nhello"), Ok((stated, hello, true))),
        (Method::HEAD, ok("Proxy-Authenticate: Basic\r\n\r\n"), Ok(("", "", true))),
        (
            Method::GET,
            CHUNKED_RESPONSE.replace("Chunked", "gzip, chunked"),
            Err(FetchError::Broken),
        ),
        (Method::GET, CHUNKED_RESPONSE.replace("Chunked", "gzip"), Err(FetchError::Broken)),
        (Method::GET, CHUNKED_RESPONSE.replace("1.1", "1.0"), Err(FetchError::Broken)),
        (Method::GET, ok("Content-Length: 6\r\n\r\nhello"), Err(FetchError::Broken)),
        (Method::GET, CHUNKED_RESPONSE.replace("0\r\n\r\n", ""), Err(FetchError::Broken)),
    ] {
        for piece in PIECES {
            let found = fetched(method.clone(), script.as_bytes(), piece);
            let found = found.map(|(fields, chunks, is_reused)| {
                let text = chunks.iter().map(|chunk| match chunk {
                    Chunk::Bytes(bytes) => str::from_utf8(bytes).unwrap(),
                    Chunk::Synthetic { .. } => "synthetic",
                });
                (fields, text.collect::<String>(), is_reused)
            });
            let expected =
                expected.map(|(fields, text, reused)| (fields.into(), text.into(), reused));
            assert_eq!(found, expected, "{script}");
        }
    }
}

#[test]
fn a_synthetic_body_is_checked_byte_for_byte() {
    let content = Content { object: ObjectId(3), version: 0, size: ByteSize(100) };
    let whole = [content.bytes_at(0, 16), content.bytes_at(16, 84)].concat();
    let mut altered = whole.clone();
    altered[99] ^= 1;
    let wrong = Err(FetchError::WrongBody);
    for (body, expected) in [(&whole[..], Ok(100)), (&whole[..99], wrong), (&altered, wrong)] {
        let head =
            format!("HTTP/1.1 200 OK\r\netag: {content}\r\ncontent-length: {}\r\n\r\n", body.len());
        for piece in PIECES {
            let found = fetched(Method::GET, &[head.as_bytes(), body].concat(), piece);
            assert_eq!(found.map(|found| found.1.iter().map(Chunk::length).sum::<u64>()), expected);
        }
    }
}

#[test]
fn a_damaged_message_is_read_alike_in_pieces_of_any_size() {
    let damage = |sound: &str, seed: u64| {
        let mut bytes = sound.as_bytes().to_vec();
        for draw in (0..1 + seed % 3).map(|turn| mix(mix(seed) + turn) as usize) {
            const HARMFUL: &[u8] = b"\r\n\0\xff :;,0f-";
            bytes[draw % sound.len()] = HARMFUL[(draw >> 32) % HARMFUL.len()];
        }
        bytes
    };
    for seed in 0..500 {
        let (request, response) = (damage(CHUNKED_POST, seed), damage(CHUNKED_RESPONSE, seed));
        assert_eq!(served(&request, 3), served(&request, 1 << 20), "{seed}");
        let length = |piece| {
            let found = fetched(Method::GET, &response, piece);
            found.map(|found| found.1.iter().map(Chunk::length).sum::<u64>())
        };
        assert_eq!(length(3), length(1 << 20), "{seed}");
    }
}
