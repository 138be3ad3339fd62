//! The heads of messages that arrive.

use std::io;
use std::mem::MaybeUninit;

use cachebed_protocols::{Headers, Request, Url};
use http::{Method, StatusCode};
use httparse::{Header, ParserConfig, Status};

use super::framing::{Chunking, Framing, malformed};

const MOST_FIELDS: usize = 100;

/// What a message says of its own connection. It is not passed on (RFC 9110, section 7.6.1).
#[derive(Clone, Copy)]
pub(super) struct Terms {
    /// `None` if no field says where the body ends.
    pub framing: Option<Framing>,
    pub is_http_1_0: bool,
    pub stays_open: bool,
    pub expects_continue: bool,
}

pub(super) struct RequestHead {
    /// Or the status that refuses it.
    pub request: Result<Request, StatusCode>,
    pub terms: Terms,
}

pub(super) struct ResponseHead {
    pub status: StatusCode,
    pub headers: Headers,
    pub terms: Terms,
}

/// The head that `bytes` start with, and its length; `None` if it is not all there.
pub(super) fn request(bytes: &[u8]) -> io::Result<Option<(RequestHead, usize)>> {
    let mut room = [MaybeUninit::uninit(); MOST_FIELDS];
    let mut head = httparse::Request::new(&mut []);
    let parsed = head.parse_with_uninit_headers(bytes, &mut room).map_err(unreadable)?;
    let Status::Complete(length) = parsed else { return Ok(None) };
    let (headers, terms) = sort_fields(head.headers, head.version)?;
    let method: Method = head.method.unwrap_or_default().parse().map_err(|_| malformed())?;
    let mut hosts = head.headers.iter().filter(|field| field.name.eq_ignore_ascii_case("host"));
    let (host, None) = (hosts.next(), hosts.next()) else { return Err(malformed()) };
    let target = head.path.unwrap_or_default();
    let target = target.split_once('#').map_or(target, |(target, _)| target);
    let url = if target.starts_with('/') {
        host.and_then(|host| Url::from_parts(str::from_utf8(host.value).ok()?, target))
            .ok_or(StatusCode::BAD_REQUEST)
    } else if target.get(..5).is_some_and(|scheme| scheme.eq_ignore_ascii_case("http:")) {
        Url::parse(target).ok_or(StatusCode::BAD_REQUEST)
    } else {
        // A tunnel, or another scheme.
        Err(StatusCode::NOT_IMPLEMENTED)
    };
    let request = url.map(|url| Request { method, url, headers, body: Default::default() });
    Ok(Some((RequestHead { request, terms }, length)))
}

/// As [`request`].
pub(super) fn response(bytes: &[u8]) -> io::Result<Option<(ResponseHead, usize)>> {
    let mut room = [MaybeUninit::uninit(); MOST_FIELDS];
    let mut head = httparse::Response::new(&mut []);
    // A proxy must remove a space before a colon (RFC 9112, section 5.1).
    let parsed = ParserConfig::default()
        .allow_spaces_after_header_name_in_responses(true)
        .parse_response_with_uninit_headers(&mut head, bytes, &mut room);
    let Status::Complete(length) = parsed.map_err(unreadable)? else { return Ok(None) };
    let status = StatusCode::from_u16(head.code.unwrap_or(0)).map_err(|_| malformed())?;
    let (headers, terms) = sort_fields(head.headers, head.version)?;
    Ok(Some((ResponseHead { status, headers, terms }, length)))
}

fn unreadable(error: httparse::Error) -> io::Error {
    match error {
        httparse::Error::TooManyHeaders => io::ErrorKind::FileTooLarge.into(),
        _ => malformed(),
    }
}

/// The framing that transfer codings give (RFC 9112, section 6.1). Any but `chunked` is refused,
/// since we ask for none, and its bytes would be passed on and stored as if they were the content.
fn framing_of(codings: &str, is_http_1_0: bool) -> io::Result<Framing> {
    let mut codings = members(codings).filter(|coding| !coding.is_empty());
    let is_chunked = codings.next_back().is_some_and(|last| last.eq_ignore_ascii_case("chunked"));
    match (is_chunked && !is_http_1_0, codings.next()) {
        (true, None) => Ok(Framing::Chunked(Chunking::Size)),
        (true, Some(_)) => Err(io::ErrorKind::Unsupported.into()),
        (false, _) => Err(malformed()),
    }
}

fn members(list: &str) -> impl DoubleEndedIterator<Item = &str> {
    list.split(',').map(str::trim_ascii)
}

/// Parts the fields that are passed on from those about the connection, and drops `Host`.
fn sort_fields(fields: &[Header<'_>], minor_version: Option<u8>) -> io::Result<(Headers, Terms)> {
    let is_http_1_0 = minor_version == Some(0);
    let mut terms =
        Terms { framing: None, is_http_1_0, stays_open: !is_http_1_0, expects_continue: false };
    let (mut headers, mut lowered, mut codings) =
        (Headers::default(), String::new(), String::new());
    let (mut length, mut dropped, mut closes) = (None, Vec::new(), false);
    for field in fields {
        let mut name = field.name;
        if name.bytes().any(|byte| byte.is_ascii_uppercase()) {
            name.clone_into(&mut lowered);
            lowered.make_ascii_lowercase();
            name = &lowered;
        }
        let value = str::from_utf8(field.value)
            .map_or_else(|_| String::from_utf8_lossy(field.value), Into::into);
        match name {
            "connection" => {
                for option in members(&value).map(str::to_ascii_lowercase) {
                    match &*option {
                        "close" => closes = true,
                        "keep-alive" => terms.stays_open = true,
                        _ => dropped.push(option),
                    }
                }
            }
            "transfer-encoding" => codings.extend([&*value, ","]),
            "content-length" => {
                for stated in members(&value) {
                    let number = stated.parse().ok().filter(|_| !stated.starts_with('+'));
                    match length.replace(number.ok_or_else(malformed)?) {
                        None => headers.append_text(name, stated),
                        earlier if earlier == number => {}
                        Some(_) => return Err(malformed()),
                    }
                }
            }
            "expect" => terms.expects_continue = value.eq_ignore_ascii_case("100-continue"),
            "host"
            | "keep-alive"
            | "proxy-connection"
            | "proxy-authenticate"
            | "proxy-authentication-info"
            | "proxy-authorization"
            | "te"
            | "trailer"
            | "upgrade" => {}
            _ => headers.append_text(name, &value),
        }
    }
    terms.framing = (!codings.is_empty()).then(|| framing_of(&codings, is_http_1_0)).transpose()?;
    if terms.framing.is_some() && length.is_some() {
        // The coding wins, and the sender is not trusted with another message.
        dropped.push("content-length".into());
        closes = true;
    }
    dropped.iter().for_each(|name| headers.remove(name));
    terms.framing = terms.framing.or(length.map(Framing::Length));
    terms.stays_open &= !closes;
    Ok((headers, terms))
}
