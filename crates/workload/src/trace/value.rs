//! Numbers, dates and words, as logs and spreadsheets write them.

mod clock;
mod date;
mod number;

pub(super) use clock::Clock;
pub(super) use number::{count, digits};

/// Splits off the first word, and the spaces around it.
pub(super) fn word(text: &[u8]) -> (&[u8], &[u8]) {
    let text = text.trim_ascii_start();
    let end = text.iter().position(u8::is_ascii_whitespace).unwrap_or(text.len());
    (&text[..end], text[end..].trim_ascii_start())
}

/// Splits `GET /a b HTTP/1.0` into its method and target. The protocol may be missing.
pub(super) fn request_line(text: &[u8]) -> (&[u8], &[u8]) {
    let (method, rest) = word(text.trim_ascii_end());
    (method, without_protocol(rest).unwrap_or(rest))
}

/// What comes before a final ` HTTP/1.0`, if `text` has one.
pub(super) fn without_protocol(text: &[u8]) -> Option<&[u8]> {
    let space = text.iter().rev().take(10).position(u8::is_ascii_whitespace)?;
    let (before, last) = text.split_at(text.len() - space);
    last.get(..5)?.eq_ignore_ascii_case(b"HTTP/").then(|| before.trim_ascii_end())
}

/// Whether a field says that it has no value.
pub(super) fn is_absent(text: &[u8]) -> bool {
    let spellings = ["", "-", "null", "na", "n/a", "nan"];
    spellings.iter().any(|spelling| text.eq_ignore_ascii_case(spelling.as_bytes()))
}
