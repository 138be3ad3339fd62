//! A queue of slots from which any one can be taken in constant time.

use super::slot::{PerSlot, Slot};

#[derive(Clone, Copy, Default)]
struct Neighbours {
    ahead: Option<Slot>,
    behind: Option<Slot>,
}

#[derive(Default)]
pub(crate) struct Queue {
    neighbours: PerSlot<Neighbours>,
    front: Option<Slot>,
    back: Option<Slot>,
    len: usize,
}

impl Queue {
    pub fn len(&self) -> usize {
        self.len
    }

    pub fn front(&self) -> Option<Slot> {
        self.front
    }

    pub fn behind(&self, slot: Slot) -> Option<Slot> {
        self.neighbours[slot].behind
    }

    pub fn push_back(&mut self, slot: Slot) {
        self.neighbours[slot] = Neighbours { ahead: self.back, behind: None };
        match self.back.replace(slot) {
            Some(ahead) => self.neighbours[ahead].behind = Some(slot),
            None => self.front = Some(slot),
        }
        self.len += 1;
    }

    pub fn pop_front(&mut self) -> Option<Slot> {
        self.front.inspect(|&slot| self.remove(slot))
    }

    pub fn move_to_back(&mut self, slot: Slot) {
        self.remove(slot);
        self.push_back(slot);
    }

    /// `slot` must be in the queue.
    pub fn remove(&mut self, slot: Slot) {
        let Neighbours { ahead, behind } = self.neighbours[slot];
        match ahead {
            Some(ahead) => self.neighbours[ahead].behind = behind,
            None => self.front = behind,
        }
        match behind {
            Some(behind) => self.neighbours[behind].ahead = ahead,
            None => self.back = ahead,
        }
        self.len -= 1;
    }
}
