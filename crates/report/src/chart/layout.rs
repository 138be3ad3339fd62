//! Where to draw the nodes of a network. The same network always gets the same picture.

use std::collections::VecDeque;
use std::f64::consts::TAU;

pub type Place = (f64, f64);

/// Above this, the time that [`relax`] takes would be felt.
const MOST_RELAXED: usize = 800;

/// A place for each of `nodes`, in no particular unit, wider than high.
pub fn arrange(nodes: usize, links: &[[usize; 2]]) -> Vec<Place> {
    let mut neighbours = vec![Vec::new(); nodes];
    for &[one, other] in links {
        neighbours[one].push(other);
        neighbours[other].push(one);
    }
    if nodes == 0 {
        return Vec::new();
    }
    let mut places = rings(&Tree::from(centre(&neighbours), &neighbours));
    // A tree is clearest as it is.
    if links.len() >= nodes && nodes <= MOST_RELAXED {
        relax(&mut places, &neighbours);
    }
    turned_wide(&places)
}

/// Shortest paths from one node. Parts that it cannot reach hang from it as if they were linked.
struct Tree {
    /// Parents come before their children.
    order: Vec<usize>,
    parents: Vec<usize>,
    depths: Vec<usize>,
}

impl Tree {
    fn from(root: usize, neighbours: &[Vec<usize>]) -> Self {
        let count = neighbours.len();
        let (mut order, mut parents, mut depths) = (Vec::new(), vec![root; count], vec![0; count]);
        let mut seen = vec![false; count];
        for start in [root].into_iter().chain(0..count) {
            if std::mem::replace(&mut seen[start], true) {
                continue;
            }
            depths[start] = if start == root { 0 } else { 2 };
            let mut waiting = VecDeque::from([start]);
            while let Some(node) = waiting.pop_front() {
                order.push(node);
                for &next in &neighbours[node] {
                    if !std::mem::replace(&mut seen[next], true) {
                        (parents[next], depths[next]) = (node, depths[node] + 1);
                        waiting.push_back(next);
                    }
                }
            }
        }
        Self { order, parents, depths }
    }

    fn deepest(&self) -> usize {
        (0..self.depths.len()).max_by_key(|node| self.depths[*node]).unwrap_or(0)
    }
}

/// The middle of a long shortest path.
fn centre(neighbours: &[Vec<usize>]) -> usize {
    let tree = Tree::from(Tree::from(0, neighbours).deepest(), neighbours);
    let end = tree.deepest();
    (0..tree.depths[end] / 2).fold(end, |node, _| tree.parents[node])
}

/// Each node gets a slice of its parent's, as wide as its share of the leaves.
fn rings(tree: &Tree) -> Vec<Place> {
    let mut leaves = vec![0.0_f64; tree.order.len()];
    for &node in tree.order[1..].iter().rev() {
        leaves[node] = leaves[node].max(1.0);
        leaves[tree.parents[node]] += leaves[node];
    }
    let (mut next_free, mut places) = (vec![0.0; leaves.len()], vec![(0.0, 0.0); leaves.len()]);
    for &node in &tree.order[1..] {
        let parent = tree.parents[node];
        next_free[node] = next_free[parent];
        next_free[parent] += leaves[node];
        let angle = TAU * (next_free[node] + leaves[node] / 2.0) / leaves[tree.order[0]];
        let radius = tree.depths[node] as f64;
        places[node] = (radius * angle.cos(), radius * angle.sin());
    }
    places
}

/// Stress majorisation: moves nodes until their distances come near their distances in hops.
fn relax(places: &mut [Place], neighbours: &[Vec<usize>]) {
    let count = places.len();
    let hops: Vec<_> = (0..count).map(|node| Tree::from(node, neighbours).depths).collect();
    for _ in 0..(30_000_000 / (count * count)).min(300) {
        for (node, hops) in hops.iter().enumerate() {
            let (mut x, mut y, mut weights) = (0.0, 0.0, 0.0);
            for (other, wanted) in places.iter().zip(hops).filter(|(_, wanted)| **wanted > 0) {
                let (dx, dy) = (places[node].0 - other.0, places[node].1 - other.1);
                let wanted = *wanted as f64;
                let (stretch, weight) =
                    (wanted / (dx * dx + dy * dy).sqrt().max(1e-6), 1.0 / (wanted * wanted));
                x += weight * (other.0 + dx * stretch);
                y += weight * (other.1 + dy * stretch);
                weights += weight;
            }
            if weights > 0.0 {
                places[node] = (x / weights, y / weights);
            }
        }
    }
}

/// Turns the principal axis to the horizontal.
fn turned_wide(places: &[Place]) -> Vec<Place> {
    let mean =
        |of: &dyn Fn(&Place) -> f64| places.iter().map(of).sum::<f64>() / places.len() as f64;
    let (x, y) = (mean(&|place| place.0), mean(&|place| place.1));
    let slant = mean(&|place| 2.0 * (place.0 - x) * (place.1 - y));
    let flatness = mean(&|place| (place.0 - x).powi(2) - (place.1 - y).powi(2));
    let (sin, cos) = (-slant.atan2(flatness) / 2.0).sin_cos();
    places.iter().map(|(x, y)| (x * cos - y * sin, x * sin + y * cos)).collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn no_two_nodes_share_a_place() {
        let ring: Vec<_> = (0..12).map(|node| [node, (node + 1) % 12]).collect();
        let star: Vec<_> = (1..100).map(|node| [0, node]).collect();
        for (nodes, links) in [(12, &ring[..]), (100, &star), (4, &[[0, 1], [2, 3]]), (3, &[])] {
            let places = arrange(nodes, links);
            for (number, (x, y)) in places.iter().enumerate() {
                let is_apart = |other: &Place| (other.0 - x).hypot(other.1 - y) > 0.05;
                assert!(places[..number].iter().all(is_apart), "{places:?}");
            }
        }
    }
}
