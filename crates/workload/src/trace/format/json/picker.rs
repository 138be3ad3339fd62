//! Picks the known keys out of a line without building the whole object.

use std::fmt;

use cachebed_spec::workload::Reading;
use rustc_hash::FxHashSet;
use serde::Serialize;
use serde::de::{self, DeserializeSeed, Deserializer, IgnoredAny, MapAccess, SeqAccess, Visitor};

use crate::trace::format::columns::Columns;
use crate::trace::format::names::{Meaning, Meanings, meanings, simplify};
use crate::trace::record::Flaw;

#[derive(Default)]
pub(super) struct Picker {
    known: Meanings,
    /// The objects that hold known keys.
    branches: FxHashSet<Vec<u8>>,
    /// The simplified keys that lead to the value being read.
    path: Vec<u8>,
    /// What the line's known keys mean. Their values are the first so many of `values`.
    pub meanings: Vec<Meaning>,
    pub values: Vec<Vec<u8>>,
}

impl Picker {
    pub fn new(reading: &Reading) -> Self {
        let known = meanings(reading);
        let branches = (known.keys())
            .flat_map(|name| memchr::memchr_iter(b'.', name).map(|dot| name[..dot].to_vec()))
            .collect();
        Self { known, branches, ..Self::default() }
    }

    /// Where each field of the last line is, if `place` turns a place in `values` into that.
    pub fn columns(&self, place: impl Fn(usize) -> usize) -> Columns {
        let mut columns = Columns::default();
        self.meanings
            .iter()
            .enumerate()
            .for_each(|(at, meaning)| columns.offer(place(at), *meaning));
        columns.settle();
        columns
    }

    pub fn pick(&mut self, line: &[u8]) -> Result<(), Flaw> {
        let line = line.trim_ascii();
        let line = line.strip_suffix(b",").unwrap_or(line);
        if !line.starts_with(b"{") {
            return Err(Flaw::Shape);
        }
        self.pick_strictly(line)
            .or_else(|_| self.pick_strictly(&repaired(line)))
            .map_err(|error| if error.is_eof() { Flaw::TooFewFields } else { Flaw::Shape })
    }

    fn pick_strictly(&mut self, line: &[u8]) -> serde_json::Result<()> {
        self.path.clear();
        self.meanings.clear();
        let mut json = serde_json::Deserializer::from_slice(line);
        json.deserialize_map(Value { json: self, meaning: None })?;
        json.end()
    }
}

/// Makes JSON of what servers write for odd bytes: the bytes themselves, or `\x22`. And of
/// Python's `NaN`.
fn repaired(line: &[u8]) -> Vec<u8> {
    let mut repaired = Vec::new();
    for chunk in line.utf8_chunks() {
        let valid = chunk.valid().split("\\\\").map(|part| part.replace("\\x", "%"));
        let valid = valid
            .collect::<Vec<_>>()
            .join("\\\\")
            .replace("\": NaN", "\":null")
            .replace("\":NaN", "\":null");
        for (at, &byte) in valid.as_bytes().iter().chain(chunk.invalid()).enumerate() {
            match at >= valid.len() || (byte < b' ' && byte != b'\t') {
                true => repaired.extend(format!("%{byte:02X}").bytes()),
                false => repaired.push(if byte == b'\t' { b' ' } else { byte }),
            }
        }
    }
    repaired
}

/// Reads a value, and keeps it if its key has a meaning.
struct Value<'a> {
    json: &'a mut Picker,
    meaning: Option<Meaning>,
}

impl<'a> Value<'a> {
    /// Where to write the value, if it is wanted.
    fn place(self) -> Option<&'a mut Vec<u8>> {
        let meaning = self.meaning?;
        let Picker { meanings, values, .. } = self.json;
        if values.len() == meanings.len() {
            values.push(Vec::new());
        }
        let text = &mut values[meanings.len()];
        text.clear();
        meanings.push(meaning);
        Some(text)
    }

    fn keep<E: de::Error>(self, value: impl Serialize) -> Result<(), E> {
        self.place().map_or(Ok(()), |text| serde_json::to_writer(text, &value).map_err(E::custom))
    }
}

impl<'de> DeserializeSeed<'de> for Value<'_> {
    type Value = ();

    fn deserialize<D: Deserializer<'de>>(self, from: D) -> Result<(), D::Error> {
        from.deserialize_any(self)
    }
}

impl<'de> Visitor<'de> for Value<'_> {
    type Value = ();

    fn expecting(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("any value")
    }

    fn visit_unit<E>(self) -> Result<(), E> {
        Ok(())
    }

    fn visit_bool<E: de::Error>(self, value: bool) -> Result<(), E> {
        self.keep(value)
    }

    fn visit_i64<E: de::Error>(self, value: i64) -> Result<(), E> {
        self.keep(value)
    }

    fn visit_u64<E: de::Error>(self, value: u64) -> Result<(), E> {
        self.keep(value)
    }

    fn visit_f64<E: de::Error>(self, value: f64) -> Result<(), E> {
        self.keep(value)
    }

    fn visit_str<E>(self, value: &str) -> Result<(), E> {
        if let Some(text) = self.place() {
            text.extend_from_slice(value.as_bytes());
        }
        Ok(())
    }

    /// Caddy logs each header as a list, whose first item is taken.
    fn visit_seq<A: SeqAccess<'de>>(self, mut items: A) -> Result<(), A::Error> {
        if items.next_element_seed(self)?.is_some() {
            while items.next_element::<IgnoredAny>()?.is_some() {}
        }
        Ok(())
    }

    fn visit_map<A: MapAccess<'de>>(self, mut entries: A) -> Result<(), A::Error> {
        let json = self.json;
        if !json.path.is_empty() {
            json.path.push(b'.');
        }
        let prefix = json.path.len();
        while entries.next_key_seed(Key(&mut json.path))?.is_some() {
            let meaning = json.known.get(&json.path).copied();
            if meaning.is_some() || json.branches.contains(&json.path) {
                entries.next_value_seed(Value { json, meaning })?;
            } else {
                entries.next_value::<IgnoredAny>()?;
            }
            json.path.truncate(prefix);
        }
        Ok(())
    }
}

/// Reads a key onto the end of a path.
struct Key<'a>(&'a mut Vec<u8>);

impl<'de> DeserializeSeed<'de> for Key<'_> {
    type Value = ();

    fn deserialize<D: Deserializer<'de>>(self, from: D) -> Result<(), D::Error> {
        from.deserialize_bytes(self)
    }
}

impl Visitor<'_> for Key<'_> {
    type Value = ();

    fn expecting(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("a key")
    }

    fn visit_bytes<E>(self, key: &[u8]) -> Result<(), E> {
        simplify(key, self.0);
        Ok(())
    }
}
