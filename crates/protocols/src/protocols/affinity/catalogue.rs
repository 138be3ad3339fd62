//! The clusters as the central site announces them, and a proxy's choice among them.
//!
//! On the wire each is its id, its coordinator and its filter's length (4 bytes each, big-endian),
//! and then the filter.

use std::cmp::Reverse;

use bytes::{Buf, BufMut, Bytes};
use cachebed_cache::{BloomFilter, Fingerprint};
use cachebed_units::NodeId;

const BITS_PER_PAGE: usize = 10;
const HASHES: u8 = 5;
/// The error of a filter of only a few bits is far from the formula's.
const SMALLEST_FILTER: usize = 16;

/// It outlasts re-clustering, as long as most of the group does.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(super) struct ClusterId(pub u32);

#[derive(Clone, Debug, PartialEq)]
pub(super) struct Listing {
    pub id: ClusterId,
    pub coordinator: NodeId,
    pub pages: BloomFilter,
}

impl Listing {
    pub fn new(id: ClusterId, coordinator: NodeId, pages: &[Fingerprint]) -> Self {
        let length = (pages.len() * BITS_PER_PAGE).div_ceil(8).max(SMALLEST_FILTER);
        let mut filter = BloomFilter::new(length, HASHES);
        pages.iter().for_each(|page| filter.insert(*page));
        Self { id, coordinator, pages: filter }
    }
}

/// The central site's answer to one proxy.
pub(super) struct Announcement {
    pub catalogue: Bytes,
    /// The groups that the partitioning counted this proxy in.
    pub planned: Vec<ClusterId>,
}

pub(super) fn encode(listings: impl IntoIterator<Item = Listing>) -> Bytes {
    let mut catalogue = Vec::new();
    for Listing { id, coordinator, pages } in listings {
        catalogue.put_u32(id.0);
        catalogue.put_u32(coordinator.0);
        catalogue.put_u32(pages.bytes().len() as u32);
        catalogue.put_slice(pages.bytes());
    }
    catalogue.into()
}

fn decode(mut catalogue: &[u8]) -> Option<Vec<Listing>> {
    let mut listings = Vec::new();
    while !catalogue.is_empty() {
        let mut word = || catalogue.try_get_u32().ok();
        let (id, coordinator, length) = (ClusterId(word()?), NodeId(word()?), word()? as usize);
        let bytes = catalogue.split_off(..length).filter(|bytes| !bytes.is_empty())?;
        let mut pages = BloomFilter::new(length, HASHES);
        pages.bytes_mut().copy_from_slice(bytes);
        listings.push(Listing { id, coordinator, pages });
    }
    Some(listings)
}

impl Announcement {
    /// Again and again, the cluster with most of the pages that are still `uncovered`. Ties go to
    /// the plan, or proxies with one profile would all crowd into one group. `None` if malformed.
    pub fn choose(&self, mut uncovered: Vec<Fingerprint>) -> Option<Vec<Listing>> {
        let (mut listings, mut chosen) = (decode(&self.catalogue)?, Vec::new());
        loop {
            let merits = listings.iter().enumerate().map(|(place, listing)| {
                let matches = uncovered.iter().filter(|page| listing.pages.contains(**page));
                (matches.count(), self.planned.contains(&listing.id), Reverse(place))
            });
            let Some((1.., _, Reverse(place))) = merits.max() else { return Some(chosen) };
            let best = listings.remove(place);
            uncovered.retain(|page| !best.pages.contains(*page));
            chosen.push(best);
        }
    }
}

#[cfg(test)]
mod tests {
    use std::ops::Range;

    use super::*;

    fn pages(numbers: Range<u64>) -> Vec<Fingerprint> {
        numbers.map(Fingerprint).collect()
    }

    fn announce(clusters: &[Range<u64>], planned: u32) -> Announcement {
        let listing = |(id, range): (u32, &Range<u64>)| {
            Listing::new(ClusterId(id), NodeId(0), &pages(range.clone()))
        };
        let catalogue = encode((0..).zip(clusters).map(listing));
        Announcement { catalogue, planned: vec![ClusterId(planned)] }
    }

    fn choice(announcement: Announcement, profile: Range<u64>) -> Vec<u32> {
        announcement.choose(pages(profile)).unwrap().iter().map(|listing| listing.id.0).collect()
    }

    #[test]
    fn the_choice_is_greedy_on_what_remains_and_ends_when_nothing_more_is_covered() {
        assert_eq!(choice(announce(&[0..5, 7..9, 0..6, 20..25], 0), 0..10), [2, 1]);
    }

    #[test]
    fn a_tie_goes_to_the_plan() {
        assert_eq!(choice(announce(&[0..5, 0..5, 0..5], 1), 0..5), [1]);
    }

    #[test]
    fn a_catalogue_that_is_cut_short_is_refused() {
        let whole = announce(&[0..5, 5..9], 0).catalogue;
        let readable = (0..whole.len()).filter(|end| decode(&whole[..*end]).is_some());
        assert_eq!(readable.collect::<Vec<_>>(), [0, 12 + SMALLEST_FILTER]);
    }

    #[test]
    fn ten_bits_and_five_hashes_claim_under_one_stranger_in_a_hundred() {
        let listing = Listing::new(ClusterId(0), NodeId(0), &pages(0..20_000));
        let claimed = pages(20_000..420_000).into_iter().filter(|p| listing.pages.contains(*p));
        let percent = claimed.count() as f64 / 4_000.0;
        println!("{percent}%, where the formula gives 0.943%");
        assert!((0.89..1.0).contains(&percent));
    }
}
