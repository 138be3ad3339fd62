//! Variation of the delay.

use std::sync::LazyLock;

use cachebed_units::Span;
use rand::{Rng, RngExt};
use serde::{Deserialize, Serialize};
use statrs::distribution::{ContinuousCDF, Normal};

const TABLE_LENGTH: usize = 2048;

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum JitterDistribution {
    /// Evenly within the amount on either side.
    #[default]
    Uniform,
    /// The amount is the standard deviation.
    Normal,
    /// Shape 3. The amount is the standard deviation before the tail is cut.
    Pareto,
}

impl JitterDistribution {
    /// What a table entry is for one whole amount; netem fixes this.
    const TABLE_UNIT: f64 = 8192.0;

    /// Equally likely offsets in rising order, within four amounts of zero. Both back ends draw
    /// from this table, so that they cannot disagree.
    pub fn table(self) -> &'static [i16] {
        static UNIFORM: LazyLock<Vec<i16>> = LazyLock::new(|| tabulate(|p| 2.0 * p - 1.0));
        static NORMAL: LazyLock<Vec<i16>> =
            LazyLock::new(|| tabulate(|p| Normal::standard().inverse_cdf(p)));
        static PARETO: LazyLock<Vec<i16>> =
            LazyLock::new(|| tabulate(|p| ((1.0 - p).powf(-1.0 / 3.0) - 1.5) / 0.75f64.sqrt()));
        match self {
            Self::Uniform => &UNIFORM,
            Self::Normal => &NORMAL,
            Self::Pareto => &PARETO,
        }
    }
}

fn tabulate(quantile: impl Fn(f64) -> f64) -> Vec<i16> {
    let mut offsets: Vec<f64> =
        (0..TABLE_LENGTH).map(|at| quantile((at as f64 + 0.5) / TABLE_LENGTH as f64)).collect();
    // Cutting a tail moves the mean, and jitter must leave the mean delay alone.
    for _ in 0..3 {
        let mean =
            offsets.iter().map(|offset| offset.clamp(-4.0, 4.0)).sum::<f64>() / TABLE_LENGTH as f64;
        offsets.iter_mut().for_each(|offset| *offset -= mean);
    }
    offsets.iter().map(|offset| (offset * JitterDistribution::TABLE_UNIT).round() as i16).collect()
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Jitter {
    pub amount: Span,
    #[serde(default)]
    pub distribution: JitterDistribution,
}

impl Jitter {
    /// One frame's delay; never below zero.
    pub fn vary(self, delay: Span, random: &mut impl Rng) -> Span {
        self.offset(delay, || random.random_range(0..TABLE_LENGTH))
    }

    pub(crate) fn least(self, delay: Span) -> Span {
        self.offset(delay, || 0)
    }

    fn offset(self, delay: Span, entry: impl FnOnce() -> usize) -> Span {
        if self.amount.is_zero() {
            return delay;
        }
        let amounts =
            f64::from(self.distribution.table()[entry()]) / JitterDistribution::TABLE_UNIT;
        let offset = self.amount.mul_f64(amounts.abs());
        if amounts < 0.0 { delay - offset } else { delay + offset }
    }
}
