//! First in, first out.

use cachebed_units::ByteSize;

use super::{Item, Policy, Queue, Slot};

#[derive(Default)]
pub(super) struct Fifo(Queue);

impl Policy for Fifo {
    fn inserted(&mut self, slot: Slot, _: Item) {
        self.0.push_back(slot);
    }

    fn used(&mut self, _: Slot, _: ByteSize) {}

    fn removed(&mut self, slot: Slot) {
        self.0.remove(slot);
    }

    fn evict(&mut self) -> Option<Slot> {
        self.0.pop_front()
    }
}
