//! What an origin has offered to each proxy, and what of that it may redirect to.

use std::collections::BTreeMap;
use std::rc::Rc;

use cachebed_units::{ByteSize, NodeId};
use rustc_hash::{FxHashMap, FxHashSet};

use super::message::{Item, Offer};
use super::options::Placement;
use super::placement;
use super::tree::Tree;
use crate::Context;

/// How many proxies are looked at for one client.
const NEIGHBOURHOOD: usize = 16;

#[derive(Default)]
struct Entry {
    offer: Offer,
    granted: FxHashSet<Item>,
    /// A client has complained, and the offer is about to be repeated.
    is_in_doubt: bool,
}

impl Entry {
    /// Only what is on offer counts, since the proxy is about to drop the rest.
    fn accept(&mut self, granted: &FxHashSet<Item>) {
        let offered = self.offer.items.iter().map(|(item, _)| *item);
        self.granted = offered.filter(|item| granted.contains(item)).collect();
    }
}

pub(super) struct Directory {
    context: Rc<Context>,
    entries: BTreeMap<NodeId, Entry>,
    /// For each client that has come since the last round, the closest first.
    neighbourhoods: FxHashMap<NodeId, Vec<NodeId>>,
}

impl Directory {
    pub fn new(context: &Rc<Context>) -> Self {
        let (entries, neighbourhoods) = Default::default();
        Self { context: context.clone(), entries, neighbourhoods }
    }

    pub fn proxies(&self) -> impl Iterator<Item = NodeId> {
        self.entries.keys().copied()
    }

    pub fn replace(&mut self, offers: BTreeMap<NodeId, Offer>) {
        let mut former = std::mem::take(&mut self.entries);
        for (proxy, offer) in offers {
            let Entry { granted, is_in_doubt, .. } = former.remove(&proxy).unwrap_or_default();
            let entry = Entry { offer, is_in_doubt, ..Entry::default() };
            self.entries.entry(proxy).or_insert(entry).accept(&granted);
        }
        self.neighbourhoods.clear();
    }

    pub fn grant(&mut self, proxy: NodeId, items: Vec<Item>) {
        if let Some(entry) = self.entries.get_mut(&proxy) {
            entry.accept(&items.into_iter().collect());
        }
        let count: usize = self.entries.values().map(|entry| entry.granted.len()).sum();
        self.context.report_directory(ByteSize((count * size_of::<Item>()) as u64));
    }

    pub fn closest_holder(
        &mut self,
        tree: &Tree,
        placement: Placement,
        client: NodeId,
        item: Item,
    ) -> Option<NodeId> {
        let neighbourhood = self.neighbourhoods.entry(client).or_insert_with(|| {
            let proxies = Vec::from_iter(self.entries.keys().copied());
            placement::closest(tree, placement, client, &proxies, NEIGHBOURHOOD)
        });
        neighbourhood.iter().copied().find(|proxy| self.entries[proxy].granted.contains(&item))
    }

    /// Forgets some of a proxy's grant, and says whether the doubt is a new one.
    pub fn doubt(&mut self, proxy: NodeId, is_lost: impl Fn(&Item) -> bool) -> bool {
        self.entries.get_mut(&proxy).is_some_and(|entry| {
            entry.granted.retain(|item| !is_lost(item));
            !std::mem::replace(&mut entry.is_in_doubt, true)
        })
    }

    /// The offer to repeat, unless it has been withdrawn.
    pub fn end_doubt(&mut self, proxy: NodeId) -> Option<&Offer> {
        let entry = self.entries.get_mut(&proxy)?;
        entry.is_in_doubt = false;
        Some(&entry.offer)
    }

    /// Brings the offers' versions up to date, and returns the replicas that are behind.
    pub fn update(&mut self, version_of: impl Fn(Item) -> u64) -> Vec<(NodeId, Item, u64)> {
        let mut outdated = Vec::new();
        for (proxy, Entry { offer, granted, .. }) in &mut self.entries {
            for (item, offered) in offer.items.iter_mut().filter(|(it, _)| granted.contains(it)) {
                let version = version_of(*item);
                if std::mem::replace(offered, version) != version {
                    outdated.push((*proxy, *item, version));
                }
            }
        }
        outdated
    }
}
