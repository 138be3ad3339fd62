//! A proxy's summary of its own store, and what its peers have been told of it.

use bytes::Bytes;
use cachebed_cache::{BloomFilter, CountingBloomFilter, Fingerprint};
use cachebed_spec::Error;
use cachebed_units::{ByteSize, Share};
use rustc_hash::FxHashSet;

use super::update::{self, LARGEST_FILTER, MOST_HASHES};
use crate::protocols::require_within;

/// Updates are not acknowledged, so every so often one is whole and makes good any that were lost.
const WHOLE_EVERY: u64 = 8;
const SMALLEST_FILTER: u64 = 128;

/// How a summary is sized, and when it is sent.
#[derive(Clone, Copy)]
pub(in crate::protocols) struct Summarising {
    pub threshold: Share,
    pub bits_per_object: u8,
    pub filter_size: Option<ByteSize>,
    pub hashes: u8,
}

impl Summarising {
    pub fn check(self) -> Result<(), Error> {
        require_within("bits_per_object", self.bits_per_object, 1..=64)?;
        require_within("hashes", self.hashes, 1..=MOST_HASHES)?;
        let sizes = ByteSize(1)..=LARGEST_FILTER;
        self.filter_size.map_or(Ok(()), |size| require_within("filter_size", size, sizes))
    }
}

pub(in crate::protocols) struct OwnSummary {
    options: Summarising,
    counting: CountingBloomFilter,
    /// What a filter of another size is built from.
    held: FxHashSet<Fingerprint>,
    published: Option<BloomFilter>,
    updates: u64,
    /// Since the last update.
    added: u64,
    dropped: FxHashSet<Fingerprint>,
}

impl OwnSummary {
    pub fn new(options: Summarising) -> Self {
        Self {
            counting: CountingBloomFilter::new(SMALLEST_FILTER as usize, options.hashes),
            options,
            held: FxHashSet::default(),
            published: None,
            updates: 0,
            added: 0,
            dropped: FxHashSet::default(),
        }
    }

    pub fn add(&mut self, key: Fingerprint) {
        self.counting.insert(key);
        self.held.insert(key);
        self.added += 1;
    }

    pub fn remove(&mut self, key: Fingerprint) {
        self.counting.remove(key);
        self.held.remove(&key);
        self.dropped.insert(key);
    }

    pub fn is_due(&self) -> bool {
        let changes = self.added.max(self.dropped.len() as u64);
        changes as f64 >= self.options.threshold.fraction() * self.held.len() as f64
    }

    /// Whether the last update claims `key` though it was not in the store then.
    pub fn is_false_positive(&self, key: Fingerprint) -> bool {
        !self.dropped.contains(&key)
            && self.published.as_ref().is_some_and(|published| published.contains(key))
    }

    /// The datagrams of the next update.
    pub fn publish(&mut self) -> Vec<Bytes> {
        let length = self.fitting_length() as usize;
        if length != self.counting.filter().bytes().len() {
            self.counting = CountingBloomFilter::new(length, self.options.hashes);
            self.held.iter().for_each(|key| self.counting.insert(*key));
        }
        let known = self.published.take().filter(|_| !self.updates.is_multiple_of(WHOLE_EVERY));
        let new = self.published.insert(self.counting.filter().clone());
        (self.updates, self.added) = (self.updates + 1, 0);
        self.dropped.clear();
        update::encode(new, known.as_ref())
    }

    /// The datagrams that give a newcomer what the others have been told.
    pub fn repeat(&self) -> Vec<Bytes> {
        self.published.iter().flat_map(|published| update::encode(published, None)).collect()
    }

    /// A quarter to spare, so that a store that grows or wavers is seldom summarised anew.
    fn fitting_length(&self) -> u64 {
        let needed = (self.held.len() as u64 * u64::from(self.options.bits_per_object)).div_ceil(8);
        let present = self.counting.filter().bytes().len() as u64;
        match self.options.filter_size {
            Some(fixed) => fixed.0,
            None if (needed..=needed * 3 / 2).contains(&present) => present,
            None => (needed * 5 / 4).clamp(SMALLEST_FILTER, LARGEST_FILTER.0),
        }
    }
}
