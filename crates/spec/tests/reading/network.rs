//! Nodes, links and routes.

use cachebed_link::{Capacity, QueueLimit};
use cachebed_spec::{Role, Routes};
use cachebed_units::{ByteSize, NodeId, Span};
use proptest::prelude::*;
use proptest::test_runner::RngSeed;

use crate::{SITES, id, network, role, shapes};

#[test]
fn groups_expand_and_clients_use_the_nearest_proxy() {
    let lab = network(SITES, &[]);
    assert_eq!((lab.nodes().len(), lab.links().len()), (8, 7));
    assert!(
        matches!(role(&lab, "users2"), Role::Client(client) if client.via == Some(id(&lab, "cache2")))
    );
    assert_eq!(lab.siblings(id(&lab, "cache1")), [id(&lab, "cache2")]);

    let lab = network(SITES, &["nodes.users.via=cache1", "nodes.cache.siblings=[]"]);
    assert!(
        matches!(role(&lab, "users2"), Role::Client(client) if client.via == Some(id(&lab, "cache1")))
    );
    assert_eq!(lab.siblings(id(&lab, "cache1")), []);
}

#[test]
fn own_keys_outrank_defaults_and_directions_outrank_both() {
    let text = format!(
        "{SITES}defaults:\n  proxy: {{ capacity: 1MiB, timeout: 3s }}\n  link: {{ delay: 1ms }}\n"
    );
    let lab = network(&text, &["links.backbone.reverse={rate: 1Mbit, queue: 10 packets}"]);
    let Role::Proxy(proxy) = role(&lab, "cache1") else { panic!() };
    assert_eq!((proxy.capacity, proxy.timeout), (ByteSize::mib(64), Span::from_secs(3)));
    assert_eq!(shapes(&lab, "access1")[0].delay, Span::from_millis(1));
    let [forward, reverse] = shapes(&lab, "backbone");
    assert_eq!((forward.delay, reverse.delay), (Span::from_millis(40), Span::from_millis(40)));
    assert_eq!(forward.capacity, Capacity::Rate("100Mbit".parse().unwrap()));
    assert_eq!(
        (&reverse.capacity, reverse.queue),
        (&Capacity::Rate("1Mbit".parse().unwrap()), Some(QueueLimit::Packets(10)))
    );
}

#[test]
fn a_link_between_two_nodes_is_not_numbered_in_whatever_case_they_are_written() {
    let text = "nodes: { étang: { role: router }, b: { role: router } }
links: { line: { between: [ÉTANG, B] } }";
    assert_eq!(network(text, &[]).links().next().unwrap().1.name, "line");
}

proptest! {
    #![proptest_config(ProptestConfig { rng_seed: RngSeed::Fixed(1), cases: 64, ..ProptestConfig::default() })]

    #[test]
    fn routes_are_shortest_and_the_same_both_ways(edges in prop::collection::vec((0..9usize, 1..9usize, 0..4u64), 1..20)) {
        const FAR: u64 = 1 << 40;
        let mut text = String::from("nodes: { r: { role: router, count: 9 } }\nlinks:\n");
        let mut best = [[FAR; 9]; 9];
        for (number, (a, step, delay)) in edges.into_iter().enumerate() {
            let b = (a + step) % 9;
            text += &format!("  l{number}: {{ between: [r{}, r{}], delay: {delay}s }}\n", a + 1, b + 1);
            best[a][b] = best[a][b].min(delay);
            best[b][a] = best[a][b];
        }
        let pairs = || (0..9).flat_map(|a| (0..9).map(move |b| (a, b))).filter(|(a, b)| a != b);
        for via in 0..9 {
            pairs().for_each(|(a, b)| best[a][b] = best[a][b].min(best[a][via] + best[via][b]));
        }
        let lab = network(&text, &[]);
        let routes = Routes::new(lab.clone());
        for (a, b) in pairs() {
            let there: Vec<_> = routes.walk(NodeId(a as u32), NodeId(b as u32)).collect();
            let mut back: Vec<_> = routes.walk(NodeId(b as u32), NodeId(a as u32)).map(|port| port.opposite()).collect();
            back.reverse();
            let delay: Span = there.iter().map(|port| lab.shape(*port).delay).sum();
            prop_assert_eq!(if there.is_empty() { FAR } else { delay.as_secs() }, best[a][b]);
            prop_assert_eq!(there, back);
        }
    }
}
