//! Absolute `http` URLs, and the URLs of synthetic objects.

use std::fmt;
use std::rc::Rc;

use cachebed_spec::HTTP_PORT;
use cachebed_spec::workload::LARGEST_OBJECT;
use cachebed_units::{ByteSize, ObjectId};
use cachebed_workload::Wanted;

use super::text::{cut, parts, push_decimal};

const SCHEME: &str = "http://";

/// Cheap to clone. Its host is in lower case, without the default port, so that it can be a cache key.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Url(Rc<str>);

impl Url {
    pub fn parse(text: &str) -> Option<Self> {
        let rest = text
            .get(..SCHEME.len())
            .filter(|scheme| scheme.eq_ignore_ascii_case(SCHEME))
            .map(|_| &text[SCHEME.len()..])?;
        let (authority, path) = rest.split_at(
            rest.bytes().position(|byte| matches!(byte, b'/' | b'?')).unwrap_or(rest.len()),
        );
        Self::from_parts(authority, path)
    }

    pub fn from_parts(authority: &str, path: &str) -> Option<Self> {
        let is_printable = |text: &str| text.bytes().all(|byte| byte > b' ' && byte != 0x7f);
        let host = authority.strip_suffix(":80").unwrap_or(authority);
        let slash = if path.starts_with('/') { "" } else { "/" };
        let sound = !host.is_empty()
            && !host.bytes().any(|byte| matches!(byte, b'/' | b'?' | b'#' | b'@'))
            && !host.ends_with(":80")
            && is_printable(host)
            && is_printable(path);
        sound.then(|| {
            let mut text = [SCHEME, host, slash, path].concat();
            text[SCHEME.len()..][..host.len()].make_ascii_lowercase();
            Self(text.into())
        })
    }

    /// The URL carries the size, so that an origin needs no catalogue.
    pub fn of(wanted: Wanted) -> Self {
        let [a, b, c, d] = wanted.origin.address().octets().map(u64::from);
        let numbers = [
            (SCHEME, a),
            (".", b),
            (".", c),
            (".", d),
            ("/o/", wanted.object.0),
            ("/", wanted.size.0),
        ];
        let mut text = String::with_capacity(80);
        for (before, number) in numbers {
            text.push_str(before);
            push_decimal(&mut text, number);
        }
        text.push_str(if wanted.cacheable { "" } else { "?dynamic" });
        Self(text.into())
    }

    /// The synthetic object that this names.
    pub fn object(&self) -> Option<(ObjectId, ByteSize)> {
        let (object, size) = cut(parts(self.path(), b'?').next()?.strip_prefix("/o/")?, b'/')?;
        Some((ObjectId(object.parse().ok()?), ByteSize(size.parse().ok()?)))
            .filter(|(_, size)| *size <= LARGEST_OBJECT)
    }

    pub fn as_str(&self) -> &str {
        &self.0
    }

    pub fn authority(&self) -> &str {
        &self.0[SCHEME.len()..self.0.len() - self.path().len()]
    }

    /// With the query.
    pub fn path(&self) -> &str {
        let rest = &self.0[SCHEME.len()..];
        &rest[rest.bytes().position(|byte| byte == b'/').unwrap_or(rest.len())..]
    }

    /// Whether the URL looks like a program's output, which no peer is asked for.
    pub fn is_dynamic(&self) -> bool {
        self.0.contains('?') || self.0.contains("cgi-bin")
    }

    pub(crate) fn host_and_port(&self) -> (&str, Option<u16>) {
        cut(self.authority(), b':')
            .map_or((self.authority(), Some(HTTP_PORT)), |(host, port)| (host, port.parse().ok()))
    }
}

impl fmt::Display for Url {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.0)
    }
}
