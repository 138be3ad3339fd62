//! Values that must lie in a range.

use std::fmt::Display;
use std::ops::RangeInclusive;

use cachebed_units::Span;
use serde::de::DeserializeOwned;

use crate::Error;
use crate::tree::Setting;

impl Setting {
    /// Reads this value, which must lie in `range`.
    pub(crate) fn within<T>(&self, range: RangeInclusive<T>) -> Result<T, Error>
    where
        T: DeserializeOwned + PartialOrd + Display,
    {
        let outside =
            || self.error(format!("must lie between {} and {}", range.start(), range.end()));
        Some(self.read()?).filter(|value| range.contains(value)).ok_or_else(outside)
    }

    /// Reads the value under `key`, if there is one. It must lie in `range`.
    pub(crate) fn read_within<T>(
        &self,
        key: &str,
        range: RangeInclusive<T>,
    ) -> Result<Option<T>, Error>
    where
        T: DeserializeOwned + PartialOrd + Display,
    {
        self.get(key).map(|value| value.within(range)).transpose()
    }

    pub(crate) fn positive_span(&self) -> Result<Span, Error> {
        Some(self.read()?)
            .filter(|span: &Span| !span.is_zero())
            .ok_or_else(|| self.error("must be above zero"))
    }
}
