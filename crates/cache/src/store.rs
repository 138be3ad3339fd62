//! Values by key, within a budget of bytes.

use std::hash::{BuildHasher, Hash};

use cachebed_units::ByteSize;
use hashbrown::HashTable;
use rustc_hash::FxBuildHasher;
use slab::Slab;

use crate::eviction::{Eviction, Item, Policy, Queue, Slot};

/// Entries of no bytes never press on the capacity, so their number has a limit of its own.
const MOST_EMPTY_ENTRIES: usize = 1 << 16;

struct Entry<K, V> {
    key: K,
    value: V,
    size: ByteSize,
}

/// A cache whose entries' sizes never sum to more than its capacity.
///
/// The same calls always give the same evictions and the same order of iteration.
pub struct Store<K, V> {
    capacity: ByteSize,
    used: ByteSize,
    entries: Slab<Entry<K, V>>,
    slots: HashTable<Slot>,
    eviction: Eviction,
    /// Made on first use, so that an idle store allocates nothing.
    policy: Option<Box<dyn Policy>>,
    /// Entries of no bytes, least recently used first. The policy never sees them.
    empty_entries: Queue,
}

impl<K: Hash + Eq, V> Store<K, V> {
    pub fn new(capacity: ByteSize, eviction: Eviction) -> Self {
        Self {
            capacity,
            used: ByteSize(0),
            entries: Slab::new(),
            slots: HashTable::new(),
            eviction,
            policy: None,
            empty_entries: Queue::default(),
        }
    }

    /// Looks `key` up, which counts as a use.
    pub fn get(&mut self, key: &K) -> Option<&V> {
        let slot = self.find(key)?;
        match self.entries[slot.index()].size {
            ByteSize(0) => self.empty_entries.move_to_back(slot),
            size => self.policy().used(slot, size),
        }
        Some(&self.entries[slot.index()].value)
    }

    /// Looks `key` up without counting a use.
    pub fn peek(&self, key: &K) -> Option<&V> {
        self.find(key).map(|slot| &self.entries[slot.index()].value)
    }

    /// Looks `key` up without counting a use.
    pub fn peek_mut(&mut self, key: &K) -> Option<&mut V> {
        self.find(key).map(|slot| &mut self.entries[slot.index()].value)
    }

    /// Stores `value`, handing `evicted` each entry that makes way for it.
    ///
    /// Returns false if the value is larger than the capacity, and so not stored. Either way an
    /// earlier entry of that key is dropped, with its history and without a call to `evicted`.
    pub fn insert(
        &mut self,
        key: K,
        value: V,
        size: ByteSize,
        mut evicted: impl FnMut(K, V),
    ) -> bool {
        self.remove(&key);
        if size > self.capacity || self.capacity.0 == 0 {
            return false;
        }
        let item = Item { fingerprint: hash(&key), size };
        if size.0 > 0 {
            self.policy().expect(item);
        }
        while let Some(victim) = self.victim_for(size) {
            let entry = self.take(victim);
            evicted(entry.key, entry.value);
        }

        let slot = Slot::new(self.entries.insert(Entry { key, value, size }));
        let entries = &self.entries;
        self.slots.insert_unique(item.fingerprint, slot, |slot| hash(&entries[slot.index()].key));
        self.used.0 += size.0;
        match size {
            ByteSize(0) => self.empty_entries.push_back(slot),
            _ => self.policy().inserted(slot, item),
        }
        true
    }

    pub fn remove(&mut self, key: &K) -> Option<V> {
        let slot = self.find(key)?;
        match self.entries[slot.index()].size {
            ByteSize(0) => self.empty_entries.remove(slot),
            _ => self.policy().removed(slot),
        }
        Some(self.take(slot).value)
    }

    pub fn len(&self) -> usize {
        self.entries.len()
    }

    pub fn is_empty(&self) -> bool {
        self.entries.is_empty()
    }

    /// The sum of the entries' sizes.
    pub fn used(&self) -> ByteSize {
        self.used
    }

    pub fn capacity(&self) -> ByteSize {
        self.capacity
    }

    pub fn iter(&self) -> impl Iterator<Item = (&K, &V)> {
        self.entries.iter().map(|(_, entry)| (&entry.key, &entry.value))
    }

    fn find(&self, key: &K) -> Option<Slot> {
        self.slots.find(hash(key), |slot| self.entries[slot.index()].key == *key).copied()
    }

    fn policy(&mut self) -> &mut dyn Policy {
        self.policy.get_or_insert_with(|| self.eviction.policy(self.capacity)).as_mut()
    }

    /// The next entry to evict, or none once an entry of `size` fits.
    fn victim_for(&mut self, size: ByteSize) -> Option<Slot> {
        if size.0 > self.capacity.0 - self.used.0 {
            self.policy().evict()
        } else if size.0 == 0 && self.empty_entries.len() >= MOST_EMPTY_ENTRIES {
            self.empty_entries.pop_front()
        } else {
            None
        }
    }

    fn take(&mut self, slot: Slot) -> Entry<K, V> {
        let entry = self.entries.remove(slot.index());
        if let Ok(found) = self.slots.find_entry(hash(&entry.key), |other| *other == slot) {
            found.remove();
        }
        self.used.0 -= entry.size.0;
        entry
    }
}

fn hash(key: &impl Hash) -> u64 {
    FxBuildHasher.hash_one(key)
}
