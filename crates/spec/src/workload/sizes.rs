//! Distributions of object sizes.

use cachebed_units::ByteSize;
use serde::Deserialize;

use super::LARGEST_OBJECT;
use crate::Error;
use crate::tree::{Setting, Value};

#[derive(Clone, Copy, Debug)]
pub enum Sizes {
    Fixed(ByteSize),
    /// `sigma` is the standard deviation of the natural logarithm. Larger draws are cut to `max`.
    LogNormal {
        median: ByteSize,
        sigma: f64,
        max: ByteSize,
    },
    /// Bounded: no draw lies outside `min` and `max`.
    Pareto {
        shape: f64,
        min: ByteSize,
        max: ByteSize,
    },
}

#[derive(Deserialize)]
#[serde(rename_all = "lowercase")]
enum Kind {
    LogNormal,
    Pareto,
}

impl Sizes {
    pub(super) fn read(keys: &Setting) -> Result<Self, Error> {
        if !matches!(keys.value, Value::Map(_)) {
            return keys.within(ByteSize(0)..=LARGEST_OBJECT).map(Self::Fixed);
        }
        let size_from = |key, least| keys.require(key)?.within(least..=LARGEST_OBJECT);
        match keys.require("kind")?.read()? {
            Kind::LogNormal => {
                keys.allow_only(&["kind", "median", "sigma", "max"])?;
                let median = size_from("median", ByteSize(1))?;
                let max =
                    keys.read_within("max", median..=LARGEST_OBJECT)?.unwrap_or(LARGEST_OBJECT);
                Ok(Self::LogNormal {
                    median,
                    sigma: keys.require("sigma")?.within(0.0..=10.0)?,
                    max,
                })
            }
            Kind::Pareto => {
                keys.allow_only(&["kind", "shape", "min", "max"])?;
                let (shape, min) =
                    (keys.require("shape")?.within(0.01..=100.0)?, size_from("min", ByteSize(1))?);
                Ok(Self::Pareto { shape, min, max: size_from("max", min)? })
            }
        }
    }
}
