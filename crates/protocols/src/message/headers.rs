//! Header fields in one allocation.

use std::fmt::{Display, Write};

use super::text::{cut, lines, members};

/// Fields in order. Names are given and returned in lower case.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Headers {
    /// As in HTTP/1.1, with one space after each colon.
    lines: String,
    /// The [`mark`] of every name, since most searches are for a field that is not there.
    marks: [u16; 3],
}

/// A word and a bit of `marks`.
#[inline]
fn mark(name: &str) -> (usize, u16) {
    let byte = |byte: Option<u8>| usize::from(byte.unwrap_or(0));
    let place = (name.len() * 5 + byte(name.bytes().next()) + byte(name.bytes().next_back())) % 48;
    (place / 16, 1 << (place % 16))
}

impl Headers {
    /// Room for a usual response's fields.
    pub fn with_room() -> Self {
        Self::with_capacity(256)
    }

    fn with_capacity(bytes: usize) -> Self {
        Self { lines: String::with_capacity(bytes), ..Self::default() }
    }

    pub fn iter(&self) -> impl Iterator<Item = (&str, &str)> {
        let fields = lines(&self.lines).filter_map(|line| cut(line, b':'));
        fields.filter_map(|(name, rest)| Some((name, rest.strip_prefix(' ')?)))
    }

    /// The first field called `name`.
    #[inline]
    pub fn get(&self, name: &str) -> Option<&str> {
        self.all(name).next()
    }

    /// The members of a comma-separated field, over all its lines.
    #[inline]
    pub fn list(&self, name: &str) -> impl Iterator<Item = &str> {
        self.all(name).flat_map(members).map(str::trim_ascii).filter(|member| !member.is_empty())
    }

    #[inline]
    fn all(&self, name: &str) -> impl Iterator<Item = &str> {
        lines(if self.may_have(name) { &self.lines } else { "" })
            .filter(move |line| line.as_bytes().get(name.len()) == Some(&b':'))
            .filter_map(move |line| line.strip_prefix(name)?.strip_prefix(": "))
    }

    #[inline]
    fn may_have(&self, name: &str) -> bool {
        let (word, bit) = mark(name);
        self.marks[word] & bit != 0
    }

    /// `value` must be a single line.
    pub fn append(&mut self, name: &str, value: impl Display) {
        self.begin_field(name);
        // Writing to a string cannot fail.
        let _ = write!(self.lines, "{value}");
        self.lines.push_str("\r\n");
    }

    /// [`Self::append`] without the formatter.
    #[doc(hidden)]
    pub fn append_text(&mut self, name: &str, value: &str) {
        self.begin_field(name);
        self.lines.push_str(value);
        self.lines.push_str("\r\n");
    }

    fn begin_field(&mut self, name: &str) {
        let (word, bit) = mark(name);
        self.marks[word] |= bit;
        if self.lines.capacity() == 0 {
            self.lines.reserve(96);
        }
        self.lines.push_str(name);
        self.lines.push_str(": ");
    }

    pub fn set(&mut self, name: &str, value: impl Display) {
        self.remove(name);
        self.append(name, value);
    }

    #[inline]
    pub fn remove(&mut self, name: &str) {
        if self.get(name).is_some() {
            *self = self.keeping(|other| other != name);
        }
    }

    /// A copy with only the fields whose names pass `test`.
    pub fn keeping(&self, test: impl Fn(&str) -> bool) -> Self {
        let mut kept = Self::with_capacity(self.lines.len());
        self.iter()
            .filter(|(name, _)| test(name))
            .for_each(|(name, value)| kept.append_text(name, value));
        kept
    }

    /// A copy without the fields called `names`.
    pub(crate) fn without(&self, names: &[&str]) -> Self {
        match names.iter().any(|name| self.may_have(name)) {
            true => self.keeping(|name| !names.contains(&name)),
            false => self.clone(),
        }
    }

    pub fn extend(&mut self, more: &Self) {
        self.lines.push_str(&more.lines);
        self.marks.iter_mut().zip(more.marks).for_each(|(marks, more)| *marks |= more);
    }

    /// How many bytes the fields take in HTTP/1.1.
    pub fn wire_length(&self) -> usize {
        self.lines.len()
    }

    /// The fields as HTTP/1.1 sends them.
    #[doc(hidden)]
    pub fn as_text(&self) -> &str {
        &self.lines
    }

    /// The argument of a `Cache-Control` directive, which is empty if it has none.
    #[inline]
    pub fn directive(&self, name: &str) -> Option<&str> {
        self.list("cache-control").find_map(|member| {
            let (key, argument) = cut(member, b'=').unwrap_or((member, ""));
            key.trim_ascii_end()
                .eq_ignore_ascii_case(name)
                .then(|| argument.trim().trim_matches('"'))
        })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_comma_inside_quotes_does_not_end_a_member() {
        let mut headers = Headers::default();
        headers.append("cache-control", r#"note="a, max-age=9", , max-age=5"#);
        assert_eq!(headers.directive("max-age"), Some("5"));
    }
}
