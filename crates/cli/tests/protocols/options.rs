use cachebed_testkit::{Figures, desk};

use crate::CAMPUS;

#[test]
fn every_option_is_listed_and_accepts_its_listed_default() {
    let desk = desk!();
    desk.write("campus.yaml", CAMPUS);
    let listed = desk.cachebed(&["protocols", "--json"]).exits(0).json();
    for protocol in listed.as_array().unwrap() {
        let mut keys = vec![format!("name: {}", protocol["name"])];
        for option in protocol["options"].as_array().unwrap() {
            assert!(option["type"] != "" && option["about"] != "", "{option}");
            if !option["default"].is_null() {
                keys.push(format!("{}: {}", option["name"], option["default"]));
            }
        }
        let setting = format!("protocol={{ {} }}", keys.join(", "));
        desk.cachebed(&["check", "campus.yaml", "--set", &setting]).exits(0);
    }
    assert_eq!(listed.named("multicast")["options"].named("timeout")["default"], "40ms");
    assert_eq!(
        listed.named("sdp")["options"].named("select")["type"],
        "ping | hops | latency | hybrid"
    );
}

#[test]
fn a_bad_option_is_refused_with_its_reason() {
    let desk = desk!();
    desk.write("campus.yaml", CAMPUS);
    for (keys, reason) in [
        ("icp, timeout: 0s", "`timeout` must be above zero"),
        ("icp, timeuot: 1s", "did you mean `timeout`?"),
        ("carp, route_at: origin", "client"),
        ("summary-cache, hashes: 0", "`hashes` must be from 1 to 32"),
        ("summary-cache, filter_size: 1GiB", "to 16MiB"),
        ("summary-cache, threshold: 120%", "more than 100%"),
        ("multicast, mode: client-query, parallel_origin: true", "needs a master"),
        ("affinity, min_group: 5", "or neither"),
        ("affinity, min_group: 5, max_group: 4", "`min_group` must be from 1 to 4"),
        ("affinity, period: 0s", "`period` must be above zero"),
        ("mrt, query_every: 0s", "`query_every` must be above zero"),
        ("mrt, hashes: 17", "`hashes` must be from 1 to 16"),
        ("mrt, threshold: 50ms", "unknown"),
        ("lb-l5, filter_size: 0B", "`filter_size` must be from"),
        ("l5-workload, workload_weight: 0%", "`workload_weight` must be above zero"),
        ("sdp, select: pong", "ping"),
        ("sdp, list_length: 0", "`list_length` must be from 1 to 200"),
    ] {
        let setting = format!("protocol={{ name: {keys} }}");
        desk.cachebed(&["check", "campus.yaml", "--set", &setting]).exits(2).complains(reason);
    }
}
