//! A look at the text before it is parsed. The parser holds a whole document before it hands over
//! the first value, and takes quadratic time over nested brackets.

use super::{too_deep, too_many_values};
use crate::limits::{DEEPEST_NESTING, MOST_VALUES};

/// Refuses, with a line, what is far past a limit. Block scalars are taken for YAML, hence the slack.
pub(super) fn check(text: &str) -> Result<(), (usize, String)> {
    let (bytes, mut at, mut depth, mut marks) = (text.as_bytes(), 0, 0_usize, 0);
    let line = |at: usize| 1 + bytes[..at].iter().filter(|byte| **byte == b'\n').count();
    while let Some(&byte) = bytes.get(at) {
        let (before, rest) = (bytes[..at].last().unwrap_or(&b'\n'), &bytes[at + 1..]);
        match byte {
            b'#' if before.is_ascii_whitespace() => {
                at += rest.iter().take_while(|byte| !matches!(byte, b'\n' | b'\r')).count();
            }
            b'"' | b'\'' if before.is_ascii_whitespace() || b"[{,".contains(before) => {
                at += quoted_length(rest, byte);
            }
            b'[' | b'{' => (depth, marks) = (depth + 1, marks + 1),
            b']' | b'}' => depth = depth.saturating_sub(1),
            b',' | b':' => marks += 1,
            b'-' | b'?' if rest.first().is_some_and(u8::is_ascii_whitespace) => marks += 1,
            _ => {}
        }
        if depth > 4 * DEEPEST_NESTING {
            return Err((line(at), too_deep()));
        } else if marks > 2 * MOST_VALUES {
            return Err((line(at), too_many_values()));
        }
        at += 1;
    }
    Ok(())
}

/// Up to and with the closing quote. A quote that its line does not close may be an apostrophe.
fn quoted_length(rest: &[u8], quote: u8) -> usize {
    let mut length = 0;
    while let Some(&byte) = rest.get(length).filter(|byte| **byte != b'\n') {
        length += if byte == b'\\' && quote == b'"' { 2 } else { 1 };
        if byte == quote {
            break;
        }
    }
    length
}
