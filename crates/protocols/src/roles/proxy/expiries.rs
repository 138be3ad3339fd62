//! When stored copies expire, for a proxy that keeps none beyond that.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use cachebed_cache::Store;
use cachebed_units::Time;

use super::entry::Entry;
use crate::Url;

/// A note is not taken back when its copy is evicted or refreshed, so each is checked when it is due.
#[derive(Default)]
pub(super) struct Expiries(BinaryHeap<Reverse<(Time, Url)>>);

impl Expiries {
    /// Notes the copy of `url` that `store` has now.
    pub fn note(&mut self, url: &Url, store: &Store<Url, Entry>) {
        let note = |(url, entry): (&Url, &Entry)| Reverse((entry.head.expires(), url.clone()));
        if self.0.len() > 2 * store.len() {
            self.0 = store.iter().map(note).collect();
        } else {
            self.0.extend(store.peek(url).map(|entry| note((url, entry))));
        }
    }

    pub fn take_expired(&mut self, store: &Store<Url, Entry>, now: Time) -> Option<Url> {
        while self.0.peek()?.0.0 <= now {
            let Reverse((_, url)) = self.0.pop()?;
            if store.peek(&url).is_some_and(|entry| !entry.head.is_fresh(now)) {
                return Some(url);
            }
        }
        None
    }
}
