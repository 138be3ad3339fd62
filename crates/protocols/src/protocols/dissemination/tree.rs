//! The network as an origin sees it: the tree of its routes to the clients and proxies.

use cachebed_spec::graph::Position;
use cachebed_spec::{Node, Role};
use cachebed_units::{NodeId, Span};
use serde::{Deserialize, Serialize};

use super::options::Placement;
use crate::Survey;

#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
pub(super) struct Vertex {
    /// The root is its own.
    pub parent: NodeId,
    pub depth: usize,
    /// From the root.
    pub delay: Span,
    pub position: Option<Position>,
}

#[derive(Debug, Serialize, Deserialize)]
pub(super) struct Tree {
    pub root: NodeId,
    /// In order of id. Stand-ins are left out, since they take no offers.
    pub proxies: Vec<NodeId>,
    /// By node index.
    pub vertices: Vec<Option<Vertex>>,
}

/// What placement minimises, and then what breaks its ties.
pub(super) type Distance = (u64, u64);

impl Tree {
    pub fn from_origin(root: NodeId, survey: &Survey) -> Self {
        let Survey { network, routes, .. } = survey;
        let reached = |test: fn(&Node) -> bool| {
            network.select(test).into_iter().filter(|node| routes.next(*node, root).is_some())
        };
        let proxies: Vec<_> = reached(|node| matches!(node.role, Role::Proxy(_))).collect();
        let mut vertices = vec![None; network.nodes().len()];
        let position = nearest_position(root, survey);
        vertices[root.index()] =
            Some(Vertex { parent: root, depth: 0, delay: Span::ZERO, position });
        for leaf in reached(Node::is_client).chain(proxies.iter().copied()) {
            let new_steps: Vec<_> = routes
                .walk(leaf, root)
                .take_while(|port| vertices[network.owner(*port).index()].is_none())
                .collect();
            for port in new_steps.into_iter().rev() {
                let (node, parent) = (network.owner(port), network.across(port));
                vertices[node.index()] = vertices[parent.index()].map(|above| Vertex {
                    parent,
                    depth: above.depth + 1,
                    delay: above.delay + network.shape(port.opposite()).delay,
                    position: network.position(node).or(above.position),
                });
            }
        }
        Self { root, proxies, vertices }
    }

    pub fn has(&self, node: NodeId) -> bool {
        self.vertices.get(node.index()).is_some_and(Option::is_some)
    }

    pub fn nodes(&self) -> impl Iterator<Item = NodeId> {
        (0..self.vertices.len() as u32).map(NodeId).filter(|node| self.has(*node))
    }

    pub fn vertex(&self, node: NodeId) -> &Vertex {
        self.vertices[node.index()].as_ref().expect("only the tree's own nodes are looked up")
    }

    pub fn distance(&self, placement: Placement, one: NodeId, other: NodeId) -> Distance {
        let [one, other, fork] = [one, other, self.fork(one, other)].map(|node| self.vertex(node));
        let hops = (one.depth + other.depth - 2 * fork.depth) as u64;
        let delay = (one.delay - fork.delay) + (other.delay - fork.delay);
        match (placement, one.position.zip(other.position)) {
            (Placement::Hops, _) => (hops, delay.as_micros()),
            (Placement::Geography, Some((one, other))) => (one.delay_to(other).as_micros(), hops),
            (Placement::Geography, None) => (delay.as_micros(), hops),
        }
    }

    /// Where the routes to two nodes part.
    fn fork(&self, mut one: NodeId, mut other: NodeId) -> NodeId {
        while one != other {
            let is_deeper = self.vertex(one).depth > self.vertex(other).depth;
            let deeper = if is_deeper { &mut one } else { &mut other };
            *deeper = self.vertex(*deeper).parent;
        }
        one
    }
}

fn nearest_position(from: NodeId, survey: &Survey) -> Option<Position> {
    let paths = survey.routes.paths_from(from);
    let located = survey
        .network
        .nodes()
        .filter_map(|(node, _)| paths[node.index()].zip(survey.network.position(node)));
    located.min_by_key(|(path, _)| *path).map(|(_, position)| position)
}
