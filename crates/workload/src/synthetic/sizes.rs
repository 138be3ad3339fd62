//! Drawing the sizes of objects.

use cachebed_spec::workload::Sizes;
use cachebed_units::ByteSize;
use rand::RngExt;
use rand_distr::StandardNormal;

use crate::Random;

pub(super) fn draw(sizes: Sizes, random: &mut Random) -> ByteSize {
    let (bytes, max) = match sizes {
        Sizes::Fixed(size) => return size,
        Sizes::LogNormal { median, sigma, max } => {
            (median.0 as f64 * (sigma * random.sample::<f64, _>(StandardNormal)).exp(), max)
        }
        Sizes::Pareto { shape, min, max } => {
            let below_max = 1.0 - (min.0 as f64 / max.0 as f64).powf(shape);
            (min.0 as f64 / (1.0 - random.random::<f64>() * below_max).powf(1.0 / shape), max)
        }
    };
    ByteSize((bytes.round() as u64).clamp(1, max.0))
}

/// The bounded Pareto distribution with this `mean` and `max`. `shape` must not be 1.
pub(super) fn pareto_with_mean(shape: f64, mean: ByteSize, max: ByteSize) -> Sizes {
    let mean_from = |min: u64| {
        let ratio = min as f64 / max.0 as f64;
        min as f64 * shape / (shape - 1.0) * (1.0 - ratio.powf(shape - 1.0))
            / (1.0 - ratio.powf(shape))
    };
    let (mut low, mut high) = (1, mean.0);
    while low < high {
        let middle = low.midpoint(high);
        if mean_from(middle) < mean.0 as f64 { low = middle + 1 } else { high = middle }
    }
    Sizes::Pareto { shape, min: ByteSize(low), max }
}
