//! Distributions of durations.

use std::io::Read;

use cachebed_units::Span;
use flate2::read::ZlibDecoder;
use hdrhistogram::Histogram;
use hdrhistogram::serialization::{Deserializer, Serializer, V2Serializer};
use serde::{Deserialize, Serialize};

const LARGEST_VALUE: u64 = 1 << 60;
/// In a stored histogram. It leaves room to add up millions of them.
const MOST_SAMPLES: u64 = 1 << 40;
/// More than a histogram of three digits can take.
const LONGEST_ENCODING: u64 = 1 << 20;
const HEADER_LENGTH: usize = 40;
const COMPRESSED_COOKIE: [u8; 4] = [0x1c, 0x84, 0x93, 0x14];

/// An HdrHistogram of microseconds, which grows to fit its values.
#[derive(Clone, Debug, PartialEq)]
pub struct Latencies(pub(crate) Histogram<u64>);

/// In milliseconds; all zero when there is no sample.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct LatencyFigures {
    pub mean: f64,
    pub p50: f64,
    pub p90: f64,
    pub p99: f64,
    pub p999: f64,
    pub max: f64,
}

/// Exact to three digits.
impl Default for Latencies {
    fn default() -> Self {
        Self::with_digits(3)
    }
}

impl Latencies {
    /// Exact to two digits, in an eighth of the memory.
    pub(crate) fn coarse() -> Self {
        Self::with_digits(2)
    }

    fn with_digits(digits: u8) -> Self {
        Self(Histogram::new(digits).expect("HdrHistogram supports up to five digits"))
    }

    pub fn record(&mut self, span: Span) {
        self.extend(&[(span.as_micros(), 1)]);
    }

    /// Adds microseconds, each with how often it occurred.
    pub fn extend(&mut self, samples: &[(u64, u64)]) {
        for (micros, count) in samples {
            self.0
                .record_n((*micros).min(LARGEST_VALUE), *count)
                .expect("the histogram grows to fit");
        }
    }

    pub fn add(&mut self, other: &Self) {
        self.0.add(&other.0).expect("the histogram grows to fit");
    }

    /// Each occupied bucket's largest value in microseconds, with its count.
    pub fn samples(&self) -> Vec<(u64, u64)> {
        self.0
            .iter_recorded()
            .map(|step| (step.value_iterated_to(), step.count_at_value()))
            .collect()
    }

    pub fn count(&self) -> u64 {
        self.0.len()
    }

    pub fn quantile(&self, quantile: f64) -> Span {
        Span::from_micros(self.0.value_at_quantile(quantile))
    }

    pub fn figures(&self) -> LatencyFigures {
        let at = |quantile| self.quantile(quantile).as_millis_f64();
        let mean = (self.0.mean() * 1e3).round() / 1e6;
        LatencyFigures {
            mean,
            p50: at(0.5),
            p90: at(0.9),
            p99: at(0.99),
            p999: at(0.999),
            max: at(1.0),
        }
    }

    /// HdrHistogram's V2 encoding.
    pub fn encode(&self) -> Vec<u8> {
        let mut bytes = Vec::new();
        V2Serializer::new().serialize(&self.0, &mut bytes).expect("a vector takes any write");
        bytes
    }

    /// Reads that encoding, plain or compressed.
    pub fn decode(bytes: &[u8]) -> Option<Self> {
        let mut inflated = Vec::new();
        let mut plain = match bytes.strip_prefix(&COMPRESSED_COOKIE) {
            Some(rest) => {
                ZlibDecoder::new(rest.get(4..)?)
                    .take(LONGEST_ENCODING)
                    .read_to_end(&mut inflated)
                    .ok()?;
                &inflated[..]
            }
            None => bytes,
        };
        screen(plain)?;
        let mut histogram: Histogram<u64> = Deserializer::new().deserialize(&mut plain).ok()?;
        histogram.auto(true);
        (histogram.len() <= MOST_SAMPLES && histogram.max() <= 2 * LARGEST_VALUE)
            .then_some(Self(histogram))
    }
}

/// The library allocates whatever a header asks for, and overflows on a nine-byte number, which no
/// count of ours needs. So such damage is turned away first.
fn screen(encoded: &[u8]) -> Option<()> {
    let number = |at: usize, width: usize| {
        Some(encoded.get(at..at + width)?.iter().fold(0, |sum, byte| sum << 8 | u64::from(*byte)))
    };
    let (length, digits, lowest) = (number(4, 4)?, number(12, 4)?, number(16, 8)?);
    let mut continuations = encoded.get(HEADER_LENGTH..)?.split(|byte| *byte < 0x80);
    let is_plain =
        !encoded.starts_with(&COMPRESSED_COOKIE) && continuations.all(|run| run.len() < 8);
    (is_plain && length <= encoded.len() as u64 && digits <= 3 && lowest == 1).then_some(())
}
