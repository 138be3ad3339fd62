//! The only module that uses serde_yaml.
//!
//! serde_yaml tells a position only with an error, so [`line_of`] finds a line by parsing again and
//! failing on purpose at the wanted key.

use std::cell::Cell;
use std::collections::HashSet;
use std::fmt;

use serde::de::{self, DeserializeSeed, Deserializer, IgnoredAny, MapAccess, SeqAccess, Visitor};

use super::source::{Place, Source, Step};
use super::{Setting, Value};
use crate::Error;

/// Bounds what aliases can expand to.
const MOST_VALUES: usize = 1_000_000;

pub(super) fn parse(source: Source, text: &str) -> Result<Setting, Error> {
    let root = Place::root(source);
    let progress = Progress { values: Cell::new(0), duplicate: Cell::new(None) };
    let builder = Builder { place: root.clone(), progress: &progress };
    builder.deserialize(serde_yaml::Deserializer::from_str(text)).map_err(|error| {
        let line = error.location().map_or(1, |location| location.line());
        let indent = text
            .lines()
            .nth(line - 1)
            .map_or("", |line| &line[..line.len() - line.trim_start().len()]);
        match progress.duplicate.take() {
            Some((place, key)) => {
                place.mark_line(Error::new(format!("duplicate key `{key}`")), line)
            }
            None if indent.contains('\t') => {
                root.mark_line(Error::new("YAML is indented with spaces, not tabs"), line)
            }
            None if text.contains('\u{a0}') => {
                let line = 1 + text.lines().take_while(|line| !line.contains('\u{a0}')).count();
                root.mark_line(Error::new("not valid YAML; this line has a no-break space, where YAML needs a plain one"), line)
            }
            None => root.mark_line(Error::new(format!("not valid YAML: {error}")), line),
        }
    })
}

pub(super) fn write(setting: &Setting) -> String {
    serde_yaml::to_string(setting).expect("a tree holds only what YAML can")
}

struct Progress {
    values: Cell<usize>,
    duplicate: Cell<Option<(Place, String)>>,
}

struct Builder<'a> {
    place: Place,
    progress: &'a Progress,
}

impl Builder<'_> {
    fn child(&self, step: Step) -> Self {
        Self { place: self.place.child(step), progress: self.progress }
    }
}

impl<'de> DeserializeSeed<'de> for Builder<'_> {
    type Value = Setting;

    fn deserialize<D: Deserializer<'de>>(self, from: D) -> Result<Setting, D::Error> {
        if self.progress.values.replace(self.progress.values.get() + 1) > MOST_VALUES {
            return Err(de::Error::custom(format!("it holds more than {MOST_VALUES} values")));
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
        visit_str(&str) => Text;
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
                self.progress
                    .duplicate
                    .set(Some((self.place.child(Step::Key(key.into())), key.into())));
            }
            fresh
        }))? {
            let value = map.next_value_seed(self.child(Step::Key(key.clone())))?;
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

pub(super) fn line_of(text: &str, steps: &[Step]) -> Option<usize> {
    let stop = Seeker(steps).deserialize(serde_yaml::Deserializer::from_str(text)).err()?;
    stop.location().map(|location| location.line())
}

/// Follows the steps, and fails where they end.
struct Seeker<'a>(&'a [Step]);

impl<'de> DeserializeSeed<'de> for Seeker<'_> {
    type Value = ();

    fn deserialize<D: Deserializer<'de>>(self, from: D) -> Result<(), D::Error> {
        from.deserialize_any(self)
    }
}

impl<'de> Visitor<'de> for Seeker<'_> {
    type Value = ();

    fn expecting(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("to stop here")
    }

    fn visit_seq<A: SeqAccess<'de>>(self, mut list: A) -> Result<(), A::Error> {
        let [Step::Index(index), rest @ ..] = self.0 else {
            return Err(de::Error::custom("stopped at a list"));
        };
        for _ in 0..*index {
            list.next_element::<IgnoredAny>()?;
        }
        list.next_element_seed(Seeker(rest))?;
        while list.next_element::<IgnoredAny>()?.is_some() {}
        Ok(())
    }

    fn visit_map<A: MapAccess<'de>>(self, mut map: A) -> Result<(), A::Error> {
        let [Step::Key(wanted), rest @ ..] = self.0 else {
            return Err(de::Error::custom("stopped at a map"));
        };
        while let Some(key) =
            map.next_key_seed(Key(|key: &str| key != wanted || !rest.is_empty()))?
        {
            if key == *wanted {
                map.next_value_seed(Seeker(rest))?;
            } else {
                map.next_value::<IgnoredAny>()?;
            }
        }
        Ok(())
    }
}
