use cachebed_units::Span;
use proptest::collection::vec;
use proptest::prelude::*;

use super::*;
use crate::peering::repeatable;
use crate::protocols::dissemination::tree::Vertex;

/// Node 0 is the origin. Each other hangs on one of the four before it, which makes trees deep.
fn networks() -> impl Strategy<Value = (Tree, Demand)> {
    vec((0..4usize, 1..20u64, any::<bool>(), 0..100u32), 1..16).prop_map(|nodes| {
        let root = NodeId(0);
        let mut vertices =
            vec![Vertex { parent: root, depth: 0, delay: Span::ZERO, position: None }];
        let (mut proxies, mut demand) = (Vec::new(), Demand::new());
        for (node, (back, delay, is_proxy, bytes)) in (1..).map(NodeId).zip(nodes) {
            let parent = NodeId(node.index().saturating_sub(1 + back) as u32);
            let above = vertices[parent.index()];
            let delay = above.delay + Span::from_millis(delay);
            vertices.push(Vertex { parent, depth: above.depth + 1, delay, position: None });
            if is_proxy {
                proxies.push(node);
            } else if bytes > 0 {
                demand.insert(node, bytes.into());
            }
        }
        (Tree { root, proxies, vertices: vertices.into_iter().map(Some).collect() }, demand)
    })
}

/// Bytes × hops, or bytes × delay, from the links that lie on one route and not on the other.
fn cost(tree: &Tree, placement: Placement, demand: &Demand, proxies: &[NodeId]) -> f64 {
    let route = |node: NodeId| -> BTreeSet<NodeId> {
        let up = std::iter::successors(Some(node), |node| Some(tree.vertex(*node).parent));
        up.take_while(|node| *node != tree.root).collect()
    };
    let length = |node: &NodeId| match (placement, tree.vertex(*node)) {
        (Placement::Hops, _) => 1,
        (_, vertex) => (vertex.delay - tree.vertex(vertex.parent).delay).as_micros(),
    };
    let between = |a, b| route(a).symmetric_difference(&route(b)).map(length).sum::<u64>();
    let least = |client| {
        proxies
            .iter()
            .map(|proxy| between(client, *proxy))
            .fold(between(client, tree.root), u64::min)
    };
    demand.iter().map(|(client, bytes)| bytes * least(*client) as f64).sum()
}

fn subsets(nodes: &[NodeId], most: usize) -> impl Iterator<Item = Vec<NodeId>> {
    (0..1u32 << nodes.len()).filter(move |bits| bits.count_ones() as usize <= most).map(|bits| {
        (0..nodes.len()).filter(|place| bits >> place & 1 == 1).map(|place| nodes[place]).collect()
    })
}

proptest! {
    #![proptest_config(repeatable())]

    #[test]
    fn placement_by_hops_is_as_good_as_brute_force((tree, demand) in networks(), most in 1..5usize) {
        let cost = |proxies: &[NodeId]| cost(&tree, Placement::Hops, &demand, proxies);
        let best = subsets(&tree.proxies, most).map(|subset| cost(&subset)).fold(f64::MAX, f64::min);
        for chosen in [
            choose(&tree, Placement::Hops, &demand, &tree.proxies, most),
            optimal::choose(&tree, &demand, &tree.proxies, most),
        ] {
            prop_assert!(chosen.len() <= most && chosen.iter().all(|proxy| tree.proxies.contains(proxy)));
            prop_assert_eq!(cost(&chosen), best);
        }
    }

    #[test]
    fn placement_by_geography_adds_the_best_proxy_each_time((tree, demand) in networks()) {
        let cost = |proxies: &[NodeId]| cost(&tree, Placement::Geography, &demand, proxies);
        let chosen = greedy::choose(&tree, &demand, &tree.proxies, 4);
        for count in 0..4 {
            let first = |count: usize| &chosen[..count.min(chosen.len())];
            let with_one_more = tree.proxies.iter().map(|next| cost(&[first(count), &[*next]].concat()));
            prop_assert_eq!(cost(first(count + 1)), with_one_more.fold(cost(first(count)), f64::min));
        }
    }
}
