//! Comparisons by a metric other than latency.

use std::fs;
use std::path::Path;

use cachebed_metrics::{StoredResults, TrialSummary};
use cachebed_report::{Choices, Collection, Comparison};

/// One trial without hits, and one with a quarter.
fn collection() -> Collection {
    let trial = |number: u32, protocol: &str, hits: u64| TrialSummary {
        id: format!("{number:03}-r0"),
        protocol: protocol.into(),
        requests: 100,
        hit_ratio: hits as f64 / 100.0,
        counters: [("proxy_hits".to_owned(), hits)].into(),
        ..TrialSummary::default()
    };
    Collection::merge(vec![StoredResults {
        path: "absent".into(),
        manifest: Default::default(),
        experiment: String::new(),
        trials: vec![trial(0, "direct", 0), trial(1, "icp", 25)],
        warnings: Vec::new(),
    }])
}

fn by<'a>(collection: &'a Collection, metric: &str) -> Comparison<'a> {
    Comparison::new(collection, Choices { baseline: None, metric: Some(metric) }).unwrap()
}

#[test]
fn more_proxy_hits_are_better() {
    let answers = by(&collection(), "counters.proxy_hits").answers();
    assert!(answers[0].starts_with("icp has the highest proxy hits, 25."), "{answers:?}");
}

#[test]
fn a_ratio_is_charted_by_its_plain_difference() {
    let folder =
        Path::new(env!("CARGO_TARGET_TMPDIR")).join(format!("ratio-{}", std::process::id()));
    cachebed_report::write(&by(&collection(), "hit_ratio"), &folder).unwrap();
    let chart = fs::read_to_string(folder.join("charts/hit-ratio-against-direct.svg"));
    fs::remove_dir_all(&folder).unwrap();
    assert!(chart.unwrap().contains("+0.250, one repeat"));
}
