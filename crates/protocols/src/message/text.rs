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

/// Lines that each end in CR LF. They are long enough for a vectorised search to pay.
pub(crate) fn lines(mut text: &str) -> impl Iterator<Item = &str> {
    std::iter::from_fn(move || {
        let line;
        (line, text) = text.split_at(memchr::memchr(b'\n', text.as_bytes())? + 1);
        line.strip_suffix("\r\n")
    })
}

/// The members of a list. A comma inside quotes does not end one (RFC 9110, section 5.6.1).
pub(crate) fn members(mut list: &str) -> impl Iterator<Item = &str> {
    std::iter::from_fn(move || {
        let mut is_quoted = false;
        let end = list.bytes().position(|byte| {
            is_quoted ^= byte == b'"';
            byte == b',' && !is_quoted
        });
        let member = Some(&list[..end.unwrap_or(list.len())]).filter(|_| !list.is_empty());
        list = end.map_or("", |end| &list[end + 1..]);
        member
    })
}

pub(crate) fn push_decimal(text: &mut String, number: u64) {
    if number >= 10 {
        push_decimal(text, number / 10);
    }
    text.push(char::from(b'0' + (number % 10) as u8));
}
