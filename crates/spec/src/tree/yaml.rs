//! The only module that uses serde_yaml.

mod locate;
mod screen;
mod slips;

use std::cell::Cell;
use std::collections::HashSet;
use std::fmt;

pub(super) use locate::line_of;
use serde::de::{self, DeserializeSeed, Deserializer, MapAccess, SeqAccess, Visitor};

use super::source::{Place, Source, Step};
use super::{Setting, Value};
use crate::Error;
use crate::limits::{DEEPEST_NESTING, LARGEST_FILE, MOST_VALUES};

pub(super) fn parse(source: Source, text: &str) -> Result<Setting, Error> {
    let root = Place::root(source);
    let at_line = |(line, cause)| root.mark_line(Error::new(cause), line);
    screen::check(text).map_err(at_line)?;
    let progress = Progress::default();
    let builder = Builder { place: root.clone(), depth: 0, progress: &progress };
    builder.deserialize(serde_yaml::Deserializer::from_str(text)).map_err(|error| {
        let (line, words) = (error.location().map_or(1, |at| at.line()), error.to_string());
        match progress.refusal.take() {
            Some(Refusal::Limit(cause)) => at_line((line, cause)),
            Some(Refusal::Duplicate(place, key)) => {
                place.mark_line(Error::new(format!("duplicate key `{key}`")), line)
            }
            Some(Refusal::Slip(error)) => error,
            None if words.starts_with("repetition limit") => at_line((
                line,
                "its aliases expand past the limit of 100 for each value written".into(),
            )),
            None => at_line(
                slips::explain(text, line).unwrap_or((line, format!("not valid YAML: {words}"))),
            ),
        }
    })
}

pub(super) fn write(setting: &Setting) -> String {
    serde_yaml::to_string(setting).expect("a tree holds only what YAML can")
}

fn too_deep() -> String {
    format!("lists and maps may nest {DEEPEST_NESTING} deep at most")
}

fn too_many_values() -> String {
    format!("with its aliases expanded, a file may hold {MOST_VALUES} values at most")
}

#[derive(Default)]
struct Progress {
    values: Cell<usize>,
    text_bytes: Cell<u64>,
    refusal: Cell<Option<Refusal>>,
}

/// Why sound YAML is not read on. The parser's own error can carry only text.
enum Refusal {
    Limit(String),
    Duplicate(Place, String),
    Slip(Error),
}

impl Progress {
    fn refuse<T, E: de::Error>(&self, why: Refusal) -> Result<T, E> {
        self.refusal.set(Some(why));
        Err(E::custom("refused"))
    }

    fn count_text<E: de::Error>(&self, text: &str) -> Result<(), E> {
        self.text_bytes.update(|bytes| bytes + text.len() as u64);
        if self.text_bytes.get() > LARGEST_FILE.0 {
            let cause = format!("with its aliases expanded, a file may be {LARGEST_FILE} at most");
            return self.refuse(Refusal::Limit(cause));
        }
        Ok(())
    }
}

struct Builder<'a> {
    place: Place,
    depth: usize,
    progress: &'a Progress,
}

impl Builder<'_> {
    fn child(&self, step: Step) -> Self {
        Self { place: self.place.child(step), depth: self.depth + 1, progress: self.progress }
    }
}

impl<'de> DeserializeSeed<'de> for Builder<'_> {
    type Value = Setting;

    fn deserialize<D: Deserializer<'de>>(self, from: D) -> Result<Setting, D::Error> {
        self.progress.values.update(|values| values + 1);
        if self.progress.values.get() > MOST_VALUES {
            return self.progress.refuse(Refusal::Limit(too_many_values()));
        } else if self.depth > DEEPEST_NESTING {
            return self.progress.refuse(Refusal::Limit(too_deep()));
        }
        Ok(Setting { value: from.deserialize_any(&self)?, place: self.place })
    }
}

macro_rules! scalars {
    ($($method:ident($type:ty) => $variant:ident;)*) => {$(
        fn $method<E>(self, value: $type) -> Result<Value, E> {
            Ok(Value::$variant(value.into()))
        }
    )*};
}

impl<'de> Visitor<'de> for &Builder<'_> {
    type Value = Value;

    fn expecting(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("a plain value without a tag")
    }

    scalars! {
        visit_bool(bool) => Bool;
        visit_i64(i64) => Integer;
        visit_u64(u64) => Integer;
        visit_f64(f64) => Float;
    }

    fn visit_u128<E>(self, huge: u128) -> Result<Value, E> {
        Ok(Value::Float(huge as f64))
    }

    fn visit_i128<E>(self, huge: i128) -> Result<Value, E> {
        Ok(Value::Float(huge as f64))
    }

    fn visit_str<E: de::Error>(self, text: &str) -> Result<Value, E> {
        self.progress.count_text(text).map(|()| Value::Text(text.to_owned()))
    }

    fn visit_unit<E>(self) -> Result<Value, E> {
        Ok(Value::Null)
    }

    fn visit_none<E>(self) -> Result<Value, E> {
        Ok(Value::Null)
    }

    fn visit_seq<A: SeqAccess<'de>>(self, mut list: A) -> Result<Value, A::Error> {
        let mut items = Vec::new();
        while let Some(item) = list.next_element_seed(self.child(Step::Index(items.len())))? {
            items.push(item);
        }
        Ok(Value::List(items))
    }

    fn visit_map<A: MapAccess<'de>>(self, mut map: A) -> Result<Value, A::Error> {
        let (mut entries, mut merged, mut seen) = (Vec::new(), Vec::new(), HashSet::new());
        while let Some(key) = map.next_key_seed(Key(|key: &str| {
            let fresh = seen.insert(key.to_owned());
            if !fresh {
                let place = self.place.child(Step::Key(key.into()));
                self.progress.refusal.set(Some(Refusal::Duplicate(place, key.into())));
            }
            fresh
        }))? {
            self.progress.count_text(&key)?;
            let value = map.next_value_seed(self.child(Step::Key(key.clone())))?;
            let follows_number =
                matches!(entries.last(), Some((_, Setting { value: Value::Integer(_), .. })));
            if value.is_null()
                && let Some(cause) = slips::explain_bare_key(&key, follows_number)
            {
                return self.progress.refuse(Refusal::Slip(value.error(cause)));
            }
            if key == "<<" {
                merged.extend_from_slice(value.items())
            } else {
                entries.push((key, value))
            }
        }
        for base in merged {
            let Value::Map(inherited) = base.value else {
                return Err(de::Error::custom("`<<` merges only maps"));
            };
            entries.extend(inherited.into_iter().filter(|(key, _)| seen.insert(key.clone())));
        }
        Ok(Value::Map(entries))
    }
}

/// Reads a key, and fails at its position unless the function accepts it.
struct Key<F>(F);

impl<'de, F: FnOnce(&str) -> bool> DeserializeSeed<'de> for Key<F> {
    type Value = String;

    fn deserialize<D: Deserializer<'de>>(self, from: D) -> Result<String, D::Error> {
        from.deserialize_str(self)
    }
}

impl<F: FnOnce(&str) -> bool> Visitor<'_> for Key<F> {
    type Value = String;

    fn expecting(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("a name as the key")
    }

    fn visit_str<E: de::Error>(self, key: &str) -> Result<String, E> {
        if (self.0)(key) { Ok(key.to_owned()) } else { Err(E::custom("stopped at a key")) }
    }
}
