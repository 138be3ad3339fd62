//! Common and Combined Log Format: `client ident user [time] "request" status size ...`.

use cachebed_units::ByteSize;
use memchr::{memchr, memchr_iter};

use super::Parsed;
use crate::trace::record::{Flaw, Record, admit};
use crate::trace::value::{Clock, digits, request_line, without_protocol, word};

pub(super) fn parse(line: &[u8], clock: &mut Clock, record: &mut Record) -> Parsed {
    let (who, time, rest) = around_time(line).ok_or(Flaw::Shape)?;
    // The tail of a line that was broken after its client.
    if matches!(who.trim_ascii(), b"-" | b"- -") {
        return Err(Flaw::TooFewFields.into());
    }
    record.time = Some(clock.read(time)?);
    let (request, Answer { status, size }) = request_and_answer(rest)?;
    let (method, target) = request_line(request);
    admit(Some(method), Some(status))?;
    if target.is_empty() {
        return Err(Flaw::Url.into());
    }
    let (host, client) = host_and_client(who);
    record.set_client(client);
    record.set_url(host, target, b"");
    record.size = size;
    Ok(())
}

/// What comes before the bracketed time, the time, and what follows the request's opening quote.
fn around_time(line: &[u8]) -> Option<(&[u8], &[u8], &[u8])> {
    const MOST_BRACKETS: usize = 32;
    // An IPv6 client or a process id may be in brackets too, but no quote follows those.
    memchr_iter(b'[', line).filter(|&open| open > 0).take(MOST_BRACKETS).find_map(|open| {
        let close = open + memchr(b']', &line[open..])?;
        let rest = line[close + 1..].trim_ascii_start().strip_prefix(b"\"")?;
        Some((&line[..open], &line[open + 1..close], rest))
    })
}

/// The client is first, unless a virtual host or a syslog prefix comes before it.
fn host_and_client(who: &[u8]) -> (&[u8], &[u8]) {
    let (first, rest) = word(who);
    if rest.starts_with(b"-") || first.ends_with(b",") {
        return (b"", first);
    }
    let words: Vec<_> =
        who.split(u8::is_ascii_whitespace).filter(|word| !word.is_empty()).collect();
    match words[..] {
        [host, client, b"-", _] => (host, client),
        [.., client, b"-", _] => (b"", client),
        _ => (b"", first),
    }
}

struct Answer {
    status: u64,
    size: Option<ByteSize>,
}

/// A URL may hold quotes, escaped or not, so the request ends at the quote that a status follows.
fn request_and_answer(text: &[u8]) -> Result<(&[u8], Answer), Flaw> {
    let mut fallback = Err(Flaw::TooFewFields);
    for quote in memchr_iter(b'"', text) {
        let request = &text[..quote];
        match answer(&text[quote + 1..]) {
            Ok(answer) if !request.ends_with(b"\\") => return Ok((request, answer)),
            // Servers that escape nothing may log a URL that ends in a backslash.
            Ok(answer) => fallback = fallback.or(Ok((request, answer))),
            Err(flaw) if without_protocol(request).is_some() => return Err(flaw),
            Err(_) => {}
        }
    }
    fallback
}

fn answer(text: &[u8]) -> Result<Answer, Flaw> {
    // Looking no further than a status is long keeps a line full of quotes from taking quadratic time.
    let text = text.trim_ascii_start();
    let (status, _) = word(&text[..text.len().min(4)]);
    let rest = &text[status.len()..];
    let status = match status {
        b"" => return Err(Flaw::TooFewFields),
        b"-" => 0,
        [_, _, _] => digits(status).ok_or(Flaw::Status)?,
        _ => return Err(Flaw::Status),
    };
    let size = match word(rest).0 {
        b"" | b"-" | [b'"', ..] => None,
        size => Some(ByteSize(digits(size).ok_or(Flaw::Size)?)),
    };
    Ok(Answer { status, size })
}
