//! Least frequently used. Counts start afresh with each insertion; ties go to the least recent.

use cachebed_units::ByteSize;

use super::ranking::Ranking;
use super::{Item, Policy, Slot};

#[derive(Default)]
pub(super) struct Lfu {
    by_uses: Ranking,
}

impl Policy for Lfu {
    fn inserted(&mut self, slot: Slot, _: Item) {
        self.by_uses.insert(slot, 1);
    }

    fn used(&mut self, slot: Slot, _: ByteSize) {
        let uses = self.by_uses.remove(slot);
        self.by_uses.insert(slot, uses + 1);
    }

    fn removed(&mut self, slot: Slot) {
        self.by_uses.remove(slot);
    }

    fn evict(&mut self) -> Option<Slot> {
        self.by_uses.pop_lowest().map(|(slot, _)| slot)
    }
}
