//! Random choices that are the same in every release, so that a seed names one topology for good.

use cachebed_units::mix;

pub(super) struct Dice {
    seed: u64,
    throws: u64,
}

impl Dice {
    pub fn new(seed: u64) -> Self {
        Self { seed: mix(seed), throws: 0 }
    }

    pub fn below(&mut self, bound: usize) -> usize {
        self.throws += 1;
        (mix(self.seed.wrapping_add(self.throws)) % bound as u64) as usize
    }

    /// `count` different numbers below `bound`, in order. A larger count keeps a smaller one's.
    pub fn choose(&mut self, count: usize, bound: usize) -> Vec<usize> {
        let mut numbers: Vec<_> = (0..bound).collect();
        for place in 0..count {
            numbers.swap(place, place + self.below(bound - place));
        }
        numbers.truncate(count);
        numbers.sort_unstable();
        numbers
    }

    pub fn is_used(&self) -> bool {
        self.throws > 0
    }
}
