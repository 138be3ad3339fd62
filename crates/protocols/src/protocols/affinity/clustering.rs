//! From reports to named clusters with coordinators, each time building on the last.

use std::cmp::Reverse;
use std::collections::BTreeMap;

use bytes::Bytes;
use cachebed_cache::Fingerprint;
use cachebed_units::NodeId;
use rustc_hash::{FxHashMap, FxHashSet};

use super::catalogue::{self, Announcement, ClusterId, Listing};
use super::partition::{Bounds, Cluster, Page, Reader, partition};
use super::report::Report;

struct Named {
    id: ClusterId,
    coordinator: NodeId,
    pages: Vec<Fingerprint>,
    /// Both in order of id.
    residents: Vec<NodeId>,
    guests: Vec<NodeId>,
}

#[derive(Default)]
pub(super) struct Clustering {
    clusters: Vec<Named>,
    catalogue: Bytes,
    /// Former coordinators that some member found silent.
    shunned: FxHashSet<NodeId>,
}

impl Clustering {
    /// No report's profile may be empty.
    pub fn renew(
        &mut self,
        reports: &BTreeMap<NodeId, Report>,
        bounds: Bounds,
        mut new_id: impl FnMut() -> ClusterId,
    ) {
        let silent = reports.values().flat_map(|report| &report.silent_coordinators);
        let is_coordinator = |node: &&NodeId| self.clusters.iter().any(|c| c.coordinator == **node);
        self.shunned.extend(silent.filter(is_coordinator));

        let numbering = Numbering::new(reports);
        let previous: Vec<_> = self.clusters.iter().map(|named| numbering.recall(named)).collect();
        let mut unclaimed = std::mem::take(&mut self.clusters);
        for cluster in partition(&numbering.profiles, bounds, &previous) {
            let residents = numbering.nodes(&cluster.residents);
            let forerunner = take_forerunner(&mut unclaimed, &residents);
            let incumbent = forerunner.as_ref().map(|named| named.coordinator);
            self.clusters.push(Named {
                id: forerunner.map_or_else(&mut new_id, |named| named.id),
                coordinator: self.appoint(incumbent, &cluster, &numbering),
                pages: cluster.pages.iter().map(|page| numbering.pages[*page].0).collect(),
                residents,
                guests: numbering.nodes(&cluster.guests),
            });
        }
        let listing = |named: &Named| Listing::new(named.id, named.coordinator, &named.pages);
        self.catalogue = catalogue::encode(self.clusters.iter().map(listing));
    }

    pub fn announce_to(&self, proxy: NodeId) -> Announcement {
        let has_seat = |named: &&Named| {
            [&named.residents, &named.guests]
                .iter()
                .any(|seats| seats.binary_search(&proxy).is_ok())
        };
        let planned = self.clusters.iter().filter(has_seat).map(|named| named.id).collect();
        Announcement { catalogue: self.catalogue.clone(), planned }
    }

    pub fn bytes(&self) -> usize {
        let size = |named: &Named| {
            size_of_val(&named.pages[..])
                + size_of_val(&named.residents[..])
                + size_of_val(&named.guests[..])
        };
        self.catalogue.len() + self.clusters.iter().map(size).sum::<usize>()
    }

    /// The incumbent, or else the origin with most of the pages, or else a member.
    fn appoint(
        &self,
        incumbent: Option<NodeId>,
        cluster: &Cluster,
        numbering: &Numbering,
    ) -> NodeId {
        let mut owned: FxHashMap<NodeId, usize> = FxHashMap::default();
        for origin in cluster.pages.iter().filter_map(|page| numbering.pages[*page].1) {
            *owned.entry(origin).or_default() += 1;
        }
        let mut origins: Vec<NodeId> = owned.keys().copied().collect();
        origins.sort_by_key(|origin| (Reverse(owned[origin]), *origin));
        let members = numbering.nodes(&cluster.members().collect::<Vec<_>>());
        let mut candidates = incumbent.iter().chain(&origins).chain(&members);
        *candidates.find(|node| !self.shunned.contains(node)).unwrap_or(&members[0])
    }
}

/// The earlier cluster that had most of these `residents`, if any had one.
fn take_forerunner(earlier: &mut Vec<Named>, residents: &[NodeId]) -> Option<Named> {
    let in_common = earlier.iter().enumerate().map(|(place, named)| {
        (named.residents.iter().filter(|node| residents.binary_search(node).is_ok()).count(), place)
    });
    let (_, place) = in_common.max().filter(|(count, _)| *count > 0)?;
    Some(earlier.remove(place))
}

/// Proxies and pages by the numbers that the partitioning knows them by.
struct Numbering {
    readers: Vec<NodeId>,
    /// With their origins.
    pages: Vec<(Fingerprint, Option<NodeId>)>,
    numbers: FxHashMap<Fingerprint, Page>,
    profiles: Vec<Vec<Page>>,
}

impl Numbering {
    fn new(reports: &BTreeMap<NodeId, Report>) -> Self {
        let (mut pages, mut numbers) = (Vec::new(), FxHashMap::default());
        let profile = |report: &Report| {
            let numbered = report.profile.iter().map(|entry| {
                *numbers.entry(entry.page).or_insert_with(|| {
                    pages.push((entry.page, entry.origin));
                    pages.len() - 1
                })
            });
            numbered.collect()
        };
        let profiles = reports.values().map(profile).collect();
        Self { readers: reports.keys().copied().collect(), pages, numbers, profiles }
    }

    fn nodes(&self, readers: &[Reader]) -> Vec<NodeId> {
        readers.iter().map(|reader| self.readers[*reader]).collect()
    }

    /// What is left of an earlier cluster.
    fn recall(&self, named: &Named) -> Cluster {
        let readers = |nodes: &[NodeId]| {
            nodes.iter().filter_map(|node| self.readers.binary_search(node).ok()).collect()
        };
        Cluster {
            pages: named.pages.iter().filter_map(|page| self.numbers.get(page).copied()).collect(),
            residents: readers(&named.residents),
            guests: readers(&named.guests),
        }
    }
}
