//! Squid's native log: `time elapsed client result/status size method URL user route/peer type`.

use cachebed_units::ByteSize;

use super::Parsed;
use crate::trace::record::{Flaw, Record, admit};
use crate::trace::value::{Clock, digits, word};

pub(super) fn parse(line: &[u8], clock: &mut Clock, record: &mut Record) -> Parsed {
    let (time, rest) = word(line);
    let (_elapsed, rest) = word(rest);
    let (client, rest) = word(rest);
    let (result, rest) = word(rest);
    let status = after_code(result).and_then(digits).ok_or(Flaw::Shape)?;
    let (size, rest) = match word(rest) {
        ([b'A'..=b'Z', ..], _) => (None, rest),
        (b"-", rest) => (None, rest),
        (size, rest) => (Some(ByteSize(digits(size).ok_or(Flaw::Size)?)), rest),
    };
    let (method, rest) = word(rest);
    let (url, content_type) = url_and_type(rest).ok_or(Flaw::TooFewFields)?;
    record.time = Some(clock.read(time)?);
    admit(Some(method), Some(status))?;
    record.set_client(client);
    record.set_url(b"", url, b"");
    record.size = size;
    content_type.clone_into(&mut record.content_type);
    Ok(())
}

/// What follows the slash in the likes of `TCP_MISS/200` and `HIER_DIRECT/192.0.2.1`.
fn after_code(field: &[u8]) -> Option<&[u8]> {
    let code = field.iter().take_while(|byte| matches!(byte, b'A'..=b'Z' | b'_' | b'-')).count();
    field[code..].strip_prefix(b"/").filter(|_| code > 0)
}

/// A URL may hold spaces, so it runs up to the user, who comes just before the route.
fn url_and_type(text: &[u8]) -> Option<(&[u8], &[u8])> {
    let (first, mut rest) = word(text);
    // With nothing after it, the URL may be cut short.
    if rest.is_empty() {
        return None;
    }
    let (mut url, mut with_last_word) = (first, first);
    while !rest.is_empty() {
        let (field, after) = word(rest);
        if after_code(field).is_some() {
            return Some((url, word(after).0));
        }
        (url, with_last_word) = (with_last_word, text[..text.len() - after.len()].trim_ascii_end());
        rest = after;
    }
    Some((first, b""))
}
