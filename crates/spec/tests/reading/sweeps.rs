//! Sweeps, repeats and `--set`.

use cachebed_units::Span;
use proptest::prelude::*;
use proptest::test_runner::RngSeed;
use serde_json::json;

use crate::{SITES, network, parse, shapes};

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
fn a_path_reaches_into_a_link_that_is_named_like_a_stanza() {
    for name in ["links", "nodes", "sweep", "protocol"] {
        let set = format!("links.{name}.reverse.delay=7ms");
        let lab = network(&SITES.replace("backbone", name), &[set.as_str()]);
        let delays = shapes(&lab, name).each_ref().map(|shape| shape.delay);
        assert_eq!(delays, [40, 7].map(Span::from_millis), "{name}");
    }
}

proptest! {
    #![proptest_config(ProptestConfig { rng_seed: RngSeed::Fixed(1), cases: 64, ..ProptestConfig::default() })]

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
