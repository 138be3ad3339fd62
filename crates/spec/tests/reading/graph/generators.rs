//! Graphs made to order.

use cachebed_units::Span;

use super::{drawing, generated, is_connected, names, size};

#[test]
fn generators_make_connected_graphs_of_the_right_shape() {
    for (keys, nodes_and_links, most_links_at_a_router) in [
        ("kind: star, count: 6", (6, 5), Some(5)),
        ("kind: line, count: 6", (6, 5), Some(2)),
        ("kind: ring, count: 6", (6, 6), Some(2)),
        ("kind: mesh, count: 6", (6, 15), Some(5)),
        ("kind: tree, fanout: 3, depth: 2", (13, 12), Some(4)),
        ("kind: tree, depth: '2'", (7, 6), Some(3)),
        ("kind: random, count: 40, degree: 5", (40, 100), None),
        ("kind: random, count: 6, degree: 5", (6, 15), Some(5)),
        ("kind: transit-stub", (42, 6 + 1 + 12 + 36), None),
    ] {
        let plan = generated(keys).unwrap();
        assert_eq!(size(&plan.network), nodes_and_links, "{keys}");
        assert!(is_connected(&plan), "{keys}");
        let most = plan.network.nodes().map(|(id, _)| plan.network.ports(id).len()).max();
        assert!(most_links_at_a_router.is_none_or(|expected| Some(expected) == most), "{keys}");
    }
}

#[test]
fn a_transit_stub_graph_has_its_tiers_delays_and_groups() {
    let network = &generated("kind: transit-stub, delays: { to_stub: 7ms }").unwrap().network;
    let count = |ms| {
        network.links().filter(|(_, link)| link.shapes[0].delay == Span::from_millis(ms)).count()
    };
    assert_eq!([30, 10, 7, 1].map(count), [1, 6, 12, 36]);
    assert_eq!((names(network, "transits").len(), names(network, "stubs").len()), (6, 36));
}

#[test]
fn a_seed_names_one_random_graph() {
    let draw = |seed: u32| drawing(generated(&format!("kind: random, count: 20, seed: {seed}")));
    assert_eq!(draw(4), draw(4));
    assert_ne!(draw(4), draw(5));
}
