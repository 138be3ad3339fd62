//! Static shortest paths: by round-trip delay, then by links crossed.

use std::cmp::Reverse;
use std::collections::BinaryHeap;
use std::sync::{Arc, OnceLock};

use cachebed_units::{NodeId, Span, mix};
use serde::{Deserialize, Serialize};

use super::{Network, Port};

/// How far apart two nodes are.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
pub struct Path {
    /// The delays there and back, without queues or jitter.
    pub round_trip: Span,
    pub links: u32,
}

/// The last part breaks ties alike from both ends, so that replies retrace their requests' path.
#[derive(Clone, Copy, Default, PartialEq, Eq, PartialOrd, Ord)]
struct Cost(Path, u64);

impl Cost {
    fn through(self, network: &Network, port: Port) -> Self {
        let round_trip =
            self.0.round_trip + network.shape(port).delay + network.shape(port.opposite()).delay;
        Self(
            Path { round_trip, links: self.0.links + 1 },
            self.1 + (mix(port.link().0.into()) >> 24),
        )
    }
}

/// Every node's way to every other, worked out when first asked for.
pub struct Routes {
    network: Arc<Network>,
    /// `towards[to][from]` is the port by which `from` sends to `to`.
    towards: Vec<OnceLock<Box<[Option<Port>]>>>,
    /// By node. Every hop of a simulated packet looks here, so it is kept small and in one place.
    places: Vec<Place>,
}

#[derive(Clone, Copy)]
struct Place {
    island: NodeId,
    /// For a node with one link: its port, and the node at the other end.
    only_link: Option<(Port, NodeId)>,
}

impl Routes {
    pub fn new(network: Arc<Network>) -> Self {
        let places = network.nodes().zip(islands(&network)).map(|((node, _), island)| Place {
            island,
            only_link: match network.ports(node) {
                [only] => Some((*only, network.across(*only))),
                _ => None,
            },
        });
        Self {
            towards: network.nodes().map(|_| OnceLock::new()).collect(),
            places: places.collect(),
            network,
        }
    }

    /// The port by which `from` sends to `to`; `None` if they are one node or not joined.
    pub fn next(&self, from: NodeId, to: NodeId) -> Option<Port> {
        let (here, there) = (self.places[from.index()], self.places[to.index()]);
        if from == to || here.island != there.island {
            return None;
        }
        // Most nodes have one link, and need no table in either direction.
        let target = match (here.only_link, there.only_link) {
            (Some((only, _)), _) => return Some(only),
            (_, Some((only, neighbour))) if neighbour == from => return Some(only.opposite()),
            (_, Some((_, neighbour))) => neighbour,
            _ => to,
        };
        self.towards[target.index()].get_or_init(|| {
            let ways = search(&self.network, &[target]);
            ways.into_iter().map(|way| way.and_then(|way| way.port)).collect()
        })[from.index()]
    }

    /// The ports that a packet leaves by, in order.
    pub fn walk(&self, from: NodeId, to: NodeId) -> impl Iterator<Item = Port> {
        std::iter::successors(self.next(from, to), move |port| {
            self.next(self.network.across(*port), to)
        })
    }

    /// The path from `from` to each node, by node index.
    pub fn paths_from(&self, from: NodeId) -> Vec<Option<Path>> {
        search(&self.network, &[from]).into_iter().map(|way| way.map(|way| way.cost.0)).collect()
    }
}

#[derive(Clone, Copy)]
struct Way {
    cost: Cost,
    target: NodeId,
    port: Option<Port>,
}

/// Each node's way to the nearest of `targets`.
fn search(network: &Network, targets: &[NodeId]) -> Vec<Option<Way>> {
    let mut ways: Vec<Option<Way>> = vec![None; network.nodes.len()];
    let mut frontier: BinaryHeap<_> =
        targets.iter().map(|id| Reverse((Cost::default(), *id, *id, None))).collect();
    while let Some(Reverse((cost, node, target, port))) = frontier.pop() {
        if ways[node.index()].is_some() {
            continue;
        }
        ways[node.index()] = Some(Way { cost, target, port });
        for port in network.ports(node) {
            let (next, cost, back) =
                (network.across(*port), cost.through(network, *port), Some(port.opposite()));
            match (&ways[next.index()], network.ports(next)) {
                (Some(_), _) => {}
                (None, [_]) if !targets.contains(&next) => {
                    ways[next.index()] = Some(Way { cost, target, port: back })
                }
                (None, _) => frontier.push(Reverse((cost, next, target, back))),
            }
        }
    }
    ways
}

/// For each node, the nearest of `targets`.
pub(super) fn nearest_of(network: &Network, targets: &[NodeId]) -> Vec<Option<NodeId>> {
    search(network, targets).into_iter().map(|way| way.map(|way| way.target)).collect()
}

/// For each node, the first node that it is joined to.
pub(super) fn islands(network: &Network) -> Vec<NodeId> {
    let mut islands = vec![None; network.nodes.len()];
    for (first, _) in network.nodes() {
        let mut pending = vec![first];
        while let Some(node) = pending.pop() {
            if islands[node.index()].is_none() {
                islands[node.index()] = Some(first);
                pending.extend(network.ports(node).iter().map(|port| network.across(*port)));
            }
        }
    }
    islands.into_iter().flatten().collect()
}
