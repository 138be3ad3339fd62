//! JSON lines: one object for each request.

use std::fmt;

use cachebed_spec::workload::{Field, Format, Reading};
use rustc_hash::{FxHashMap, FxHashSet};
use serde::Serialize;
use serde::de::{self, DeserializeSeed, Deserializer, IgnoredAny, MapAccess, SeqAccess, Visitor};

use super::fields::{Columns, Meaning, listed, meanings, simplify};
use super::{Offer, Parsed, Parser};
use crate::trace::record::{Flaw, Record, Skip};
use crate::trace::value::Clock;

pub(super) fn parser(sample: &[&[u8]], reading: &Reading) -> Offer {
    let mut json = Json::new(reading);
    let (mut seen, mut first) = (Columns::default(), None);
    for line in sample {
        if json.pick(line).is_ok() {
            first = first.or(Some(line));
            json.meanings.iter().for_each(|meaning| seen.offer(0, *meaning));
        }
    }
    let Some(first) = first else {
        return match sample.concat().trim_ascii() {
            [b'{', ..] => Err(NOT_LINES.into()),
            [b'[', rest @ ..] if rest.trim_ascii().starts_with(b"{") => Err(NOT_LINES.into()),
            _ => Ok(None),
        };
    };
    let keys: serde_json::Map<_, _> = serde_json::from_slice(first).unwrap_or_default();
    seen.require(reading, &format!("the keys {}", listed(keys.keys().map(String::as_bytes))))?;
    json.is_timed = seen.place(Field::Time).or(seen.place(Field::Date)).is_some();
    Ok(Some(Box::new(json)))
}

const NOT_LINES: &str = "JSON is read only with one whole object on each line; \
                         `jq -c '.[]'` writes an array that way, and `jq -c .` a series of objects";

/// Picks the known keys out of a line without building the whole object.
#[derive(Default)]
struct Json {
    known: FxHashMap<Vec<u8>, Meaning>,
    /// The objects that hold known keys.
    branches: FxHashSet<Vec<u8>>,
    /// The simplified keys that lead to the value being read.
    path: Vec<u8>,
    /// What the line's known keys mean. Their values are the first so many of `values`.
    meanings: Vec<Meaning>,
    values: Vec<Vec<u8>>,
    /// Whether the first lines have times, so that a line without one is at fault.
    is_timed: bool,
}

impl Json {
    fn new(reading: &Reading) -> Self {
        let known = meanings(reading);
        let branches = (known.keys())
            .flat_map(|name| memchr::memchr_iter(b'.', name).map(|dot| name[..dot].to_vec()))
            .collect();
        Self { known, branches, ..Self::default() }
    }

    fn pick(&mut self, line: &[u8]) -> Result<(), Flaw> {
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

impl Parser for Json {
    fn format(&self) -> Format {
        Format::Json
    }

    fn parse(&mut self, line: &[u8], clock: &mut Clock, record: &mut Record) -> Parsed {
        if line.starts_with(b"#") || line.starts_with(b"//") || matches!(line, b"[" | b"]") {
            return Err(Skip::Header.into());
        }
        self.pick(line)?;
        let mut columns = Columns::default();
        self.meanings.iter().enumerate().for_each(|(at, meaning)| columns.offer(at, *meaning));
        columns.settle();
        // Servers write their other messages to the same log.
        columns.place(Field::Url).ok_or(Skip::NoUrl)?;
        columns.read(|at| self.values[at].trim_ascii(), b'.', clock, record)?;
        if self.is_timed && record.time.is_none() { Err(Flaw::Time.into()) } else { Ok(()) }
    }

    fn has_named_fields(&self) -> bool {
        true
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
    json: &'a mut Json,
    meaning: Option<Meaning>,
}

impl<'a> Value<'a> {
    /// Where to write the value, if it is wanted.
    fn place(self) -> Option<&'a mut Vec<u8>> {
        let meaning = self.meaning?;
        let Json { meanings, values, .. } = self.json;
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
