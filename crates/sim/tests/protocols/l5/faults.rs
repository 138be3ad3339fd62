//! Whatever befalls a cache or a control message, the client gets the right bytes, which
//! `Trial::finish` checks.

use cachebed_units::{ByteSize, mix};

use super::{CONTENT, SCHEMES, brisk, plant, sent, until};
use crate::script::{Script, Trial};

/// Twenty objects are in `cache3`, and from 3 s on they are read at the other two sites.
fn reading(scheme: &str, change: impl FnOnce(Script) -> Script) -> Trial {
    let script = brisk(scheme, &[2; 3]).get_each(3000, 50, 1, 0..20).get_each(3500, 200, 2, 0..20);
    let trial = change(script).start();
    (0..20).for_each(|object| plant(&trial, "cache3", object));
    trial
}

#[test]
fn a_cache_that_is_dead_stalled_emptied_or_cut_off_costs_no_request() {
    let faults =
        ["kill", "pause", "restart"].map(|action| format!("node: cache3, action: {action}"));
    for scheme in SCHEMES {
        assert_eq!(reading(scheme, |script| script).finish().served(), [40, 0, 0]);
        for fault in faults.iter().map(String::as_str).chain(["link: up3, action: cut"]) {
            println!("{scheme}: {fault}");
            let trial = reading(scheme, |script| script.event(3210, fault)).finish();
            assert_eq!(trial.summary().requests, 40);
            assert!(trial.served()[2] > 0, "the fault made no difference");
        }
    }
}

#[test]
fn a_stalled_cache_holds_up_only_the_requests_sent_before_it_is_missed() {
    let trial = reading("mrt", |script| {
        script.set("nodes.site2.timeout=3s").event(3210, "node: cache3, action: pause")
    });
    let trial = trial.finish();
    let to_stalled = trial.fetches("site2", 0).into_iter().filter(|fetch| fetch.1 == "cache3");
    // It last answered the query of 3 s, and that of 4 s times out at 5 s.
    assert_eq!(to_stalled.map(|fetch| fetch.2).collect::<Vec<_>>(), [0, 1, 2, 3, 4, 5, 6, 7]);
    let waited = trial.latencies().into_iter().filter(|ms| (3000.0..3300.0).contains(ms));
    assert_eq!(waited.count(), 8);
}

#[test]
fn without_a_cache_that_works_the_origin_is_asked() {
    let all = "node: [cache1, cache2, cache3], action";
    for fault in [&format!("{all}: kill"), &format!("{all}: pause")] {
        let trial = reading("mrt", |script| script.event(2900, fault)).finish();
        assert_eq!((trial.served(), trial.counter("l5_cacheless")), ([0, 0, 40], 40));
    }
    // This cache answers in time, but only to say that it cannot reach the origin.
    let parted = brisk("mrt", &[2]).set("nodes.cache1.timeout=1s");
    let trial = parted.event(0, "partition: [[cache1], [web]]").get(100, 1, 1).run();
    assert_eq!(trial.asked("site1", 0), ["cache1", "web"]);
}

#[test]
fn lost_control_messages_cost_no_request() {
    for (scheme, percent) in SCHEMES.into_iter().flat_map(|scheme| [(scheme, 40), (scheme, 100)]) {
        let (mut trial, mut count) = (reading(scheme, |script| script), 0);
        trial.simulation.drop_when(move |_| {
            count += 1;
            mix(count) % 100 < percent
        });
        let served = trial.finish().served();
        assert!(served.iter().sum::<u64>() == 40 && (percent < 100 || served[2] == 40));
    }
}

#[test]
fn a_body_that_breaks_off_with_its_cache_is_finished_from_the_origin() {
    let trial = brisk("l5-rtt", &[2, 2])
        .sized(ByteSize::mib(1))
        .get(100, 2, 1)
        .event(2900, "link: up2, set: { rate: 2Mbit }")
        .get(3000, 1, 1)
        .event(4000, "link: up2, action: cut")
        .run();
    assert_eq!(trial.asked("site1", 0), ["cache2", "web"]);
}

#[test]
fn malformed_datagrams_are_dropped_and_counted() {
    let mut trial = until(reading("mrt", |script| script), 2900);
    let (_, part) = sent(&trial, "cache3", "site1", CONTENT).pop().unwrap();
    let altered = |at: usize, byte| {
        let mut copy = part.clone();
        copy[at] = byte;
        copy
    };
    let (unknown, no_hashes, beyond_the_filter) = (altered(0, 19), altered(32, 0), altered(34, 9));
    let cut_short = part[..100].to_vec();
    let cache = trial.node("cache3");
    for bytes in [vec![], vec![0xff; 20_000], cut_short, unknown, no_hashes, beyond_the_filter] {
        for target in ["site1", "cache1", "user1", "web"].map(|name| trial.node(name)) {
            trial.simulation.inject(cache, target, bytes.clone());
        }
    }
    let (trial, unharmed) = (trial.finish(), reading("mrt", |script| script).finish());
    assert_eq!(trial.counter("malformed_messages"), 24);
    assert_eq!(trial.latencies(), unharmed.latencies());
}
