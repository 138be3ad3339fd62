//! Web sessions after table 6 of Dykes, "Cooperative Web Caching Using Server-Directed Proxy
//! Sharing" (1998).

use std::iter;

use cachebed_spec::workload::Sessions;
use cachebed_units::{ByteSize, Span};
use rand::RngExt;
use rand_distr::StandardNormal;

use super::catalogue::Shelf;
use super::sizes::pareto_with_mean;
use crate::Random;

const HTML: ByteSize = ByteSize::kib(4);
const IMAGE: ByteSize = ByteSize::kib(11);

/// What is asked for outside pages: share of all requests, mean size, and whether it is cacheable.
/// The table's shares of HTML (0.43) and images (0.506) include pages (0.13) and their 3.2 images.
const LONE_OBJECTS: [(f64, ByteSize, bool); 7] = [
    (0.43 - 0.13, HTML, true),
    (0.506 - 0.13 * 3.2, IMAGE, true),
    (0.003, ByteSize::kib(140), true), // audio
    (0.004, ByteSize::kib(452), true), // video
    (0.007, ByteSize::kib(260), true), // application
    (0.019, ByteSize::kib(1), false),  // dynamic
    (0.031, ByteSize::kib(11), true),  // other
];

const SIZE_SHAPE: f64 = 1.06;
/// Unbounded, so heavy a tail would let one object decide a trial.
const LARGEST_OVER_MEAN: u64 = 100;
/// The standard deviation of the gap's logarithm to base 10.
const GAP_SPREAD: f64 = 0.3;

/// Pages first. The `objects` are divided among the shelves as the visits are.
pub(super) fn shelves(sessions: Sessions, objects: u64) -> Vec<Shelf> {
    let sizes = |mean: ByteSize| {
        let max = ByteSize(mean.0 * LARGEST_OVER_MEAN);
        sessions.sizes.unwrap_or_else(|| pareto_with_mean(SIZE_SHAPE, mean, max))
    };
    let shelf = |weight: f64, mean, cacheable, image_sizes| {
        let length = ((weight * objects as f64).round() as u64).max(1);
        Shelf { weight, length, sizes: sizes(mean), cacheable, image_sizes }
    };
    let pages = sessions.pages.fraction();
    let scale = (1.0 - pages) / LONE_OBJECTS.iter().map(|(share, ..)| share).sum::<f64>();
    let lone =
        LONE_OBJECTS.map(|(share, mean, cacheable)| shelf(share * scale, mean, cacheable, None));
    iter::once(shelf(pages, HTML, true, Some(sizes(IMAGE)))).chain(lone).collect()
}

/// Normal with a standard deviation of one, rounded, and at least one.
pub(super) fn image_count(sessions: Sessions, random: &mut Random) -> u64 {
    let count = sessions.images_per_page + random.sample::<f64, _>(StandardNormal);
    (count.round() as u64).clamp(1, u8::MAX.into())
}

/// One page's images gather around one log-normal gap.
pub(super) fn gaps(sessions: Sessions, random: &mut Random) -> impl Iterator<Item = Span> {
    let factor = 10_f64.powf(GAP_SPREAD * random.sample::<f64, _>(StandardNormal));
    iter::repeat_with(move || sessions.image_gap.mul_f64(factor * random.random_range(0.5..1.5)))
}
