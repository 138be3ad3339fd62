//! Bloom filters: sets that take a few bits a member, and sometimes claim a stranger.

use cachebed_units::mix;

/// A counter that gets this high stays there, since it no longer knows how many members it stands for.
const FULL_COUNTER: u8 = 0xf;

/// A key's hash, which is the same on every machine and in every release.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Fingerprint(pub u64);

impl Fingerprint {
    pub fn of(key: &str) -> Self {
        Self(key.as_bytes().chunks(8).fold(key.len() as u64, |hash, chunk| {
            mix(hash ^ chunk.iter().fold(0, |word, byte| word << 8 | u64::from(*byte)))
        }))
    }

    fn positions(self, hashes: u8, bits: usize) -> impl Iterator<Item = usize> {
        (0..u64::from(hashes))
            .map(move |hash| ((u128::from(mix(self.0 ^ mix(hash))) * bits as u128) >> 64) as usize)
    }
}

/// Bit `i` is bit `i % 8` of byte `i / 8`.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct BloomFilter {
    bytes: Box<[u8]>,
    hashes: u8,
}

impl BloomFilter {
    /// An empty filter, of at least one byte and one hash function.
    pub fn new(bytes: usize, hashes: u8) -> Self {
        Self { bytes: vec![0; bytes.max(1)].into(), hashes: hashes.max(1) }
    }

    pub fn insert(&mut self, key: Fingerprint) {
        self.positions(key).for_each(|bit| self.bytes[bit / 8] |= 1 << (bit % 8));
    }

    pub fn contains(&self, key: Fingerprint) -> bool {
        self.positions(key).all(|bit| self.bytes[bit / 8] >> (bit % 8) & 1 == 1)
    }

    pub fn hashes(&self) -> u8 {
        self.hashes
    }

    pub fn bytes(&self) -> &[u8] {
        &self.bytes
    }

    pub fn bytes_mut(&mut self) -> &mut [u8] {
        &mut self.bytes
    }

    fn positions(&self, key: Fingerprint) -> impl Iterator<Item = usize> + use<> {
        key.positions(self.hashes, self.bytes.len() * 8)
    }
}

/// A filter with a four-bit counter behind each bit, so that members can leave.
#[derive(Clone, Debug)]
pub struct CountingBloomFilter {
    filter: BloomFilter,
    counters: Box<[u8]>,
}

impl CountingBloomFilter {
    /// `bytes` is the size of the plain filter; the counters take four times as much.
    pub fn new(bytes: usize, hashes: u8) -> Self {
        let filter = BloomFilter::new(bytes, hashes);
        Self { counters: vec![0; filter.bytes.len() * 4].into(), filter }
    }

    pub fn insert(&mut self, key: Fingerprint) {
        self.recount(key, |count| count + 1);
    }

    /// `key` must be a member, or others may be lost.
    pub fn remove(&mut self, key: Fingerprint) {
        self.recount(key, |count| count.saturating_sub(1));
    }

    pub fn filter(&self) -> &BloomFilter {
        &self.filter
    }

    fn recount(&mut self, key: Fingerprint, change: impl Fn(u8) -> u8) {
        for bit in self.filter.positions(key) {
            let (pair, shift) = (&mut self.counters[bit / 2], bit % 2 * 4);
            let count = match *pair >> shift & FULL_COUNTER {
                FULL_COUNTER => continue,
                count => change(count),
            };
            *pair = *pair & !(FULL_COUNTER << shift) | count << shift;
            let byte = &mut self.filter.bytes[bit / 8];
            *byte = *byte & !(1 << (bit % 8)) | u8::from(count > 0) << (bit % 8);
        }
    }
}

#[cfg(test)]
mod tests {
    use std::ops::Range;

    use super::*;

    fn keys(numbers: Range<u32>) -> impl Iterator<Item = Fingerprint> {
        numbers.map(|number| Fingerprint::of(&format!("http://198.18.0.1/o/{number}/8192")))
    }

    fn holding(numbers: Range<u32>, bytes: usize, hashes: u8) -> CountingBloomFilter {
        let mut counting = CountingBloomFilter::new(bytes, hashes);
        keys(numbers).for_each(|key| counting.insert(key));
        counting
    }

    #[test]
    fn false_positives_follow_the_formula() {
        for (bits_per_key, hashes) in [(4, 1), (8, 5), (10, 5)] {
            let counting = holding(0..8_000, 1_000 * bits_per_key, hashes);
            let claimed = keys(8_000..408_000).filter(|key| counting.filter().contains(*key));
            let measured = claimed.count() as f64 / 400_000.0;
            let hashes = f64::from(hashes);
            let expected = (1.0 - (-hashes / bits_per_key as f64).exp()).powf(hashes);
            assert!((measured / expected - 1.0).abs() < 0.06, "{measured} against {expected}");
        }
    }

    #[test]
    fn a_plain_filter_sets_the_bits_that_a_counting_one_does() {
        let mut plain = BloomFilter::new(1_000, 5);
        keys(0..400).for_each(|key| plain.insert(key));
        assert_eq!(&plain, holding(0..400, 1_000, 5).filter());
    }

    #[test]
    fn members_that_leave_leave_no_trace() {
        let mut counting = holding(0..1_000, 1_000, 5);
        keys(400..1_000).for_each(|key| counting.remove(key));
        assert_eq!(counting.filter(), holding(0..400, 1_000, 5).filter());
    }

    #[test]
    fn overflowing_counters_lose_no_member() {
        let mut counting = holding(0..500, 2, 3);
        keys(1..500).for_each(|key| counting.remove(key));
        assert!(keys(0..1).all(|key| counting.filter().contains(key)));
    }
}
