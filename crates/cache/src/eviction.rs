//! Which entry leaves a full store. A new policy is one module and one variant of [`Eviction`].

mod fifo;
mod gdsf;
mod lfu;
mod lru;
mod queue;
mod ranking;
mod s3_fifo;
mod sieve;
mod slot;

use cachebed_units::ByteSize;
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

pub(crate) use queue::Queue;
pub(crate) use slot::Slot;

/// Which object leaves a full cache.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "kebab-case")]
pub enum Eviction {
    /// The least recently used.
    #[default]
    Lru,
    /// The one stored first.
    Fifo,
    /// The one used least often since it was stored.
    Lfu,
    /// The one with the fewest uses per byte, with ageing (Greedy-Dual-Size-Frequency).
    Gdsf,
    /// The next one that has gone unused since a sweeping hand last passed it.
    Sieve,
    /// Newcomers that are not soon used again, before any proven object.
    S3Fifo,
}

impl Eviction {
    pub(crate) fn policy(self, capacity: ByteSize) -> Box<dyn Policy> {
        match self {
            Self::Lru => Box::<lru::Lru>::default(),
            Self::Fifo => Box::<fifo::Fifo>::default(),
            Self::Lfu => Box::<lfu::Lfu>::default(),
            Self::Gdsf => Box::<gdsf::Gdsf>::default(),
            Self::Sieve => Box::<sieve::Sieve>::default(),
            Self::S3Fifo => Box::new(s3_fifo::S3Fifo::new(capacity)),
        }
    }
}

/// What a policy may know of an entry.
#[derive(Clone, Copy, Default)]
pub(crate) struct Item {
    /// A hash of the key, by which an entry is recognised when it returns.
    pub fingerprint: u64,
    /// Never zero.
    pub size: ByteSize,
}

/// Keeps the entries of one store in order of eviction.
pub(crate) trait Policy: Send + Sync {
    /// Announces the next insertion, before room is made for it.
    fn expect(&mut self, _item: Item) {}

    fn inserted(&mut self, slot: Slot, item: Item);

    fn used(&mut self, slot: Slot, size: ByteSize);

    /// The store's owner took this entry out.
    fn removed(&mut self, slot: Slot);

    /// Chooses an entry and forgets it. Gives none only if there are no entries.
    fn evict(&mut self) -> Option<Slot>;
}
