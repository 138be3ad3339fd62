use cachebed_sim::What;
use cachebed_units::ByteSize;

use crate::script::{Script, assert_within, at};

/// The share of objects that nobody has for which a sibling with 1,000 others is asked.
fn false_positive_rate(options: &str) -> f64 {
    let trial =
        Script::sites(&format!("{{ name: summary-cache, threshold: 0%, {options} }}"), &[2, 2])
            .set("nodes.cache2.capacity=0B")
            .sized(ByteSize(100))
            .get_each(0, 2, 1, 0..1000)
            .get_each(3000, 2, 2, 1000..7000)
            .run();
    assert_eq!(trial.counter("summary_false_positives"), trial.counter("false_hits"));
    assert_eq!(trial.served(), [0, 0, 7000]);
    trial.counter("false_hits") as f64 / 6000.0
}

fn formula(bits_per_object: f64, hashes: f64) -> f64 {
    (1.0 - (-hashes / bits_per_object).exp()).powf(hashes)
}

#[test]
fn false_positives_match_the_formula() {
    assert_within(false_positive_rate("filter_size: 500B") / formula(4.0, 5.0), 0.88..=1.12);
    assert_within(
        false_positive_rate("filter_size: 1000B, hashes: 1") / formula(8.0, 1.0),
        0.88..=1.12,
    );
    // A filter that sizes itself has up to a quarter to spare.
    assert_within(
        false_positive_rate("bits_per_object: 4"),
        0.88 * formula(5.0, 5.0)..=1.12 * formula(4.0, 5.0),
    );
}

#[test]
fn between_updates_a_summary_lacks_the_newest_and_claims_the_evicted() {
    let trial = Script::sites("summary-cache", &[2, 2])
        .set("nodes.cache1.capacity=800KiB")
        .get_each(0, 200, 1, 0..101)
        .get_each(30_000, 1000, 2, [50, 100, 0])
        .run();
    assert_eq!(trial.asked("cache2", 0), ["cache1", "web", "cache1", "web"]);
    let causes = ["false_hits", "summary_stale_hits", "summary_false_positives"];
    assert_eq!(causes.map(|name| trial.counter(name)), [1, 1, 0]);
}

#[test]
fn a_full_store_sends_an_update_each_time_the_threshold_has_turned_over() {
    for (threshold, updates) in [("10%", 30), ("25%", 12)] {
        let trial =
            Script::sites(&format!("{{ name: summary-cache, threshold: {threshold} }}"), &[2, 2])
                .set("nodes.cache1.capacity=800KiB")
                .get_each(0, 200, 1, 0..500)
                .run();
        let sent = trial.since(40_000).filter(|entry| matches!(entry.what, What::Datagram { .. }));
        assert_eq!(sent.count(), updates);
        assert_eq!(trial.directory_bytes("cache2"), 128);
    }
}

#[test]
fn the_first_update_may_be_put_off() {
    let trial = Script::sites("{ name: summary-cache, first_update: 5s }", &[2, 2])
        .get_each(0, 1000, 1, 0..6)
        .get_each(4500, 2000, 2, [0, 1])
        .run();
    assert_eq!(trial.asked("cache2", 0), ["web", "cache1"]);
}

#[test]
fn an_expired_copy_is_a_stale_hit() {
    let script = Script::sites("summary-cache", &[2, 2]).set("nodes.web.max_age=1s");
    let trial = script.get(0, 1, 7).get(2000, 2, 7).run();
    assert_eq!((trial.counter("summary_stale_hits"), trial.served()), (1, [0, 0, 2]));
}

#[test]
fn a_copy_that_is_dropped_when_it_expires_leaves_the_summary() {
    for (keep_expired, stale_hits, revalidations) in [(true, 1, 1), (false, 0, 0)] {
        let trial = Script::sites("summary-cache", &[2, 2])
            .set("nodes.web.max_age=2s")
            .set(&format!("nodes.cache1.keep_expired={keep_expired}"))
            .get_each(0, 200, 1, [6, 7])
            .get(1500, 1, 8)
            .get(2500, 1, 6)
            .get_each(3000, 100, 2, [7, 8])
            .run();
        let counted = ["summary_stale_hits", "revalidations"].map(|name| trial.counter(name));
        assert_eq!((counted, trial.served()[1]), ([stale_hits, revalidations], 1));
    }
}

#[test]
fn likely_holders_are_asked_nearest_first_and_then_a_parent() {
    let trial = Script::sites("summary-cache", &[2, 20, 5, 1])
        .set("nodes.cache1.siblings=[cache2, cache3]")
        .set("nodes.cache1.parents=cache4")
        .get(0, 2, 7)
        .get(1000, 3, 7)
        .event(2000, "node: [cache2, cache3], action: restart")
        .get(3000, 1, 7)
        .run();
    assert_eq!(trial.asked("cache1", 0), ["cache3", "cache2", "cache4"]);
}

#[test]
fn lost_updates_are_made_good_by_a_later_whole_one() {
    let script =
        Script::sites("{ name: summary-cache, threshold: 0%, filter_size: 4KiB }", &[2, 2]);
    let mut trial = script
        .get_each(0, 200, 1, 0..10)
        .get(2500, 2, 3)
        .get_each(3000, 200, 1, 10..18)
        .get(6000, 2, 4)
        .start();
    trial.simulation.drop_when(|entry| entry.at < at(2000));
    assert_eq!(trial.finish().asked("cache2", 0), ["web", "cache1"]);
}

#[test]
fn it_finds_nearly_what_icp_does_with_far_fewer_messages() {
    let [summaries, icp] = ["summary-cache", "icp"].map(|protocol| {
        let script = Script::sites(protocol, &[2; 4]).sized(ByteSize(100));
        // Each user follows the one before, 300 objects behind.
        let trail = |script: Script, user| script.get_each(user as u64 * 3000, 10, user, 0..1500);
        (1..=4).fold(script, trail).run().summary()
    });
    assert!(summaries.control.messages * 20 < icp.control.messages, "{:?}", summaries.control);
    assert_within(summaries.hit_ratio / icp.hit_ratio, 0.98..=1.0);
}
