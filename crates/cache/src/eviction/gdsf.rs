//! Greedy-Dual-Size-Frequency (Cherkasova, 1998), with the same cost for every miss.

use cachebed_units::ByteSize;

use super::ranking::Ranking;
use super::slot::PerSlot;
use super::{Item, Policy, Slot};

#[derive(Default)]
pub(super) struct Gdsf {
    by_priority: Ranking,
    uses: PerSlot<u32>,
    /// The last victim's priority. New priorities build on it, which ages the old ones.
    clock: f64,
}

impl Gdsf {
    fn rank(&mut self, slot: Slot, size: ByteSize) {
        let priority = self.clock + f64::from(self.uses[slot]) / size.0 as f64;
        // Positive floats sort as their bits do.
        self.by_priority.insert(slot, priority.to_bits());
    }
}

impl Policy for Gdsf {
    fn inserted(&mut self, slot: Slot, item: Item) {
        self.uses[slot] = 1;
        self.rank(slot, item.size);
    }

    fn used(&mut self, slot: Slot, size: ByteSize) {
        self.by_priority.remove(slot);
        self.uses[slot] = self.uses[slot].saturating_add(1);
        self.rank(slot, size);
    }

    fn removed(&mut self, slot: Slot) {
        self.by_priority.remove(slot);
    }

    fn evict(&mut self) -> Option<Slot> {
        let (slot, priority) = self.by_priority.pop_lowest()?;
        self.clock = f64::from_bits(priority);
        Some(slot)
    }
}
