//! What logs call their fields.

use cachebed_spec::workload::{Field, Reading};
use cachebed_units::Span;
use rustc_hash::FxHashMap;

/// Each field's usual names, best first. A dot leads into a JSON object.
const USUAL_NAMES: [(Field, &str); Field::COUNT] = [
    (
        Field::Time,
        "timestamp ts time datetime time_iso8601 time_local msec time_s time_ms time_us time_ns \
         timestamp_ms timestamp_us timestamp_ns time_utc unix_time epoch clock_time start_time \
         StartUTC EdgeStartTimestamp",
    ),
    (Field::Date, "date day"),
    (
        Field::Client,
        "client client_ip c-ip request.client_ip request.remote_ip request.remote_addr remote_addr \
         remote_ip remote_host client_addr ClientHost client_id ip ip_address src_ip source_ip \
         c-dns httpRequest.remoteIp user_id user",
    ),
    (
        Field::Method,
        "method cs-method request.method request_method http_method verb \
         ClientRequestMethod httpRequest.requestMethod",
    ),
    (
        Field::Url,
        "url request_uri request.uri request_url cs-uri request request_line uri cs-uri-stem path \
         RequestPath ClientRequestURI httpRequest.requestUrl object object_id obj_id obj key \
         resource file lbn id",
    ),
    (Field::Query, "query cs-uri-query query_string args"),
    (
        Field::Host,
        "cs-host request.host http_host vhost server_name RequestHost ClientRequestHost host",
    ),
    (
        Field::Status,
        "status sc-status status_code http_status response_code response_status DownstreamStatus \
         EdgeResponseStatus httpRequest.status response code",
    ),
    (
        Field::Size,
        "size bytes sc-bytes body_bytes_sent bytes_sent size_bytes object_size obj_size \
         response_size response_bytes content_length content_size length DownstreamContentSize \
         EdgeResponseBytes httpRequest.responseSize",
    ),
    (Field::ContentType, "content_type sc-content-type mime_type resp_headers.Content-Type"),
];

/// The value in `fields` that turns a field off.
const UNUSED: &str = "none";

/// Appends `name` without case or punctuation, so that `Client IP` is `client_ip`.
pub(super) fn simplify(name: &[u8], into: &mut Vec<u8>) {
    let kept =
        name.iter().filter(|&&byte| byte.is_ascii_alphanumeric() || byte == b'.' || byte > 127);
    into.extend(kept.map(u8::to_ascii_lowercase));
}

fn simple(name: &[u8]) -> Vec<u8> {
    let mut simple = Vec::new();
    simplify(name, &mut simple);
    simple
}

/// What a name stands for.
#[derive(Clone, Copy)]
pub(super) struct Meaning {
    pub field: Field,
    /// Of two names for one field, the lower rank is used.
    pub rank: usize,
    /// The unit that the name of a time states.
    pub unit: Option<Span>,
    /// A bare `host` is the client in a log that names no other, and else the server.
    pub may_be_client: bool,
}

/// By simplified name.
pub(super) type Meanings = FxHashMap<Vec<u8>, Meaning>;

/// The user's names, and the usual ones for the other fields.
pub(super) fn meanings(reading: &Reading) -> Meanings {
    let usual = (USUAL_NAMES.iter().filter(|(field, _)| !reading.fields.contains_key(field)))
        .flat_map(|(field, names)| names.split_whitespace().map(|name| (*field, name)));
    let meaning = |(rank, (field, name)): (usize, (Field, &str))| {
        let unit = ["s", "ms", "us", "ns"].iter().find(|unit| name.ends_with(&format!("_{unit}")));
        let unit = unit.and_then(|unit| format!("1{unit}").parse().ok());
        let is_chosen = |field| reading.fields.contains_key(&field);
        let may_be_client = name == "host" && !is_chosen(Field::Host) && !is_chosen(Field::Client);
        (simple(name.as_bytes()), Meaning { field, rank, unit, may_be_client })
    };
    usual.chain(chosen(reading)).enumerate().map(meaning).collect()
}

/// The fields that the user has named.
pub(super) fn chosen(reading: &Reading) -> impl Iterator<Item = (Field, &str)> {
    reading.fields.iter().map(|(field, name)| (*field, &**name)).filter(|(_, name)| *name != UNUSED)
}

/// What a column's name or, if the user says so, its number stands for.
pub(super) fn of_column(index: usize, name: &[u8], meanings: &Meanings) -> Option<Meaning> {
    // `Size (bytes)` is `size_bytes`, and `Time (UTC)` is `time`.
    let mut parts = name.split(|byte| matches!(byte, b'(' | b'['));
    let bare = parts.next().filter(|_| parts.all(is_plain_unit)).unwrap_or_default();
    let number = (index + 1).to_string();
    [number.as_bytes(), name, bare]
        .into_iter()
        .find_map(|name| meanings.get(&simple(name)).copied())
}

/// Whether the bracketed end of a name changes nothing about its values.
fn is_plain_unit(unit: &[u8]) -> bool {
    matches!(&simple(unit)[..], b"b" | b"bytes" | b"sec" | b"seconds" | b"utc" | b"gmt")
}

/// The names of a header, for a message. A terminal would obey their control characters.
pub(super) fn listed<'a>(names: impl Iterator<Item = &'a [u8]>) -> String {
    let quoted = |name: &[u8]| {
        format!("`{}`", String::from_utf8_lossy(&name[..name.len().min(40)]).escape_debug())
    };
    names.take(30).map(quoted).collect::<Vec<_>>().join(", ")
}
