//! The servers' processing times, which every protocol meets.

use cachebed_protocols::Registry;

use super::switched;
use crate::script::Script;

/// The thesis's. The origin is 84 ms from the cache, and the connection is already open.
fn timed(protocol: &str) -> Script {
    let cache = "service_time: 250ms, disk_time: 100ms, reply_time: 150ms, relay_time: 50ms";
    switched(protocol, &[2])
        .set(&format!("nodes.cache1={{ role: proxy, {cache}, slowdown: 100% }}"))
        .set("nodes.web={ role: origin, service_time: 150ms, reply_time: 150ms, slowdown: 100% }")
        .get(100, 1, 0)
}

#[test]
fn a_lone_hit_or_miss_takes_the_sum_of_its_parts_under_any_protocol() {
    for protocol in ["standalone", "icp", "carp", "summary-cache", "l5-content", "mrt"] {
        let latencies = timed(protocol).get(2000, 1, 0).get(3000, 1, 1).run().latencies();
        assert_eq!(
            latencies[1..],
            [250.0 + 100.0 + 150.0, 250.0 + 84.0 + 300.0 + 50.0],
            "{protocol}"
        );
    }
}

#[test]
fn no_protocol_answers_sooner_than_the_origin_or_a_cache_can() {
    for protocol in Registry::built_in().all() {
        let latencies = timed(protocol.name).get(2000, 1, 0).run().latencies();
        assert!(latencies[1] >= 84.0 + 300.0, "{}: {latencies:?}", protocol.name);
    }
}

#[test]
fn processing_grows_with_the_requests_in_progress_by_the_slowdown() {
    let three_hits = |slowdown: &str| {
        let script = timed("standalone").set(&format!("nodes.cache1.slowdown={slowdown}"));
        script.get_each(2000, 0, 1, [0; 3]).run().latencies().split_off(1)
    };
    assert_eq!(three_hits("0%"), [500.0; 3]);
    // The nth waits n x 250 ms, and then 100 ms for each that is still in progress, and 150 ms.
    assert_eq!(three_hits("100%"), [250.0 + 450.0, 500.0 + 450.0, 750.0 + 350.0]);
    assert_eq!(three_hits("50%"), [250.0 + 350.0, 375.0 + 350.0, 500.0 + 350.0]);

    let script = timed("direct").set("nodes.user1.connections=per-request");
    let at_origin = script.get_each(2000, 0, 1, 1..4).run().latencies().split_off(1);
    assert_eq!(at_origin, [1.0, 2.0, 3.0].map(|nth| 168.0 + nth * 150.0 + 150.0));
}
