//! Which proxies an origin uses.

mod greedy;
mod optimal;
#[cfg(test)]
mod tests;

use std::collections::{BTreeMap, BTreeSet};

use cachebed_units::NodeId;

use super::options::Placement;
use super::tree::Tree;

/// The bytes that each client would take from a replica.
pub(super) type Demand = BTreeMap<NodeId, f64>;

/// The `most` of `candidates` that save the most, in order of id. None is chosen that would be no
/// client's closest.
pub(super) fn choose(
    tree: &Tree,
    placement: Placement,
    demand: &Demand,
    candidates: &[NodeId],
    most: usize,
) -> Vec<NodeId> {
    let in_use = |proxies: &[NodeId]| {
        let closest = |client: &NodeId| closest(tree, placement, *client, proxies, 1);
        Vec::from_iter(demand.keys().flat_map(closest).collect::<BTreeSet<_>>())
    };
    let unlimited = in_use(candidates);
    match placement {
        _ if unlimited.len() <= most => unlimited,
        Placement::Hops => in_use(&optimal::choose(tree, demand, candidates, most)),
        Placement::Geography => in_use(&greedy::choose(tree, demand, candidates, most)),
    }
}

/// Up to `most` of `proxies` that are closer to `client` than the origin is, the closest first.
pub(super) fn closest(
    tree: &Tree,
    placement: Placement,
    client: NodeId,
    proxies: &[NodeId],
    most: usize,
) -> Vec<NodeId> {
    let home = tree.distance(placement, client, tree.root);
    let ranked = proxies.iter().map(|proxy| (tree.distance(placement, client, *proxy), *proxy));
    let mut closer: Vec<_> = ranked.filter(|(distance, _)| *distance < home).collect();
    closer.sort_unstable();
    closer.iter().take(most).map(|(_, proxy)| *proxy).collect()
}
