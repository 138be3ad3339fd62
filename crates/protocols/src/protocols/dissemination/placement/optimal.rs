//! The proxies that minimise bytes × hops: the k-median problem, which on a tree has an exact
//! solution by dynamic programming from the leaves up.

use std::cmp::Reverse;

use cachebed_units::NodeId;

use super::{Demand, Tree};

#[derive(Clone)]
struct Choice {
    cost: f64,
    proxies: Vec<NodeId>,
}

/// For a part of the tree, the best choice of exactly so many proxies, where there is one.
#[derive(Clone, Default)]
struct Choices(Vec<Option<Choice>>);

impl Choices {
    fn only(cost: f64, proxies: Vec<NodeId>) -> Self {
        let mut by_count = vec![None; proxies.len()];
        by_count.push(Some(Choice { cost, proxies }));
        Self(by_count)
    }

    fn all(&self) -> impl Iterator<Item = &Choice> {
        self.0.iter().flatten()
    }

    fn consider(&mut self, cost: f64, proxies: [&[NodeId]; 2]) {
        let count = proxies[0].len() + proxies[1].len();
        self.0.resize(self.0.len().max(count + 1), None);
        if self.0[count].as_ref().is_none_or(|best| cost < best.cost) {
            self.0[count] = Some(Choice { cost, proxies: proxies.concat() });
        }
    }

    /// For two parts together.
    fn and(&self, other: &Self, most: usize) -> Self {
        let mut both = Self::default();
        for own in self.all() {
            let fits = |other: &&Choice| own.proxies.len() + other.proxies.len() <= most;
            for other in other.all().take_while(fits) {
                both.consider(own.cost + other.cost, [&own.proxies, &other.proxies]);
            }
        }
        both
    }

    /// The better of two ways to serve one part.
    fn or(mut self, other: &Self) -> Self {
        other.all().for_each(|choice| self.consider(choice.cost, [&choice.proxies, &[]]));
        self
    }
}

/// Both lists go by the hops from the subtree's top to its closest replica. The origin is one, so
/// that is never more than the top's depth.
struct Subtree {
    /// That replica is taken as given.
    given: Vec<Choices>,
    /// That replica is one of the subtree's own.
    own: Vec<Choices>,
}

impl Subtree {
    fn lone(node: NodeId, depth: usize, bytes: f64, is_candidate: bool) -> Self {
        let mut own = vec![Choices::default(); depth + 1];
        if is_candidate {
            own[0] = Choices::only(0.0, vec![node]);
        }
        let given = (0..=depth).map(|hops| Choices::only(bytes * hops as f64, Vec::new()));
        Self { given: given.collect(), own }
    }

    fn adopt(&mut self, child: &Self, most: usize) {
        let mut self_served = Choices::default();
        for hops in 0..self.given.len() {
            // The child's closest replica is the parent's, one hop further, or a closer one of its own.
            self_served = self_served.or(&child.own[hops]);
            let beside = child.given[hops + 1].clone().or(&self_served);
            let mut own = self.own[hops].and(&beside, most);
            if hops > 0 {
                own = own.or(&self.given[hops].and(&child.own[hops - 1], most));
            }
            (self.own[hops], self.given[hops]) = (own, self.given[hops].and(&beside, most));
        }
    }
}

/// `candidates` are in order of id. Of equally good choices, the smallest is taken.
pub(super) fn choose(
    tree: &Tree,
    demand: &Demand,
    candidates: &[NodeId],
    most: usize,
) -> Vec<NodeId> {
    let lone = |node: NodeId| {
        let bytes = demand.get(&node).copied().unwrap_or(0.0);
        Subtree::lone(node, tree.vertex(node).depth, bytes, candidates.binary_search(&node).is_ok())
    };
    let mut deepest_first: Vec<_> = tree.nodes().filter(|node| *node != tree.root).collect();
    deepest_first.sort_by_key(|node| Reverse(tree.vertex(*node).depth));
    let mut subtrees: Vec<Option<Subtree>> = tree.vertices.iter().map(|_| None).collect();
    for node in deepest_first {
        let child = subtrees[node.index()].take().unwrap_or_else(|| lone(node));
        let parent = tree.vertex(node).parent;
        subtrees[parent.index()].get_or_insert_with(|| lone(parent)).adopt(&child, most);
    }
    let whole = subtrees[tree.root.index()].iter().flat_map(|whole| whole.given[0].all());
    let best = whole.min_by(|one, other| one.cost.total_cmp(&other.cost));
    best.map(|best| best.proxies.clone()).unwrap_or_default()
}
