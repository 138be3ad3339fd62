//! HTTP/1.1 on hyper, and the step between its messages and the roles'.

pub(crate) mod client;
pub(crate) mod server;

use cachebed_protocols::Headers;
use http::header::CONNECTION;
use http::{HeaderMap, HeaderName, HeaderValue};

/// Fields about one connection, which are not passed on (RFC 9110, section 7.6.1), and `Host`.
fn is_about_connection(name: &str) -> bool {
    matches!(
        name,
        "connection"
            | "keep-alive"
            | "proxy-connection"
            | "proxy-authorization"
            | "te"
            | "trailer"
            | "transfer-encoding"
            | "upgrade"
            | "host"
            | "expect"
    )
}

fn end_to_end_fields(fields: &HeaderMap) -> Headers {
    let named_by_connection = |name: &str| {
        let lists = fields.get_all(CONNECTION).into_iter().filter_map(|value| value.to_str().ok());
        lists
            .flat_map(|list| list.split(','))
            .any(|member| member.trim().eq_ignore_ascii_case(name))
    };
    let mut headers = Headers::with_room();
    for (name, value) in fields.iter().filter(|(name, _)| {
        !is_about_connection(name.as_str()) && !named_by_connection(name.as_str())
    }) {
        headers.append(name.as_str(), String::from_utf8_lossy(value.as_bytes()));
    }
    headers
}

fn header_map(headers: &Headers) -> HeaderMap {
    let mut fields = HeaderMap::with_capacity(10);
    for (name, value) in headers.iter() {
        if let (Ok(name), Ok(value)) =
            (HeaderName::from_bytes(name.as_bytes()), HeaderValue::from_bytes(value.as_bytes()))
        {
            fields.append(name, value);
        }
    }
    fields
}
