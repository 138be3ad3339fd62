//! Header fields in one allocation.

use std::fmt::{Display, Write};

/// Fields in order, as `name:value` lines. Names are given and returned in lower case.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Headers(String);

impl Headers {
    /// Room for a usual response's fields.
    pub fn with_room() -> Self {
        Self(String::with_capacity(256))
    }

    pub fn iter(&self) -> impl Iterator<Item = (&str, &str)> {
        self.0.split_terminator('\n').filter_map(|line| line.split_once(':'))
    }

    /// The first field called `name`.
    pub fn get(&self, name: &str) -> Option<&str> {
        self.all(name).next()
    }

    /// The members of a comma-separated field, over all its lines.
    pub fn list(&self, name: &str) -> impl Iterator<Item = &str> {
        self.all(name)
            .flat_map(|value| value.split(','))
            .map(str::trim)
            .filter(|member| !member.is_empty())
    }

    fn all(&self, name: &str) -> impl Iterator<Item = &str> {
        self.0
            .split_terminator('\n')
            .filter_map(move |line| line.strip_prefix(name)?.strip_prefix(':'))
    }

    /// `value` must be a single line.
    pub fn append(&mut self, name: &str, value: impl Display) {
        self.0.push_str(name);
        // Writing to a string cannot fail.
        let _ = writeln!(self.0, ":{value}");
    }

    pub fn set(&mut self, name: &str, value: impl Display) {
        self.remove(name);
        self.append(name, value);
    }

    pub fn remove(&mut self, name: &str) {
        if self.get(name).is_some() {
            *self = self.keeping(|other| other != name);
        }
    }

    /// A copy with only the fields whose names pass `test`.
    pub fn keeping(&self, test: impl Fn(&str) -> bool) -> Self {
        let mut kept = String::with_capacity(self.0.len());
        kept.extend(
            self.0
                .split_inclusive('\n')
                .filter(|line| line.split_once(':').is_some_and(|(name, _)| test(name))),
        );
        Self(kept)
    }

    pub fn extend(&mut self, more: &Self) {
        self.0.push_str(&more.0);
    }

    /// How many bytes the fields take in HTTP/1.1.
    pub fn wire_length(&self) -> usize {
        self.0.len() + 2 * self.0.bytes().filter(|byte| *byte == b'\n').count()
    }

    /// The argument of a `Cache-Control` directive, which is empty if it has none.
    pub fn directive(&self, name: &str) -> Option<&str> {
        self.list("cache-control").find_map(|member| {
            let (key, argument) = member.split_once('=').unwrap_or((member, ""));
            key.trim_end().eq_ignore_ascii_case(name).then(|| argument.trim().trim_matches('"'))
        })
    }
}
