//! The objects of a store, ranked by their hits.

use std::cmp::Reverse;
use std::collections::BTreeSet;

use rustc_hash::FxHashMap;

use crate::Url;

#[derive(Default)]
pub(super) struct Popularity {
    hits: FxHashMap<Url, u64>,
    ranking: BTreeSet<(Reverse<u64>, Url)>,
}

impl Popularity {
    pub fn note_hit(&mut self, url: &Url) {
        let hits = self.hits.entry(url.clone()).or_default();
        self.ranking.remove(&(Reverse(*hits), url.clone()));
        *hits += 1;
        self.ranking.insert((Reverse(*hits), url.clone()));
    }

    pub fn forget(&mut self, url: &Url) {
        if let Some((url, hits)) = self.hits.remove_entry(url) {
            self.ranking.remove(&(Reverse(hits), url));
        }
    }

    pub fn most_hit_first(&self) -> impl Iterator<Item = &Url> {
        self.ranking.iter().map(|(_, url)| url)
    }
}
