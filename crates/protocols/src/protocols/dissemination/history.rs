//! An origin's log, and the popularity that it shows.

use std::cmp::Reverse;
use std::collections::VecDeque;

use cachebed_units::{ByteSize, NodeId, Span, Time};
use rustc_hash::FxHashMap;

use super::message::Item;

#[derive(Clone, Copy)]
pub(super) struct Line {
    pub at: Time,
    pub client: NodeId,
    pub item: Item,
}

pub(super) struct Log {
    window: Span,
    most_lines: usize,
    /// No line after this is missing.
    since: Time,
    lines: VecDeque<Line>,
}

impl Log {
    pub fn new(now: Time, window: Span, size: ByteSize) -> Self {
        let most_lines = size.0 as usize / size_of::<Line>();
        Self { window, most_lines, since: now, lines: VecDeque::new() }
    }

    /// Says whether a line that is still in the window had to make way.
    pub fn add(&mut self, line: Line) -> bool {
        self.advance(line.at);
        let is_full = self.lines.len() >= self.most_lines;
        if is_full && let Some(oldest) = self.lines.pop_front() {
            self.since = oldest.at;
        }
        self.lines.push_back(line);
        is_full
    }

    /// The lines of the window that ends `now`, and how long a time they cover.
    pub fn read(&mut self, now: Time) -> (&[Line], Span) {
        self.advance(now);
        (self.lines.make_contiguous(), now - self.since)
    }

    fn advance(&mut self, now: Time) {
        self.since = self.since.max(now - self.window);
        while self.lines.pop_front_if(|line| line.at < self.since).is_some() {}
    }
}

/// Objects with their numbers of requests, the most requested first: for each byte stored, that
/// saves the most.
pub(super) struct Profile(Vec<(Item, u64)>);

impl Profile {
    pub fn of(requests: impl IntoIterator<Item = Item>) -> Self {
        let mut counts = FxHashMap::<Item, u64>::default();
        requests.into_iter().for_each(|item| *counts.entry(item).or_default() += 1);
        let mut ranked = Vec::from_iter(counts);
        ranked.sort_unstable_by_key(|(item, count)| (Reverse(*count), item.size, item.object));
        Self(ranked)
    }

    pub fn items(&self) -> impl Iterator<Item = Item> {
        self.0.iter().map(|(item, _)| *item)
    }

    pub fn size(&self) -> ByteSize {
        ByteSize(self.items().map(|item| item.size.0).sum())
    }

    /// The most likely λ, if popularity is exponential: one over the mean place of a requested
    /// byte, with the objects laid end to end.
    pub fn lambda(&self) -> f64 {
        let (mut start, mut requested, mut places) = (0.0, 0.0, 0.0);
        for (item, count) in &self.0 {
            let (size, count) = (item.size.0 as f64, *count as f64);
            requested += count * size;
            places += count * size * (start + size / 2.0);
            start += size;
        }
        requested / places
    }
}

/// The first of `items` that fit into `room`. One that is too large is passed over.
pub(super) fn fill(
    items: impl Iterator<Item = Item>,
    mut room: ByteSize,
) -> impl Iterator<Item = Item> {
    items.filter(move |item| room.0.checked_sub(item.size.0).map(|left| room.0 = left).is_some())
}

#[cfg(test)]
mod tests {
    use cachebed_units::ObjectId;

    use super::*;

    #[test]
    fn the_constant_of_an_exponential_popularity_is_recovered() {
        let (lambda, size) = (6.247e-7, 50_000);
        let requests = (0..400).flat_map(|rank| {
            let count = 2000.0 * (-lambda * (rank * size) as f64).exp();
            let item = Item { object: ObjectId(rank), size: ByteSize(size) };
            std::iter::repeat_n(item, count.round() as usize)
        });
        let error = Profile::of(requests).lambda() / lambda - 1.0;
        assert!(error.abs() < 0.005, "{error}");
    }
}
