//! Parts of a whole.

use std::fmt;
use std::str::FromStr;

use crate::quantity::{UnitError, Written, as_text};

/// A share or probability, from 0% to 100%. It holds the percentage, so that text round-trips.
#[derive(Clone, Copy, Debug, Default, PartialEq, PartialOrd)]
pub struct Share(f64);

impl Share {
    pub const NONE: Self = Self(0.0);
    pub const ALL: Self = Self(100.0);

    pub const fn percent(percent: f64) -> Self {
        Self(percent.clamp(0.0, 100.0))
    }

    /// From 0 to 1.
    pub const fn fraction(self) -> f64 {
        self.0 / 100.0
    }
}

impl FromStr for Share {
    type Err = UnitError;

    fn from_str(text: &str) -> Result<Self, UnitError> {
        let written = Written::split(text, "%")?;
        match written.unit {
            "%" | "" if written.number <= 100.0 => Ok(Self(written.number)),
            "%" => Err(written.error("is more than 100%")),
            _ => Err(written.unknown_unit("%")),
        }
    }
}

impl fmt::Display for Share {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(&format!("{}%", self.0))
    }
}

as_text!(Share, "percentage", "a percentage such as 0.1%");
