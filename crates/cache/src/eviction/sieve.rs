//! SIEVE (Zhang et al., NSDI 2024): a hand sweeps from old to new, sparing what has been used.

use std::mem;

use cachebed_units::ByteSize;

use super::slot::PerSlot;
use super::{Item, Policy, Queue, Slot};

#[derive(Default)]
pub(super) struct Sieve {
    queue: Queue,
    visited: PerSlot<bool>,
    /// The next entry to look at; none means the oldest.
    hand: Option<Slot>,
}

impl Policy for Sieve {
    fn inserted(&mut self, slot: Slot, _: Item) {
        self.visited[slot] = false;
        self.queue.push_back(slot);
    }

    fn used(&mut self, slot: Slot, _: ByteSize) {
        self.visited[slot] = true;
    }

    fn removed(&mut self, slot: Slot) {
        if self.hand == Some(slot) {
            self.hand = self.queue.behind(slot);
        }
        self.queue.remove(slot);
    }

    fn evict(&mut self) -> Option<Slot> {
        loop {
            let slot = self.hand.or(self.queue.front())?;
            self.hand = self.queue.behind(slot);
            if !mem::take(&mut self.visited[slot]) {
                self.queue.remove(slot);
                return Some(slot);
            }
        }
    }
}
