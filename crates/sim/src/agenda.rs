//! Things that are due at a time.

use std::cmp::Ordering;
use std::collections::BinaryHeap;

use cachebed_units::Time;

/// Items due at one instant come out in the order in which they were added.
pub(crate) struct Agenda<T> {
    items: BinaryHeap<Due<T>>,
    added: u64,
}

struct Due<T> {
    place: (Time, u64),
    item: T,
}

impl<T> Agenda<T> {
    pub fn new() -> Self {
        Self { items: BinaryHeap::new(), added: 0 }
    }

    pub fn add(&mut self, at: Time, item: T) {
        self.added += 1;
        self.items.push(Due { place: (at, self.added), item });
    }

    pub fn next_due(&self) -> Time {
        self.items.peek().map_or(Time::NEVER, |due| due.place.0)
    }

    pub fn pop(&mut self) -> Option<T> {
        self.items.pop().map(|due| due.item)
    }
}

/// The earliest is the greatest.
impl<T> Ord for Due<T> {
    fn cmp(&self, other: &Self) -> Ordering {
        other.place.cmp(&self.place)
    }
}

impl<T> PartialOrd for Due<T> {
    fn partial_cmp(&self, other: &Self) -> Option<Ordering> {
        Some(self.cmp(other))
    }
}

impl<T> PartialEq for Due<T> {
    fn eq(&self, other: &Self) -> bool {
        self.place == other.place
    }
}

impl<T> Eq for Due<T> {}
