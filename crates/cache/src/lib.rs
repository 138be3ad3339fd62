//! A byte-bounded object store and its eviction policies.

mod eviction;
mod store;

pub use eviction::Eviction;
pub use store::Store;
