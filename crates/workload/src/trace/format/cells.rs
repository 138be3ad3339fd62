//! A line cut into its fields. The `csv` crate would take a padded quote for text, and would let
//! one unclosed quote swallow the rest of a file.

use memchr::memchr;

use crate::trace::record::Flaw;

/// As a separator, any run of spaces and tabs.
pub(super) const SPACES: u8 = b' ';

#[derive(Default)]
pub(super) struct Cells {
    /// Kept from line to line for their memory; only the first `count` are current.
    cells: Vec<Vec<u8>>,
    count: usize,
}

impl Cells {
    pub fn split(&mut self, line: &[u8], separator: u8) -> Result<(), Flaw> {
        self.count = 0;
        let mut rest = Some(line);
        while let Some(mut text) = rest {
            while let [padding @ (b' ' | b'\t'), after @ ..] = text
                && (separator == SPACES || *padding != separator)
            {
                text = after;
            }
            if self.count == self.cells.len() {
                self.cells.push(Vec::new());
            }
            let cell = &mut self.cells[self.count];
            self.count += 1;
            cell.clear();
            if let Some(quoted) = text.strip_prefix(b"\"") {
                text = unquote(quoted, separator, cell)?;
            }
            let end = text.iter().position(|&byte| separates(byte, separator));
            cell.extend_from_slice(&text[..end.unwrap_or(text.len())]);
            rest = end.map(|end| &text[end + 1..]);
        }
        Ok(())
    }

    pub fn len(&self) -> usize {
        self.count
    }

    pub fn get(&self, index: usize) -> Option<&[u8]> {
        self.cells[..self.count].get(index).map(|cell| cell.trim_ascii())
    }

    pub fn iter(&self) -> impl Iterator<Item = &[u8]> {
        self.cells[..self.count].iter().map(|cell| cell.trim_ascii())
    }

    /// Makes one cell of the one at `index` and the `more` after it.
    pub fn join(&mut self, index: usize, more: usize, separator: u8) {
        let joined = self.cells[index..=index + more].join(&separator);
        self.cells.splice(index..=index + more, [joined]);
        self.count -= more;
    }
}

fn separates(byte: u8, separator: u8) -> bool {
    byte == separator || (separator == SPACES && byte == b'\t')
}

/// Copies up to the closing quote and returns what follows. Quotes inside may be doubled, escaped
/// with a backslash or bare.
fn unquote<'a>(mut text: &'a [u8], separator: u8, cell: &mut Vec<u8>) -> Result<&'a [u8], Flaw> {
    let ends_cell = |text: &[u8]| {
        let next = text.iter().find(|&&byte| byte != b' ' || separator == SPACES);
        next.is_none_or(|&byte| separates(byte, separator))
    };
    loop {
        let quote = memchr(b'"', text).ok_or(Flaw::OpenQuote)?;
        let (before, after) = (&text[..quote], &text[quote + 1..]);
        cell.extend_from_slice(before);
        if ends_cell(after) {
            return Ok(after);
        }
        cell.push(b'"');
        let is_escaped = before.ends_with(b"\\") && after.get(1..).is_some_and(ends_cell);
        text = after.strip_prefix(b"\"").filter(|_| !is_escaped).unwrap_or(after);
    }
}
