//! What all quantities share: a number followed by a unit.

use std::fmt;

/// Why a text is not the quantity that was wanted.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct UnitError(pub(crate) String);

impl fmt::Display for UnitError {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.0)
    }
}

impl std::error::Error for UnitError {}

/// A quantity's text, split in two.
pub(crate) struct Written<'a> {
    text: &'a str,
    digits: String,
    pub number: f64,
    pub unit: &'a str,
}

impl<'a> Written<'a> {
    /// `example` is a unit to offer when there is none.
    pub fn split(text: &'a str, example: &str) -> Result<Self, UnitError> {
        let text = text.trim();
        let is_numeric = |(at, c): &(usize, char)| {
            let exponent = matches!(c, 'e' | 'E')
                && text[at + 1..]
                    .starts_with(|next: char| next.is_ascii_digit() || matches!(next, '-' | '+'));
            c.is_ascii_digit() || matches!(c, '.' | '_' | '-' | '+') || exponent
        };
        let end = text.char_indices().find(|c| !is_numeric(c)).map_or(text.len(), |(at, _)| at);
        let (digits, unit) = (text[..end].replace('_', ""), text[end..].trim());
        let fail = |cause: &str| Err(UnitError(format!("`{text}` {cause}")));
        let Ok(number) = digits.parse::<f64>() else {
            return fail(&format!("is not a number with a unit, such as 10{example}"));
        };
        if unit.starts_with(',') {
            fail("has a comma; write decimals with a point, and thousands with nothing")
        } else if number < 0.0 {
            fail("is negative")
        } else if !number.is_finite() {
            fail("is too large")
        } else if unit.is_empty() && number != 0.0 {
            fail(&format!("has no unit; write for example {text}{example}"))
        } else {
            Ok(Self { text, digits, number, unit })
        }
    }

    /// The number in base units. Whole numbers stay exact, however large.
    pub fn times(&self, factor: u64) -> Result<u64, UnitError> {
        // Leaves room to add a few of these without overflow.
        const LARGEST: u64 = 1 << 61;
        let value = match self.digits.parse::<u64>() {
            Ok(whole) => whole.saturating_mul(factor),
            Err(_) => (self.number * factor as f64).round() as u64,
        };
        if value > LARGEST { Err(self.error("is too large")) } else { Ok(value) }
    }

    pub fn error(&self, cause: &str) -> UnitError {
        UnitError(format!("`{}` {cause}", self.text))
    }

    pub fn unknown_unit(&self, known: &str) -> UnitError {
        self.error(&format!("has the unknown unit `{}`; use {known}", self.unit))
    }
}

/// Writes `value` exactly, in the first of `units` that divides it.
pub(crate) fn write_whole(
    f: &mut fmt::Formatter<'_>,
    value: u64,
    units: &[(&str, u64)],
) -> fmt::Result {
    let fits = |(_, factor): &&(&str, u64)| value >= *factor && value.is_multiple_of(*factor);
    let (name, factor) = units.iter().find(fits).unwrap_or(&units[units.len() - 1]);
    f.pad(&format!("{}{name}", value / factor))
}

/// Makes a type that has `FromStr` and `Display` read and write itself as text.
macro_rules! as_text {
    ($type:ty, $name:literal, $expecting:literal) => {
        impl serde::Serialize for $type {
            fn serialize<S: serde::Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
                serializer.collect_str(self)
            }
        }

        impl<'de> serde::Deserialize<'de> for $type {
            fn deserialize<D: serde::Deserializer<'de>>(from: D) -> Result<Self, D::Error> {
                struct Text;
                impl serde::de::Visitor<'_> for Text {
                    type Value = $type;

                    fn expecting(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
                        f.write_str($expecting)
                    }

                    fn visit_str<E: serde::de::Error>(self, text: &str) -> Result<$type, E> {
                        text.parse().map_err(E::custom)
                    }
                }
                from.deserialize_str(Text)
            }
        }

        impl schemars::JsonSchema for $type {
            fn inline_schema() -> bool {
                true
            }

            fn schema_name() -> std::borrow::Cow<'static, str> {
                $name.into()
            }

            fn json_schema(_: &mut schemars::SchemaGenerator) -> schemars::Schema {
                schemars::json_schema!({ "type": "string", "format": $name })
            }
        }
    };
}
pub(crate) use as_text;
