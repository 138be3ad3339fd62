//! Named fields: what logs call them, and how their values make a record.

use cachebed_spec::workload::{Field, Reading};
use cachebed_units::{ByteSize, Span};
use rustc_hash::FxHashMap;

use super::cells::Cells;
use crate::trace::record::{Flaw, NoRequest, Record, admit};
use crate::trace::value::{Clock, count, is_absent, request_line, without_protocol, word};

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

/// Meanings by simplified name: the user's names, and the usual ones for the other fields.
pub(super) fn meanings(reading: &Reading) -> FxHashMap<Vec<u8>, Meaning> {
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

/// Where each field is among the cells of a line.
#[derive(Clone, Default)]
pub(super) struct Columns {
    places: [Option<(usize, Meaning)>; Field::COUNT],
}

impl Columns {
    /// A column is known by its name or, if the user says so, by its number.
    pub fn of<'a>(
        names: impl Iterator<Item = &'a [u8]>,
        meanings: &FxHashMap<Vec<u8>, Meaning>,
    ) -> Self {
        let mut columns = Self::default();
        for (index, name) in names.enumerate() {
            // `Size (bytes)` is `size_bytes`, and `Time (UTC)` is `time`.
            let mut parts = name.split(|byte| matches!(byte, b'(' | b'['));
            let bare = parts.next().filter(|_| parts.all(is_plain_unit)).unwrap_or_default();
            let number = (index + 1).to_string();
            let mut spellings = [number.as_bytes(), name, bare].into_iter();
            if let Some(meaning) = spellings.find_map(|name| meanings.get(&simple(name))) {
                columns.offer(index, *meaning);
            }
        }
        columns.settle();
        columns
    }

    /// Uses the cell at `index` for its field, unless a better name has been seen.
    pub fn offer(&mut self, index: usize, meaning: Meaning) {
        let place = &mut self.places[meaning.field as usize];
        if place.is_none_or(|(_, known)| meaning.rank < known.rank) {
            *place = Some((index, meaning));
        }
    }

    /// Call after the last offer.
    pub fn settle(&mut self) {
        if self.place(Field::Client).is_none() {
            self.places[Field::Client as usize] =
                self.places[Field::Host as usize].take_if(|(_, meaning)| meaning.may_be_client);
        }
    }

    pub fn place(&self, field: Field) -> Option<usize> {
        self.places[field as usize].map(|(index, _)| index)
    }

    pub fn known(&self) -> usize {
        self.places.iter().flatten().count()
    }

    /// Names the first field that these columns need and lack.
    pub fn require(&self, reading: &Reading, names: &str) -> Result<(), String> {
        match chosen(reading).find(|(field, _)| self.place(*field).is_none()) {
            Some((field, name)) => Err(format!(
                "`fields` gives `{name}` as the {field}, but the file has only {names}"
            )),
            None if self.place(Field::Url).is_none() => Err(format!(
                "none of {names} is known as the URL or the object's id; \
                 name it, or give its column number, as `url` in `fields`"
            )),
            None => Ok(()),
        }
    }

    pub fn read_cells(
        &self,
        cells: &Cells,
        mark: u8,
        clock: &mut Clock,
        record: &mut Record,
    ) -> Result<(), NoRequest> {
        if self.places.iter().flatten().any(|(index, _)| *index >= cells.len()) {
            return Err(Flaw::TooFewFields.into());
        }
        self.read(|index| cells.get(index).unwrap_or_default(), mark, clock, record)
    }

    /// Fills `record` from the values that `cell` gives. `mark` is the file's decimal mark.
    pub fn read<'a>(
        &self,
        cell: impl Fn(usize) -> &'a [u8],
        mark: u8,
        clock: &mut Clock,
        record: &mut Record,
    ) -> Result<(), NoRequest> {
        let value = |field| self.place(field).map(&cell);
        let text = |field| value(field).filter(|text| *text != b"-").unwrap_or_default();

        if let Some((_, Meaning { unit: Some(unit), .. })) = self.places[Field::Time as usize] {
            clock.suggest_unit(unit);
        }
        record.time = match (value(Field::Date), value(Field::Time)) {
            (Some(date), Some(time @ ([_, b':', ..] | [_, _, b':', ..]))) => {
                Some(clock.read_apart(date, time)?)
            }
            (date, time) => time.or(date).map(|time| clock.read(time)).transpose()?,
        };
        record.size = match value(Field::Size).filter(|size| !is_absent(size)) {
            Some(size) => Some(ByteSize(count(size, mark).ok_or(Flaw::Size)?)),
            None => None,
        };
        let (method, target) = method_and_target(value(Field::Method), text(Field::Url))?;
        admit(method, value(Field::Status).map(status).transpose()?)?;
        if target.is_empty() {
            return Err(Flaw::Url.into());
        }
        record.set_client(text(Field::Client));
        record.set_url(text(Field::Host), target, text(Field::Query));
        text(Field::ContentType).clone_into(&mut record.content_type);
        Ok(())
    }
}

/// Whether the bracketed end of a name changes nothing about its values.
fn is_plain_unit(unit: &[u8]) -> bool {
    matches!(&simple(unit)[..], b"b" | b"bytes" | b"sec" | b"seconds" | b"utc" | b"gmt")
}

/// The URL's field may hold a whole request line.
fn method_and_target<'a>(
    method: Option<&'a [u8]>,
    url: &'a [u8],
) -> Result<(Option<&'a [u8]>, &'a [u8]), Flaw> {
    const METHODS: [&str; 9] =
        ["GET", "HEAD", "POST", "PUT", "DELETE", "CONNECT", "OPTIONS", "PATCH", "TRACE"];
    let is_word = |text: &[u8]| text.iter().all(|b| b.is_ascii_alphabetic() || b"-_".contains(b));
    if !method.is_none_or(is_word) {
        return Err(Flaw::Method);
    }
    if url.first().is_some_and(u8::is_ascii_uppercase)
        && let (verb, target @ [_, ..]) = request_line(url)
        && (METHODS.iter().any(|known| known.as_bytes() == verb) || without_protocol(url).is_some())
    {
        return Ok((Some(verb), target));
    }
    Ok((method, url))
}

/// Takes `200`, `200.0`, `200 OK` and `TCP_HIT/200`. Zero stands for no answer.
fn status(text: &[u8]) -> Result<u64, Flaw> {
    let code = word(text).0.rsplit(|&byte| byte == b'/').next().unwrap_or_default();
    match count(code, b'.') {
        Some(status @ (0 | 100..1000)) => Ok(status),
        None if is_absent(text) => Ok(0),
        _ => Err(Flaw::Status),
    }
}

/// The names of a header, for a message.
pub(super) fn listed<'a>(names: impl Iterator<Item = &'a [u8]>) -> String {
    let quoted =
        |name: &[u8]| format!("`{}`", String::from_utf8_lossy(&name[..name.len().min(40)]));
    names.take(30).map(quoted).collect::<Vec<_>>().join(", ")
}
