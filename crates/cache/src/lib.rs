//! A byte-bounded object store, its eviction policies, and Bloom filters.

mod bloom;
mod eviction;
mod store;

pub use bloom::{BloomFilter, CountingBloomFilter, Fingerprint};
pub use eviction::Eviction;
pub use store::Store;
