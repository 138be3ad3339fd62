//! The store under each eviction policy.

mod accounting;
mod hit_ratios;
mod victims;

use cachebed_cache::Eviction::{self, Fifo, Gdsf, Lfu, Lru, S3Fifo, Sieve};

const POLICIES: [Eviction; 6] = [Lru, Fifo, Sieve, S3Fifo, Gdsf, Lfu];
