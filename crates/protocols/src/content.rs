//! Synthetic objects, whose bytes are a pure function of their id and version.

use std::fmt;

use bytes::Bytes;
use cachebed_spec::SpanRange;
use cachebed_units::{ByteSize, ObjectId, Span, Time, mix};

use crate::Headers;
use crate::message::text::parts;

/// The bytes that open a body and name it, so that no two bodies are alike.
const STAMP_LENGTH: u64 = 16;
/// A prime, so that a chunk dropped or repeated at any usual boundary shifts the pattern.
const PERIOD: usize = 65_521;

/// Two periods of noise, so that one period can be sliced from any start. It is part of the
/// binary, which all nodes share.
static NOISE: [u8; 2 * PERIOD] = {
    let mut noise = [0; 2 * PERIOD];
    let mut at = 0;
    while at < PERIOD {
        noise[at] = mix(at as u64) as u8;
        noise[at + PERIOD] = noise[at];
        at += 1;
    }
    noise
};

/// All that it takes to make one version of an object's body.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Content {
    pub object: ObjectId,
    pub version: u64,
    pub size: ByteSize,
}

impl Content {
    /// The content that a message's entity tag names, if it is a synthetic one.
    pub fn of(headers: &Headers) -> Option<Self> {
        let tag = headers.get("etag")?.strip_prefix("\"cb-")?.strip_suffix('"')?;
        let mut numbers = parts(tag, b'-').map(str::parse);
        let mut next = || numbers.next()?.ok();
        Some(Self { object: ObjectId(next()?), version: next()?, size: ByteSize(next()?) })
    }

    /// Some of the bytes from `offset` on: at least one, and `most` at most.
    pub fn bytes_at(self, offset: u64, most: u64) -> Bytes {
        let key = mix(mix(self.object.0) ^ self.version);
        if offset < STAMP_LENGTH {
            let stamp = [key.to_le_bytes(), mix(key ^ self.object.0).to_le_bytes()];
            let end = offset.saturating_add(most).min(STAMP_LENGTH);
            return Bytes::copy_from_slice(&stamp.as_flattened()[offset as usize..end as usize]);
        }
        let start = ((key % PERIOD as u64 + offset) % PERIOD as u64) as usize;
        Bytes::from_static(&NOISE[start..start + most.min(PERIOD as u64) as usize])
    }

    /// Whether `bytes` are what the body holds at `offset`.
    pub fn matches(self, mut offset: u64, mut bytes: &[u8]) -> bool {
        if offset + bytes.len() as u64 > self.size.0 {
            return false;
        }
        while !bytes.is_empty() {
            let expected = self.bytes_at(offset, bytes.len() as u64);
            let Some(rest) = bytes.strip_prefix(&expected[..]) else { return false };
            (offset, bytes) = (offset + expected.len() as u64, rest);
        }
        true
    }
}

/// The entity tag.
impl fmt::Display for Content {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "\"cb-{}-{}-{}\"", self.object.0, self.version, self.size.0)
    }
}

/// Where in `range` an object's own value lies. Each `purpose` gives an independent draw.
pub(crate) fn draw_for(object: ObjectId, purpose: u64, range: SpanRange) -> Span {
    range.min
        + Span::from_nanos(mix(mix(object.0) ^ purpose) % ((range.max - range.min).as_nanos() + 1))
}

/// An object's version at `now`, and when it last changed. Each object has its own period and phase.
pub(crate) fn version_at(
    object: ObjectId,
    changes_every: Option<SpanRange>,
    now: Time,
) -> (u64, Option<Time>) {
    let Some(range) = changes_every else { return (0, None) };
    let period = draw_for(object, 1, range);
    let head_start = Span::from_nanos(mix(object.0 ^ mix(2)) % period.as_nanos());
    let version = (now + head_start).as_nanos() / period.as_nanos();
    (version, (version > 0).then(|| Time::ZERO + period * version - head_start))
}

#[cfg(test)]
mod tests {
    use super::*;

    fn whole(content: Content) -> Vec<u8> {
        let mut body = Vec::new();
        while (body.len() as u64) < content.size.0 {
            body.extend(content.bytes_at(body.len() as u64, content.size.0 - body.len() as u64));
        }
        body
    }

    #[test]
    fn a_body_matches_only_itself() {
        let content = Content { object: ObjectId(7), version: 0, size: ByteSize(200_000) };
        let mut body = whole(content);
        assert!(content.matches(0, &body) && content.matches(9, &body[9..70_000]));
        assert!(!Content { version: 1, ..content }.matches(0, &body[..8]));
        assert!(!Content { object: ObjectId(8), ..content }.matches(0, &body[..8]));
        assert!(!Content { size: ByteSize(199_999), ..content }.matches(0, &body));
        assert!(!content.matches(65_536, &body[131_072..]));
        body[150_000] ^= 1;
        assert!(!content.matches(0, &body));
    }
}
