//! Placement by geography, after Gwertzman and Seltzer: one replica at a time, each where it saves
//! the most bytes × distance.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use cachebed_units::NodeId;

use super::{Demand, Placement, Tree};

pub(super) fn choose(
    tree: &Tree,
    demand: &Demand,
    candidates: &[NodeId],
    most: usize,
) -> Vec<NodeId> {
    let distances_to = |server: NodeId| {
        demand.keys().map(move |client| tree.distance(Placement::Geography, *client, server).0)
    };
    let mut so_far: Vec<u64> = distances_to(tree.root).collect();
    // A proxy's saving only falls as others are chosen, so one that is still the largest when
    // worked out again is the best, and the rest need not be.
    let mut savings: BinaryHeap<_> =
        candidates.iter().map(|proxy| (u128::MAX, Reverse(*proxy))).collect();
    let mut chosen = Vec::new();
    while chosen.len() < most
        && let Some((former, Reverse(proxy))) = savings.pop()
    {
        let shortenings =
            so_far.iter().zip(distances_to(proxy)).map(|(old, new)| old.saturating_sub(new));
        let saved = shortenings.zip(demand.values());
        let saving = saved.map(|(by, bytes)| u128::from(by) * *bytes as u128).sum();
        if saving == former {
            so_far.iter_mut().zip(distances_to(proxy)).for_each(|(old, new)| *old = new.min(*old));
            chosen.push(proxy);
        } else if saving > 0 {
            savings.push((saving, Reverse(proxy)));
        }
    }
    chosen
}
