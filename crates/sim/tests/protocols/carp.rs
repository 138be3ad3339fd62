use std::collections::BTreeMap;

use crate::script::{Script, Trial, assert_within, at};

const OBJECTS: u64 = 400;

/// The server that `node` last asked for each object, in the four seconds from `ms` on.
fn routes<'a>(trial: &'a Trial, node: &str, ms: u64) -> BTreeMap<u64, &'a str> {
    let fetches = trial.fetches(node, ms).into_iter().filter(|fetch| fetch.0 < at(ms + 4000));
    fetches.map(|(_, server, object)| (object, server)).collect()
}

#[test]
fn only_an_objects_owner_fetches_and_keeps_it() {
    let script = Script::sites("carp", &[2; 4]);
    let rounds = [1, 2, 3, 4, 1].into_iter().zip(0..);
    let trial = rounds
        .fold(script, |script, (user, round)| script.get_each(round * 5000, 5, user, 0..OBJECTS))
        .run();
    assert_eq!(trial.summary().origin.requests, OBJECTS);
    assert_eq!(trial.summary().control.messages, 0);
    // Each user finds locally just what its proxy owns, and the four shares make up the whole.
    assert_eq!(trial.served(), [OBJECTS, 3 * OBJECTS, OBJECTS]);
    for cache in ["cache1", "cache2", "cache3", "cache4"] {
        let owned = trial.asked(cache, 0).iter().filter(|server| **server == "web").count();
        assert_within(owned as f64, 75.0..=125.0);
    }
}

#[test]
fn a_failed_members_share_moves_and_no_other_and_comes_back() {
    for (route_at, router) in [("proxy", "cache1"), ("client", "user1")] {
        let trial = Script::sites(&format!("{{ name: carp, route_at: {route_at} }}"), &[2; 4])
            .set("nodes.cache1.capacity=0B")
            .get_each(0, 5, 1, 0..OBJECTS)
            .event(4500, "node: cache3, action: kill")
            .get_each(5000, 9, 1, 0..OBJECTS)
            .event(9500, "node: cache3, action: start")
            .get_each(15_000, 9, 1, 0..OBJECTS)
            .run();
        let [before, during, after] = [0, 5000, 15_000].map(|ms| routes(&trial, router, ms));
        let mut heirs = BTreeMap::<_, u64>::new();
        for (object, owner) in &before {
            match *owner {
                "cache3" => *heirs.entry(during[object]).or_default() += 1,
                _ => assert_eq!(during[object], *owner),
            }
        }
        assert_eq!(heirs.keys().collect::<Vec<_>>(), [&"cache2", &"cache4"]);
        // A few requests still go around it while the first finds out that it is back.
        let astray =
            before.iter().filter(|(object, owner)| after[object] != **owner).count() as u64;
        assert!(astray < 15, "{astray}");
        let moved: u64 = heirs.values().sum();
        assert_eq!(trial.summary().origin.requests, OBJECTS + 2 * moved - astray);
        assert!(trial.counter("peer_failures") <= 2);
    }
}

#[test]
fn a_client_that_routes_finds_every_hit_at_the_first_cache_it_asks() {
    let script = Script::sites("{ name: carp, route_at: client }", &[2; 3]);
    let trial = script.get_each(0, 5, 1, 0..50).get_each(1000, 5, 2, 0..50).run();
    assert_eq!(trial.served(), [50, 0, 50]);
    assert_eq!(trial.counter("carp_forwarded"), 0);
}

#[test]
fn parents_share_the_objects_by_capacity_unless_weights_are_equal() {
    for (weights, share) in [("capacity", 0.75), ("equal", 0.5)] {
        let trial = Script::sites(&format!("{{ name: carp, weights: {weights} }}"), &[2; 3])
            .set("nodes.cache1.parents=[cache2, cache3]")
            .set("nodes.cache3.capacity=3GiB")
            .get_each(0, 5, 1, 0..OBJECTS)
            .run();
        let larger = trial.asked("cache3", 0);
        assert_within(larger.len() as f64 / OBJECTS as f64, share - 0.07..=share + 0.07);
        assert_eq!([larger, trial.asked("cache2", 0)].concat(), ["web"; OBJECTS as usize]);
    }
}
