//! Typed values from the tree, through serde.

use std::fmt;
use std::marker::PhantomData;

use serde::de::value::{MapAccessDeserializer, StrDeserializer};
use serde::de::{
    self, DeserializeSeed, Deserializer, EnumAccess, MapAccess, SeqAccess, VariantAccess, Visitor,
};
use serde::{Deserialize, forward_to_deserialize_any};

use super::{Setting, Value};
use crate::Error;

impl de::Error for Error {
    fn custom<T: fmt::Display>(cause: T) -> Self {
        Self::new(cause)
    }

    fn invalid_type(found: de::Unexpected<'_>, expected: &dyn de::Expected) -> Self {
        let expected = match expected.to_string().as_str() {
            "u8" | "u16" | "u32" | "u64" | "usize" => {
                "a whole number, not negative and not huge".to_owned()
            }
            "f64" => "a number".to_owned(),
            text if text.starts_with("a nonzero") => "a whole number from 1".to_owned(),
            text if text.starts_with("struct") => "keys and values".to_owned(),
            text => text.to_owned(),
        };
        match found {
            de::Unexpected::Unit => Self::new(format!("expected {expected}, found nothing")),
            found => Self::new(format!("expected {expected}, found {found}")),
        }
    }

    fn invalid_value(found: de::Unexpected<'_>, expected: &dyn de::Expected) -> Self {
        Self::invalid_type(found, expected)
    }

    fn unknown_field(key: &str, keys: &'static [&'static str]) -> Self {
        Self::new(format!("unknown key `{key}`")).suggesting(key, keys.iter().copied())
    }

    fn unknown_variant(name: &str, names: &'static [&'static str]) -> Self {
        Self::new(format!("unknown value `{name}`")).suggesting(name, names.iter().copied())
    }

    fn missing_field(key: &'static str) -> Self {
        Self::new(format!("`{key}` is missing"))
    }
}

/// A number may be written in quotes.
macro_rules! numbers {
    ($($method:ident)*) => {$(
        fn $method<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value, Error> {
            let Value::Text(text) = &self.value else { return self.deserialize_any(visitor) };
            let number = text.parse::<u64>().map(|whole| Value::Integer(whole.into())).or_else(|_| text.parse().map(Value::Float));
            number.map_or_else(|_| self.clone(), |number| self.holding(number)).deserialize_any(visitor)
        }
    )*};
}

impl<'de> Deserializer<'de> for &Setting {
    type Error = Error;

    numbers! { deserialize_u8 deserialize_u16 deserialize_u32 deserialize_u64 deserialize_f64 }

    fn deserialize_any<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value, Error> {
        match &self.value {
            Value::Null => visitor.visit_unit(),
            Value::Bool(value) => visitor.visit_bool(*value),
            Value::Integer(value @ 0..) => visitor.visit_u64(*value as u64),
            Value::Integer(value) => visitor.visit_i64(*value as i64),
            Value::Float(value) if value.is_finite() => visitor.visit_f64(*value),
            Value::Float(_) => Err(Error::new("expected a finite number")),
            Value::Text(value) => visitor.visit_str(value),
            Value::List(items) => visitor.visit_seq(Items(items.iter())),
            Value::Map(entries) => visitor.visit_map(Entries(entries)),
        }
    }

    /// Any scalar is text when text is wanted: a node may be called `1`, and `delay: 5` should be
    /// told that it lacks a unit.
    fn deserialize_str<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value, Error> {
        match self.value {
            Value::Bool(_) | Value::Integer(_) | Value::Float(_) => {
                visitor.visit_str(&self.to_string())
            }
            _ => self.deserialize_any(visitor),
        }
    }

    fn deserialize_string<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value, Error> {
        self.deserialize_str(visitor)
    }

    fn deserialize_option<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value, Error> {
        if self.is_null() { visitor.visit_none() } else { visitor.visit_some(self) }
    }

    fn deserialize_newtype_struct<V: Visitor<'de>>(
        self,
        _: &str,
        visitor: V,
    ) -> Result<V::Value, Error> {
        visitor.visit_newtype_struct(self)
    }

    fn deserialize_struct<V: Visitor<'de>>(
        self,
        _: &str,
        _: &[&str],
        visitor: V,
    ) -> Result<V::Value, Error> {
        visitor.visit_map(Entries(self.entries()?))
    }

    fn deserialize_enum<V: Visitor<'de>>(
        self,
        _: &str,
        names: &[&str],
        visitor: V,
    ) -> Result<V::Value, Error> {
        let (tag, content) = match self.value {
            Value::Map(_) => (self.require("kind")?, self.without(&["kind"])),
            _ => (self, self.holding(Value::Null)),
        };
        let written: String = tag.read()?;
        let plain = |name: &str| name.to_lowercase().replace(['-', '_'], "");
        let name = names
            .iter()
            .find(|name| plain(name) == plain(&written))
            .map_or(written.as_str(), |name| name);
        visitor.visit_enum(Variant { name, tag, content })
    }

    forward_to_deserialize_any! {
        bool i8 i16 i32 i64 f32 char bytes byte_buf unit unit_struct seq tuple
        tuple_struct map identifier ignored_any
    }
}

struct Items<'a>(std::slice::Iter<'a, Setting>);

impl<'de> SeqAccess<'de> for Items<'_> {
    type Error = Error;

    fn next_element_seed<S: DeserializeSeed<'de>>(
        &mut self,
        seed: S,
    ) -> Result<Option<S::Value>, Error> {
        self.0
            .next()
            .map(|item| seed.deserialize(item).map_err(|error| item.claim(error)))
            .transpose()
    }
}

struct Entries<'a>(&'a [(String, Setting)]);

impl<'de> MapAccess<'de> for Entries<'_> {
    type Error = Error;

    fn next_key_seed<S: DeserializeSeed<'de>>(
        &mut self,
        seed: S,
    ) -> Result<Option<S::Value>, Error> {
        let Some((key, value)) = self.0.first() else { return Ok(None) };
        seed.deserialize(StrDeserializer::new(key)).map(Some).map_err(|error| value.claim(error))
    }

    fn next_value_seed<S: DeserializeSeed<'de>>(&mut self, seed: S) -> Result<S::Value, Error> {
        let (_, value) = self
            .0
            .split_off_first()
            .ok_or_else(|| Error::new("a value was read before its key"))?;
        seed.deserialize(value).map_err(|error| value.claim(error))
    }
}

struct Variant<'a> {
    name: &'a str,
    tag: &'a Setting,
    content: Setting,
}

impl<'de> EnumAccess<'de> for Variant<'_> {
    type Error = Error;
    type Variant = Self;

    fn variant_seed<S: DeserializeSeed<'de>>(self, seed: S) -> Result<(S::Value, Self), Error> {
        Ok((
            seed.deserialize(StrDeserializer::new(self.name))
                .map_err(|error| self.tag.claim(error))?,
            self,
        ))
    }
}

impl<'de> VariantAccess<'de> for Variant<'_> {
    type Error = Error;

    fn unit_variant(self) -> Result<(), Error> {
        self.content.allow_only(&[])
    }

    fn newtype_variant_seed<S: DeserializeSeed<'de>>(self, seed: S) -> Result<S::Value, Error> {
        seed.deserialize(&self.content)
    }

    fn tuple_variant<V: Visitor<'de>>(self, _: usize, visitor: V) -> Result<V::Value, Error> {
        self.content.deserialize_any(visitor)
    }

    fn struct_variant<V: Visitor<'de>>(self, _: &[&str], visitor: V) -> Result<V::Value, Error> {
        visitor.visit_map(Entries(self.content.entries()?))
    }
}

/// A value with a short form, written as one scalar, and a full form, written as a map. Unlike an
/// untagged enum it keeps the error of whichever form was used.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum ShortOrFull<S, F> {
    Short(S),
    Full(F),
}

impl<'de, S: Deserialize<'de>, F: Deserialize<'de>> Deserialize<'de> for ShortOrFull<S, F> {
    fn deserialize<D: Deserializer<'de>>(from: D) -> Result<Self, D::Error> {
        struct Either<S, F>(PhantomData<(S, F)>);

        impl<'de, S: Deserialize<'de>, F: Deserialize<'de>> Visitor<'de> for Either<S, F> {
            type Value = ShortOrFull<S, F>;

            fn expecting(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
                f.write_str("one value, or keys and values")
            }

            fn visit_str<E: de::Error>(self, text: &str) -> Result<Self::Value, E> {
                S::deserialize(StrDeserializer::new(text)).map(ShortOrFull::Short)
            }

            // A bare number is read as text, so that it is told that it lacks a unit.
            fn visit_u64<E: de::Error>(self, number: u64) -> Result<Self::Value, E> {
                self.visit_str(&number.to_string())
            }

            fn visit_f64<E: de::Error>(self, number: f64) -> Result<Self::Value, E> {
                self.visit_str(&number.to_string())
            }

            fn visit_map<A: MapAccess<'de>>(self, map: A) -> Result<Self::Value, A::Error> {
                F::deserialize(MapAccessDeserializer::new(map)).map(ShortOrFull::Full)
            }
        }
        from.deserialize_any(Either(PhantomData))
    }
}
