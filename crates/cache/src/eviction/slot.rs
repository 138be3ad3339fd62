//! How policies name entries and keep notes on them.

use std::num::NonZeroU32;
use std::ops::{Index, IndexMut};

/// An entry's place in its store. Places are dense and reused; `Option<Slot>` takes four bytes.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Slot(NonZeroU32);

impl Slot {
    pub fn new(index: usize) -> Self {
        let number = u32::try_from(index + 1).ok().and_then(NonZeroU32::new);
        Self(number.expect("memory runs out long before a store holds 2^32 entries"))
    }

    pub fn index(self) -> usize {
        self.0.get() as usize - 1
    }
}

/// A value for each slot, growing as slots are written.
#[derive(Default)]
pub(super) struct PerSlot<T>(Vec<T>);

impl<T> Index<Slot> for PerSlot<T> {
    type Output = T;

    fn index(&self, slot: Slot) -> &T {
        &self.0[slot.index()]
    }
}

impl<T: Default> IndexMut<Slot> for PerSlot<T> {
    fn index_mut(&mut self, slot: Slot) -> &mut T {
        if slot.index() >= self.0.len() {
            self.0.resize_with(slot.index() + 1, T::default);
        }
        &mut self.0[slot.index()]
    }
}
