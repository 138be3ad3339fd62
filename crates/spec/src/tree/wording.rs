//! serde's complaints, in the words of an experiment file.

use std::fmt;

use serde::de;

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
            "a string" => "text".to_owned(),
            "a boolean" => "true or false".to_owned(),
            text if text.starts_with("a nonzero") => "a whole number from 1".to_owned(),
            text if text.starts_with("struct") => "keys and values".to_owned(),
            text => text.to_owned(),
        };
        let found = match found {
            de::Unexpected::Unit => "nothing".to_owned(),
            de::Unexpected::Seq => "a list".to_owned(),
            de::Unexpected::Map => "keys and values".to_owned(),
            de::Unexpected::Str(text) => format!("`{text}`"),
            de::Unexpected::Float(number) => format!("`{number:?}`"),
            found => found.to_string(),
        };
        Self::new(format!("expected {expected}, found {found}"))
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
