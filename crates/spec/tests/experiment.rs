use std::path::Path;

use cachebed_link::{Capacity, QueueLimit};
use cachebed_spec::{Change, Experiment, Network, Role, Routes};
use cachebed_units::{ByteSize, NodeId, Span};
use proptest::prelude::*;
use proptest::test_runner::RngSeed;
use serde_json::json;

const SITES: &str = "\
nodes:
  web:   { role: origin, service_time: 5ms }
  core:  { role: router }
  site:  { role: lan, count: 2 }
  cache: { role: proxy, count: 2, capacity: 64MiB }
  users: { role: client, count: 2 }
links:
  backbone: { between: [web, core], delay: 40ms, rate: 100Mbit }
  uplink:   { between: [site, core], delay: 5ms }
  caches:   { between: [cache, site] }
  access:   { between: [users, site] }
";

fn parse(text: &str, sets: &[&str]) -> Result<Experiment, String> {
    let sets: Vec<String> = sets.iter().map(ToString::to_string).collect();
    Experiment::parse(Path::new("lab.yaml"), text, &sets).map_err(|error| error.to_string())
}

fn network(text: &str, sets: &[&str]) -> std::sync::Arc<Network> {
    parse(text, sets).unwrap().variants[0].plan.network.clone()
}

fn id(network: &Network, name: &str) -> NodeId {
    network.nodes_named(name).unwrap()[0]
}

fn role<'a>(network: &'a Network, name: &str) -> &'a Role {
    &network.node(id(network, name)).role
}

fn shapes<'a>(network: &'a Network, name: &str) -> &'a [cachebed_link::Shape; 2] {
    &network.link(network.links_named(name).unwrap()[0]).shapes
}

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
fn a_sweep_is_a_cross_product_whose_repeats_share_seeds() {
    let text = format!(
        "{SITES}seed: 7\nrepeats: '2'\nsweep:\n  protocol: [standalone, icp]\n  links.backbone.delay: [10ms, 20ms]\n"
    );
    let experiment = parse(&text, &[]).unwrap();
    let trials: Vec<_> = experiment.trials().map(|trial| (trial.id, trial.seed.0)).collect();
    assert_eq!(trials.len(), 8);
    assert_eq!(trials[3..5], [("003-icp-20ms-r0".into(), 7), ("000-standalone-10ms-r1".into(), 8)]);
    assert_eq!(
        shapes(&experiment.variants[3].plan.network, "backbone")[1].delay,
        Span::from_millis(20)
    );

    let pinned = parse(&text, &["protocol=icp", "protocol.timeout=1s"]).unwrap();
    assert_eq!(pinned.variants.len(), 2);
    assert_eq!(pinned.variants[1].plan.protocol.options.to_json(), json!({ "timeout": "1s" }));
    assert_eq!(
        parse(&text, &["sweep.links.backbone.delay=[1ms, 2ms, 3ms]"]).unwrap().variants.len(),
        6
    );
}

#[test]
fn errors_name_the_file_line_key_and_cause() {
    let changed = |from: &str, to: &str| SITES.replace(from, to);
    let with = |more: &str| format!("{SITES}{more}\n");
    for (text, expected) in [
        (
            changed("delay: 5ms", "dealy: 5ms"),
            "lab.yaml:9: links.uplink.dealy: unknown key `dealy`; did you mean `delay`?",
        ),
        (changed("delay: 40ms", "delay: 40"), "lab.yaml:8: links.backbone.delay: `40` has no unit"),
        (
            changed("[web, core]", "[web, croe]"),
            "lab.yaml:8: links.backbone.between[1]: unknown node `croe`; did you mean `core`?",
        ),
        (changed("  core: ", "  web: "), "lab.yaml:3: nodes.web: duplicate key `web`"),
        (
            changed("role: proxy", "role: porxy"),
            "lab.yaml:5: nodes.cache.role: unknown role `porxy`; did you mean `proxy`?",
        ),
        (
            changed("lan, count", "lan, cuont"),
            "lab.yaml:4: nodes.site.cuont: unknown key `cuont`; did you mean `count`?",
        ),
        (
            changed("capacity: 64MiB", "eviction: lur"),
            "lab.yaml:5: nodes.cache.eviction: unknown value `lur`; did you mean `lru`?",
        ),
        (
            changed("router }", "router, capacity: 1MiB }"),
            "lab.yaml:3: nodes.core.capacity: unknown key",
        ),
        (
            changed("[site, core]", "[site1, core]"),
            "lab.yaml:6: nodes.users: client `users2` cannot reach origin `web`",
        ),
        (
            changed("client, count: 2", "client, count: 3"),
            "lab.yaml:11: links.access.between: `users` has 3 nodes and `site` has 2",
        ),
        (
            changed("client, count: 2", "client, count: 0"),
            "lab.yaml:6: nodes.users.count: expected a whole number from 1",
        ),
        (changed("  core: ", "  ../x: "), "lab.yaml:3: nodes.../x: `../x` cannot be a name"),
        (
            changed("  core: ", "  site2: "),
            "lab.yaml:4: nodes.site: the name `site2` is used twice",
        ),
        (changed("  core: ", "\tcore: "), "lab.yaml:3: YAML is indented with spaces, not tabs"),
        (
            changed("delay: 5ms", "queue: 5ms"),
            "lab.yaml:9: links.uplink.queue: `queue` has no effect without a `rate`",
        ),
        (
            changed("capacity: 64MiB", "parents: cache"),
            "lab.yaml:5: nodes.cache.parents: `cache1` would be its own ancestor",
        ),
        (
            with("  a: { between: [site1, site2] }\n  b: { between: [site1, site2] }"),
            "lab.yaml:13: links.b: LANs form a loop",
        ),
        (
            with("sweep:\n  links.backbone.delay:\n    - 1ms\n    - 2"),
            "lab.yaml:15: sweep.links.backbone.delay[1]: `2` has no unit",
        ),
        (
            with("sweep:\n  links.bakbone.delay: [1ms]"),
            "lab.yaml:13: sweep.links.bakbone.delay[0]: `links` has no `bakbone`; did you mean `backbone`?",
        ),
        (
            with("defaults:\n  host: { comand: [x] }"),
            "lab.yaml:13: defaults.host.comand: unknown key `comand`",
        ),
        (
            with("events:\n  - { at: 1s, node: cache1, action: start }"),
            "lab.yaml:13: events[0].action: cannot start `cache1`, which is running",
        ),
        (
            changed("[web, core]", "[[], []]"),
            "lab.yaml:8: links.backbone.between: an end of the link names no node",
        ),
        (
            changed("links:", "links:\u{a0}"),
            "lab.yaml:7: not valid YAML; this line has a no-break space",
        ),
        (with("repeat: 3"), "lab.yaml:12: repeat: unknown key `repeat`; did you mean `repeats`?"),
        (with("version: 2"), "lab.yaml:12: version: this cachebed reads version 1 files"),
    ] {
        let error = parse(&text, &[]).unwrap_err();
        assert!(error.starts_with(expected), "{error}\nshould begin with\n{expected}");
    }
    let error = parse(SITES, &["links.backbone.delay=9"]).unwrap_err();
    assert!(error.starts_with("--set links.backbone.delay=9: `9` has no unit"), "{error}");
}

#[test]
fn events_build_on_each_other_in_order_of_time() {
    let events = "events: [{ at: 2s, link: backbone, action: cut }, { at: 1s, link: backbone, set: { delay: 1s } }]";
    let experiment = parse(&format!("{SITES}{events}"), &[]).unwrap();
    let Change::Links(links) = &experiment.variants[0].plan.events[1].change else { panic!() };
    assert_eq!((links[0].1[0].cut, links[0].1[0].delay), (true, Span::from_secs(1)));
}

#[test]
fn expectations_compare_figures_with_numbers_words_and_figures() {
    let summary = json!({ "errors": 0, "requests": 9, "hit_ratio": 0.4, "latency_ms": { "p99": 80.5 }, "status": "complete" });
    let judge = |line: &str| {
        let experiment = parse(&format!("{SITES}expect: [{line}]"), &[])?;
        experiment.variants[0].plan.expect[0]
            .judge(&summary)
            .map(|finding| finding.holds)
            .map_err(|error| error.to_string())
    };
    for line in [
        "errors == 0",
        "latency_ms.p99<=80.5",
        "latency_ms.p99 < 0.1s",
        "hit_ratio > 30%",
        "status != failed",
        "errors < requests",
    ] {
        assert_eq!(judge(line), Ok(true), "{line}");
    }
    assert_eq!(judge("latency_ms.p99 < 80.5"), Ok(false));
    assert!(judge("latency_ms.p98 < 1").unwrap_err().contains("did you mean `latency_ms.p99`?"));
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

    #[test]
    fn a_sweep_plans_each_combination_once_and_each_plan_can_be_written_down(
        counts in prop::collection::btree_set(2..30usize, 1..4),
        delays in prop::collection::btree_set(0..500u64, 1..4),
        repeats in 1..4usize,
    ) {
        let as_list = |values: Vec<String>| format!("[{}]", values.join(", "));
        let text = format!(
            "graph: {{ kind: ring, count: 3, sites: {{ clients: 1 }} }}\nrepeats: {repeats}\n\
             sweep: {{ graph.sites.clients: {}, graph.link.delay: {} }}",
            as_list(counts.iter().map(usize::to_string).collect()),
            as_list(delays.iter().map(|delay| format!("{delay}ms")).collect()),
        );
        let experiment = parse(&text, &[]).unwrap();
        let ids: std::collections::HashSet<_> = experiment.trials().map(|trial| trial.id).collect();
        prop_assert_eq!(ids.len(), counts.len() * delays.len() * repeats);
        let combinations = counts.iter().flat_map(|count| delays.iter().map(move |delay| (count, delay)));
        for (variant, (clients, delay)) in experiment.variants.iter().zip(combinations) {
            let lab = &variant.plan.network;
            prop_assert_eq!((lab.nodes().len(), lab.links().len()), (3 * (2 + clients), 3 * (2 + clients)));
            prop_assert_eq!(shapes(lab, "edges")[1].delay, Span::from_millis(*delay));
            prop_assert_eq!(format!("{:?}", network(&variant.plan.resolved.to_yaml(), &[])), format!("{lab:?}"));
        }
    }
}
