//! Slots in order of a score; of equal scores, the one that was set first is lowest.

use std::collections::BTreeMap;

use super::slot::{PerSlot, Slot};

#[derive(Clone, Copy, Default, PartialEq, Eq, PartialOrd, Ord)]
struct Rank {
    score: u64,
    turn: u64,
}

#[derive(Default)]
pub(super) struct Ranking {
    order: BTreeMap<Rank, Slot>,
    ranks: PerSlot<Rank>,
    turns: u64,
}

impl Ranking {
    pub fn insert(&mut self, slot: Slot, score: u64) {
        self.turns += 1;
        self.ranks[slot] = Rank { score, turn: self.turns };
        self.order.insert(self.ranks[slot], slot);
    }

    /// Returns the score that `slot` had.
    pub fn remove(&mut self, slot: Slot) -> u64 {
        self.order.remove(&self.ranks[slot]);
        self.ranks[slot].score
    }

    pub fn pop_lowest(&mut self) -> Option<(Slot, u64)> {
        self.order.pop_first().map(|(rank, slot)| (slot, rank.score))
    }
}
