//! One round of dissemination: from an origin's log to what it offers, and to whom.

use std::collections::BTreeMap;

use cachebed_units::{NodeId, Span};
use rustc_hash::{FxHashMap, FxHashSet};

use super::history::{Line, Profile, fill};
use super::message::{Item, LONGEST_LIST, Offer};
use super::options::{Offering, Options};
use super::placement::{self, Demand};
use super::tree::Tree;

pub(super) struct Round<'a> {
    pub options: &'a Options,
    pub tree: &'a Tree,
    pub lines: &'a [Line],
    /// The time that the lines cover.
    pub length: Span,
}

impl Round<'_> {
    pub fn offers(
        &self,
        candidates: &[NodeId],
        version_of: impl Fn(Item) -> u64,
    ) -> BTreeMap<NodeId, Offer> {
        let Self { options, tree, lines, length } = *self;
        let overall = Profile::of(lines.iter().map(|line| line.item));
        let budget = options.budget(overall.size());
        let top =
            |profile: &Profile| Vec::from_iter(fill(profile.items(), budget).take(LONGEST_LIST));
        let (demand, most) = (self.demand(&top(&overall)), options.proxies.unwrap_or(usize::MAX));
        let chosen = placement::choose(tree, options.placement, &demand, candidates, most);
        let offers = self.regions(&chosen).into_iter().map(|(proxy, requests)| {
            let bytes: f64 = requests.iter().map(|item| item.size.0 as f64).sum();
            let own = (options.content == Offering::Regional).then(|| Profile::of(requests));
            let profile = own.as_ref().unwrap_or(&overall);
            let items = top(profile).into_iter().map(|item| (item, version_of(item))).collect();
            let rate = bytes / length.max(Span::from_millis(1)).as_secs_f64();
            (proxy, Offer { rate, lambda: profile.lambda(), items })
        });
        offers.filter(|(_, offer)| !offer.items.is_empty()).collect()
    }

    /// What a region will be offered follows from the placement, so there all its bytes count.
    fn demand(&self, top: &[Item]) -> Demand {
        let (top, mut demand) = (FxHashSet::from_iter(top), Demand::new());
        let is_regional = self.options.content == Offering::Regional;
        for line in self.lines.iter().filter(|line| is_regional || top.contains(&line.item)) {
            *demand.entry(line.client).or_default() += line.item.size.0 as f64;
        }
        demand
    }

    /// For each proxy, the requests of the clients to which it is the closest.
    fn regions(&self, proxies: &[NodeId]) -> BTreeMap<NodeId, Vec<Item>> {
        let (mut proxy_of, mut regions) = (FxHashMap::default(), BTreeMap::<_, Vec<_>>::new());
        for Line { client, item, .. } in self.lines {
            let closest =
                || placement::closest(self.tree, self.options.placement, *client, proxies, 1).pop();
            if let Some(proxy) = *proxy_of.entry(client).or_insert_with(closest) {
                regions.entry(proxy).or_default().push(*item);
            }
        }
        regions
    }
}
