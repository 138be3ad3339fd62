//! The experiment as a tree of values that remember where they were written.
//!
//! Defaults, `--set` and sweeps move values about; an error still points at the line that the user
//! has to change.

mod bounds;
mod edit;
mod read;
mod short_or_full;
mod source;
mod wording;
mod yaml;

use std::fmt;
use std::path::{Path, PathBuf};

use serde::de::DeserializeOwned;
use serde::{Serialize, Serializer};

use crate::Error;
pub use short_or_full::ShortOrFull;
use source::{Place, Source, Step};

#[derive(Clone, Debug)]
pub struct Setting {
    pub value: Value,
    place: Place,
}

#[derive(Clone, Debug)]
pub enum Value {
    Null,
    Bool(bool),
    Integer(i128),
    Float(f64),
    Text(String),
    List(Vec<Setting>),
    Map(Vec<(String, Setting)>),
}

impl Setting {
    /// Parses `text`, which came from `path`.
    pub fn from_file(path: &Path, text: &str) -> Result<Self, Error> {
        let text = text.replace("\r\n", "\n").replace('\r', "\n");
        yaml::parse(Source::File { path: path.to_owned(), text: text.clone() }, &text)
    }

    /// Parses a value given on the command line as `flag`.
    pub fn from_flag(flag: &str, text: &str) -> Result<Self, Error> {
        yaml::parse(Source::Flag(flag.to_owned()), text)
    }

    /// A made-up value whose errors point at this setting.
    pub fn holding(&self, value: Value) -> Self {
        Self { value, place: self.place.clone() }
    }

    /// Reads a typed value. An enum is written as its variant's name, or as a map with a `kind`.
    pub fn read<T: DeserializeOwned>(&self) -> Result<T, Error> {
        T::deserialize(self).map_err(|error| self.claim(error))
    }

    /// Reads the value under `key`, if there is one.
    pub fn read_key<T: DeserializeOwned>(&self, key: &str) -> Result<Option<T>, Error> {
        self.get(key).map(Self::read).transpose()
    }

    /// The value under `key`, unless it is missing or empty.
    pub fn get(&self, key: &str) -> Option<&Self> {
        let Value::Map(entries) = &self.value else { return None };
        entries
            .iter()
            .find(|(name, _)| name == key)
            .map(|(_, value)| value)
            .filter(|value| !value.is_null())
    }

    pub fn require(&self, key: &str) -> Result<&Self, Error> {
        self.entries()?;
        self.get(key).ok_or_else(|| self.error(format!("`{key}` is missing")))
    }

    /// The deepest setting that exists along a dotted path: the best place for an error about it.
    pub fn nearest(&self, path: &str) -> &Self {
        let (key, rest) = path.split_once('.').unwrap_or((path, ""));
        self.get(key).map_or(self, |child| child.nearest(rest))
    }

    pub fn entries(&self) -> Result<&[(String, Self)], Error> {
        match &self.value {
            Value::Map(entries) => Ok(entries),
            Value::Null => Ok(&[]),
            _ => Err(self.error(format!("expected keys and values, found {}", self.describe()))),
        }
    }

    /// A list's items; any other value is a list of itself.
    pub fn items(&self) -> &[Self] {
        match &self.value {
            Value::List(items) => items,
            Value::Null => &[],
            _ => std::slice::from_ref(self),
        }
    }

    pub fn allow_only(&self, keys: &[&str]) -> Result<(), Error> {
        match self.entries()?.iter().find(|(key, _)| !keys.contains(&key.as_str())) {
            Some((key, value)) => Err(value
                .error(format!("unknown key `{key}`"))
                .suggesting(key, keys.iter().copied())),
            None => Ok(()),
        }
    }

    /// The file that this value names, which is relative to the experiment's `folder`.
    pub fn path_from(&self, folder: &Path) -> Result<PathBuf, Error> {
        Ok(folder.join(self.read::<String>()?))
    }

    pub fn error(&self, cause: impl fmt::Display) -> Error {
        self.claim(Error::new(cause))
    }

    /// Points `error` here, unless it already points somewhere.
    pub fn claim(&self, error: Error) -> Error {
        if error.is_placed() { error } else { self.place.mark(error) }
    }

    pub fn to_json(&self) -> serde_json::Value {
        serde_json::to_value(self).unwrap_or_default()
    }

    pub fn to_yaml(&self) -> String {
        yaml::write(self)
    }

    /// Roughly the bytes that a copy takes.
    pub(crate) fn footprint(&self) -> usize {
        size_of::<Self>()
            + match &self.value {
                Value::Text(text) => text.len(),
                Value::List(items) => items.iter().map(Self::footprint).sum(),
                Value::Map(entries) => {
                    entries.iter().map(|(key, value)| key.len() + value.footprint()).sum()
                }
                _ => 0,
            }
    }

    fn is_null(&self) -> bool {
        matches!(self.value, Value::Null)
    }

    fn describe(&self) -> String {
        match &self.value {
            Value::Null => "nothing".into(),
            Value::List(_) => "a list".into(),
            Value::Map(_) => "keys and values".into(),
            _ => format!("`{self}`"),
        }
    }

    fn empty_child(&self, key: &str) -> Self {
        Self { value: Value::Null, place: self.place.child(Step::Key(key.to_owned())) }
    }
}

/// One line, as the value would be written in a sweep.
impl fmt::Display for Setting {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match &self.value {
            Value::Null => f.write_str("null"),
            Value::Bool(value) => value.fmt(f),
            Value::Integer(value) => value.fmt(f),
            Value::Float(value) => write!(f, "{value:?}"),
            Value::Text(value) => value.fmt(f),
            Value::List(items) => {
                write!(f, "[{}]", items.iter().map(Self::to_string).collect::<Vec<_>>().join(", "))
            }
            Value::Map(entries) => {
                let pairs: Vec<_> =
                    entries.iter().map(|(key, value)| format!("{key}: {value}")).collect();
                write!(f, "{{{}}}", pairs.join(", "))
            }
        }
    }
}

impl Serialize for Setting {
    fn serialize<S: Serializer>(&self, to: S) -> Result<S::Ok, S::Error> {
        match &self.value {
            Value::Null => to.serialize_unit(),
            Value::Bool(value) => to.serialize_bool(*value),
            Value::Integer(value) => match u64::try_from(*value) {
                Ok(value) => to.serialize_u64(value),
                Err(_) => to.serialize_i64(*value as i64),
            },
            Value::Float(value) => to.serialize_f64(*value),
            Value::Text(value) => to.serialize_str(value),
            Value::List(items) => to.collect_seq(items),
            Value::Map(entries) => to.collect_map(entries.iter().map(|(key, value)| (key, value))),
        }
    }
}
