//! Cutting and writing short text at ASCII separators. Every request does so dozens of times, and
//! the standard searchers and formatters take longer to set up than these take to finish.

pub(crate) fn cut(text: &str, separator: u8) -> Option<(&str, &str)> {
    let at = text.bytes().position(|byte| byte == separator)?;
    Some((&text[..at], &text[at + 1..]))
}

/// Like `str::split_terminator`.
pub(crate) fn parts(mut text: &str, separator: u8) -> impl Iterator<Item = &str> {
    std::iter::from_fn(move || {
        if text.is_empty() {
            return None;
        }
        let part;
        (part, text) = cut(text, separator).unwrap_or((text, ""));
        Some(part)
    })
}

pub(crate) fn push_decimal(text: &mut String, number: u64) {
    if number >= 10 {
        push_decimal(text, number / 10);
    }
    text.push(char::from(b'0' + (number % 10) as u8));
}
