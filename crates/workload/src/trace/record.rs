//! What a line of a trace says, in any format.

use std::fmt;

use cachebed_units::{ByteSize, Span};

use super::lines::LONGEST_LINE;

/// A logged instant, in microseconds since 1970 or since the trace's own zero.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct Stamp(pub i64);

impl Stamp {
    pub const SECOND: i64 = 1_000_000;

    pub fn since(self, earlier: Self) -> Span {
        Span::from_micros(self.0.saturating_sub(earlier.0).max(0).unsigned_abs())
    }
}

/// As seconds, with no more decimals than needed.
impl fmt::Display for Stamp {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        (self.0 as f64 / Self::SECOND as f64).fmt(f)
    }
}

/// One request. Parsers write over the same record again and again, to spare allocations.
#[derive(Default)]
pub(super) struct Record {
    pub time: Option<Stamp>,
    /// Empty if the trace names none.
    pub client: Vec<u8>,
    pub url: Vec<u8>,
    pub size: Option<ByteSize>,
    pub content_type: Vec<u8>,
}

impl Record {
    /// Takes the first of a list of addresses, without its port or brackets.
    pub fn set_client(&mut self, logged: &[u8]) {
        let first = &logged[..memchr::memchr(b',', logged).unwrap_or(logged.len())];
        let name = match (first, memchr::memchr(b':', first)) {
            (b"-", _) => &[],
            ([b'[', inner @ ..], _) => inner.split(|&byte| byte == b']').next().unwrap_or(inner),
            (_, Some(colon)) if first[colon + 1..].iter().all(u8::is_ascii_digit) => {
                &first[..colon]
            }
            _ => first,
        };
        let mapped_v4 = name.strip_prefix(b"::ffff:").filter(|v4| v4.contains(&b'.'));
        mapped_v4.unwrap_or(name).clone_into(&mut self.client);
    }

    /// Joins what a log may keep apart. `host` and `query` may be empty.
    pub fn set_url(&mut self, host: &[u8], target: &[u8], query: &[u8]) {
        self.url.clear();
        if !host.is_empty() && host_of(target).is_none() {
            self.url.extend_from_slice(b"http://");
            self.url.extend(host.iter().map(u8::to_ascii_lowercase));
            self.url.extend_from_slice(if target.starts_with(b"/") { b"" } else { b"/" });
        }
        self.url.extend_from_slice(target);
        let query = query.strip_prefix(b"?").unwrap_or(query);
        if !query.is_empty() && !target.contains(&b'?') {
            self.url.push(b'?');
            self.url.extend_from_slice(query);
        }
    }
}

/// The host of an absolute URL, with its port.
pub(super) fn host_of(url: &[u8]) -> Option<&[u8]> {
    let scheme = url.iter().take_while(|&&b| b.is_ascii_alphabetic() || b == b'_').count();
    url[scheme..].strip_prefix(b"://")?.split(|byte| matches!(byte, b'/' | b'?')).next()
}

/// Why a line gave no request.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(super) enum NoRequest {
    Skipped(Skip),
    Malformed(Flaw),
    /// This date could have the day or the month first.
    AmbiguousDate(String),
    /// The file cannot be read on, for this cause.
    Fatal(String),
}

impl NoRequest {
    /// Whether the line tells of no event at all.
    pub fn is_filler(&self) -> bool {
        matches!(self, Self::Malformed(_) | Self::Skipped(Skip::Blank | Skip::Header))
    }
}

/// Why a sound line is not a request.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Skip {
    Blank,
    Header,
    Continuation,
    NoUrl,
    Method,
    Status,
}

impl Skip {
    pub const ALL: [Self; 6] =
        [Self::Blank, Self::Header, Self::Continuation, Self::NoUrl, Self::Method, Self::Status];

    pub fn name(self) -> &'static str {
        match self {
            Self::Blank => "blank",
            Self::Header => "header_or_comment",
            Self::Continuation => "continuation",
            Self::NoUrl => "no_url",
            Self::Method => "other_method",
            Self::Status => "other_status",
        }
    }

    /// Whether the line was a record all the same.
    pub fn is_record(self) -> bool {
        matches!(self, Self::Method | Self::Status)
    }
}

/// What is wrong with a malformed line.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Flaw {
    Shape,
    TooLong,
    TooFewFields,
    OpenQuote,
    Time,
    Method,
    Url,
    Status,
    Size,
}

impl fmt::Display for Flaw {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Shape => f.write_str("not a record of this format"),
            Self::TooLong => write!(f, "longer than {}", ByteSize(LONGEST_LINE as u64)),
            Self::TooFewFields => f.write_str("cut off or short of fields"),
            Self::OpenQuote => f.write_str("a quote is never closed"),
            Self::Time => f.write_str("the time is not a date or a number"),
            Self::Method => f.write_str("the method is not a word"),
            Self::Url => f.write_str("the URL is missing"),
            Self::Status => f.write_str("the status is not an HTTP status"),
            Self::Size => f.write_str("the size is not a whole number of bytes"),
        }
    }
}

impl From<Skip> for NoRequest {
    fn from(skip: Skip) -> Self {
        Self::Skipped(skip)
    }
}

impl From<Flaw> for NoRequest {
    fn from(flaw: Flaw) -> Self {
        Self::Malformed(flaw)
    }
}

/// The rule for what counts as a request. A format may lack the method, the status or both.
pub(super) fn admit(method: Option<&[u8]>, status: Option<u64>) -> Result<(), Skip> {
    if method.is_some_and(|method| !method.eq_ignore_ascii_case(b"GET")) {
        Err(Skip::Method)
    } else if status.is_some_and(|status| !matches!(status, 200 | 203 | 206 | 304)) {
        Err(Skip::Status)
    } else {
        Ok(())
    }
}
