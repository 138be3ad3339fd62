//! Typed values from the tree, through serde.

use serde::de::value::StrDeserializer;
use serde::de::{
    DeserializeSeed, Deserializer, EnumAccess, MapAccess, SeqAccess, VariantAccess, Visitor,
};
use serde::forward_to_deserialize_any;

use super::{Setting, Value};
use crate::Error;

impl Setting {
    /// A number may be in quotes or have underscores, and a whole one may be written as `1e6`.
    fn as_number(&self) -> Result<Self, Error> {
        const EXACT: f64 = (1_u64 << f64::MANTISSA_DIGITS) as f64;
        let from_float = |number: f64| match number.fract() == 0.0 && number.abs() <= EXACT {
            true => Value::Integer(number as i128),
            false => Value::Float(number),
        };
        let number = match &self.value {
            Value::Float(number) => Some(from_float(*number)),
            Value::Text(text) if text.contains(',') && text.starts_with(char::is_numeric) => {
                let advice = "write decimals with a point, and thousands with nothing";
                return Err(Error::new(format!("`{text}` has a comma; {advice}")));
            }
            Value::Text(text) => {
                let digits = text.trim().replace('_', "");
                let whole = digits.parse::<u64>().ok().map(|whole| Value::Integer(whole.into()));
                whole.or_else(|| digits.parse().ok().map(from_float))
            }
            _ => None,
        };
        Ok(number.map_or_else(|| self.clone(), |number| self.holding(number)))
    }
}

macro_rules! numbers {
    ($($method:ident)*) => {$(
        fn $method<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value, Error> {
            self.as_number()?.deserialize_any(visitor)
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

    /// YAML 1.1 had these words too, and people still write them.
    fn deserialize_bool<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value, Error> {
        let Value::Text(word) = &self.value else { return self.deserialize_any(visitor) };
        match word.to_lowercase().as_str() {
            "true" | "yes" | "on" => visitor.visit_bool(true),
            "false" | "no" | "off" => visitor.visit_bool(false),
            _ => self.deserialize_any(visitor),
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
        i8 i16 i32 i64 f32 char bytes byte_buf unit unit_struct seq tuple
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
