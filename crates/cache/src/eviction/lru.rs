//! Least recently used.

use cachebed_units::ByteSize;

use super::{Item, Policy, Queue, Slot};

#[derive(Default)]
pub(super) struct Lru(Queue);

impl Policy for Lru {
    fn inserted(&mut self, slot: Slot, _: Item) {
        self.0.push_back(slot);
    }

    fn used(&mut self, slot: Slot, _: ByteSize) {
        self.0.move_to_back(slot);
    }

    fn removed(&mut self, slot: Slot) {
        self.0.remove(slot);
    }

    fn evict(&mut self) -> Option<Slot> {
        self.0.pop_front()
    }
}
