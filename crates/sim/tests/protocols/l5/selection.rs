//! Each scheme's choice, from what the messages have told its switch.

use super::{SCHEMES, brisk, plant, until};
use crate::script::{Script, Trial};

/// From `site1`, the caches are 0, 44 and 204 ms away, and `cache1` is 84 ms from the origin.
const DELAYS: [u64; 3] = [2, 20, 100];

/// Objects 2 and 3 are only in the caches of those numbers, and object 23 is in both.
fn stocked(script: Script) -> Trial {
    let trial = script.start();
    let stock = [("cache2", 2), ("cache3", 3), ("cache2", 23), ("cache3", 23)];
    stock.into_iter().for_each(|(cache, object)| plant(&trial, cache, object));
    trial
}

#[test]
fn every_scheme_finds_a_near_copy_once_its_filter_has_come() {
    for scheme in SCHEMES {
        let trial = stocked(brisk(scheme, &DELAYS).get(3000, 1, 2)).finish();
        assert_eq!(trial.asked("site1", 0), ["cache2"], "{scheme}");
        assert_eq!((trial.served(), trial.counter("l5_remote")), ([1, 0, 0], 1));
        let early = stocked(brisk(scheme, &DELAYS).get(1500, 1, 2)).finish();
        assert_eq!(early.served(), [0, 0, 1], "{scheme}");
    }
}

#[test]
fn only_lb_l5_and_mrt_pass_over_a_far_copy() {
    let choices = [
        ("l5-content", "cache3"),
        ("l5-workload", "cache3"),
        ("l5-rtt", "cache3"),
        ("lb-l5", "cache1"),
        ("lb-l5, threshold: 204ms", "cache3"),
        ("mrt", "cache1"),
    ];
    for (keys, cache) in choices {
        let trial = stocked(brisk(keys, &DELAYS).get(3000, 1, 3)).finish();
        assert_eq!(trial.asked("site1", 0), [cache], "{keys}");
    }
}

#[test]
fn content_spreads_requests_over_the_holders_and_misses_over_all() {
    let script = brisk("l5-content", &DELAYS).get_each(3000, 10, 1, [23; 60]);
    let trial = stocked(script.get_each(4000, 10, 1, 50..54)).finish();
    let asked = trial.asked("site1", 0);
    let share = |cache| asked[..60].iter().filter(|asked| **asked == cache).count();
    assert!(share("cache2") >= 20 && share("cache3") >= 20 && share("cache1") == 0, "{asked:?}");
    assert_eq!(asked[60..], ["cache1", "cache2", "cache3", "cache1"]);
}

#[test]
fn round_trips_are_measured_and_follow_the_links() {
    let script = brisk("l5-rtt", &DELAYS).event(3500, "link: up2, set: { delay: 150ms }");
    let trial = stocked(script.get_each(3000, 2000, 1, [23, 23])).finish();
    assert_eq!(trial.asked("site1", 0), ["cache2", "cache3"]);
}

/// Where `site1` sends object 23 while `cache2`, which takes 500 ms a request, has so many in progress.
fn choice_with_busy_cache(keys: &str, in_progress: u64) -> String {
    let script = brisk(&format!("{keys}, workload_weight: 100%"), &[2, 10, 20])
        .set("nodes.cache2.service_time=400ms")
        .set("nodes.cache2.disk_time=100ms");
    let trial = until(stocked(script.get(3100, 1, 23)), 2900);
    (0..in_progress).for_each(|_| plant(&trial, "cache2", 2));
    trial.finish().asked("site1", 0).concat()
}

#[test]
fn a_busy_holder_is_avoided_by_all_but_rtt() {
    for keys in ["l5-workload", "lb-l5", "mrt"] {
        assert_eq!([0, 1].map(|load| choice_with_busy_cache(keys, load)), ["cache2", "cache3"]);
    }
    assert_eq!(choice_with_busy_cache("l5-rtt", 5), "cache2");
}

/// A hit at `cache3` is expected to take 2 x 204 = 408 ms, and a miss at `cache1` 2 x 84 = 168 ms
/// and 100 ms for each request in progress at the origin.
#[test]
fn mrt_weighs_the_origins_workload_as_in_equation_3_5() {
    for (in_progress, cache) in [(2, "cache1"), (3, "cache3")] {
        let script = brisk("mrt, workload_weight: 100%, origin_every: 3s", &DELAYS)
            .set("nodes.web.service_time=100ms");
        let trial = until(stocked(script.get(3100, 1, 3)), 2850);
        // Over the connections that they open, these reach the origin at 2,976 ms.
        (0..in_progress).for_each(|object| plant(&trial, "cache1", 100 + object));
        assert_eq!(trial.finish().asked("site1", 0), [cache]);
    }
}

/// With one object in eight bits, a claim is wrong with a chance of (1 - e^(-W/8))^W: 0.118 at one
/// hash and 0.022 at six. A miss at `cache2` costs 2 x 154 ms, so a hit there is expected to take
/// 2 x 78 + 36 = 192 ms or 2 x 78 + 7 = 163 ms, against 168 ms for a miss at `cache1`.
#[test]
fn mrt_weighs_a_filters_false_hit_rate() {
    for (hashes, cache) in [("1", "cache1"), ("6", "cache2")] {
        let trial = brisk(&format!("mrt, hashes: {hashes}"), &[2, 37])
            .set("protocol.filter_size=1B")
            .get(3000, 1, 2)
            .start();
        plant(&trial, "cache2", 2);
        assert_eq!(trial.finish().asked("site1", 0), [cache]);
    }
}

#[test]
fn a_claim_that_no_longer_holds_is_a_false_hit_and_is_then_withdrawn() {
    let script = brisk("l5-rtt", &[2, 20]).set("nodes.cache2.capacity=8KiB");
    let trial = script.get(3000, 1, 2).get(5000, 1, 3).start();
    plant(&trial, "cache2", 2);
    let trial = until(trial, 2500);
    plant(&trial, "cache2", 3);
    let trial = trial.finish();
    assert_eq!(trial.asked("site1", 0), ["cache2", "cache1"]);
    assert_eq!(trial.counter("false_hits"), 1);
}
