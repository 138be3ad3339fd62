//! Forming groups, and keeping them.

use cachebed_sim::What;

use super::*;
use crate::script::assert_within;

#[test]
fn each_community_becomes_a_group_that_the_origin_coordinates() {
    let trial = communities().get(15_000, 1, 100).run();
    for (proxy, fellows) in [("cache1", ["cache3", "cache5"]), ("cache4", ["cache2", "cache6"])] {
        assert_eq!(told(&trial, proxy, JOIN, 0..15_000), ["web"]);
        let mut met = [GREETING, SUMMARY].map(|kind| told(&trial, proxy, kind, 0..15_000)).concat();
        met.sort();
        assert_eq!(met, fellows);
    }
    assert_eq!(told(&trial, "web", ROSTER, 0..15_000).len(), 6);
    assert_eq!(["affinity_clusterings", "affinity_joins"].map(|name| trial.counter(name)), [1, 6]);
    // Two summaries, and the cluster's 35 pages at ten bits each.
    assert_eq!(trial.directory_bytes("cache4"), 2 * 128 + 44);
    assert_eq!(trial.directory_bytes("web"), 6 * 4);
}

#[test]
fn every_report_catalogue_and_datagram_is_counted() {
    let trial = communities().get(15_000, 1, 100).run();
    let length = |entry: Entry| match entry.what {
        What::Datagram { bytes, .. } => Some(bytes.len()),
        What::Request(request) => Some(request.headers.wire_length() + request.body.len())
            .filter(|_| entry.at < at(11_000)),
        _ => None,
    };
    let sent: Vec<_> = trial.since(10_000).filter_map(length).collect();
    let catalogues = &trial.answers("cache1", 10_000)[..5];
    let heads: usize = catalogues.iter().map(|(_, headers)| headers.wire_length()).sum();
    let control = trial.summary().control;
    // Five reports and answers, six joins and rosters, and two greetings for each of six pairs.
    assert_eq!((control.messages, sent.len()), (10 + 12 + 12, 5 + 12 + 12));
    assert_eq!(control.bytes as usize, sent.iter().sum::<usize>() + heads + 5 * 2 * (12 + 44));
}

#[test]
fn groups_outlast_a_clustering_that_finds_nothing_new() {
    let trial = communities().get(45_000, 1, own(3, 0)).run();
    let counters = ["affinity_clusterings", "affinity_joins", "affinity_withdrawals"];
    assert_eq!(counters.map(|name| trial.counter(name)), [4, 6, 0]);
    assert_eq!(told(&trial, "cache1", SUMMARY, 30_000..40_000), ["cache3", "cache5"]);
    assert_eq!(trial.asked("cache1", 45_000), ["cache3"]);
}

#[test]
fn a_proxy_whose_interests_change_withdraws_and_joins_the_other_group() {
    let trial = communities_at(&[2; 6], "min_group: 2, max_group: 4, beta: 1%")
        .get_each(11_000, 20, 5, common(2).cycle().take(200))
        .get(25_000, 5, own(2, 0))
        .get(26_000, 1, own(5, 0))
        .run();
    assert_eq!(told(&trial, "cache5", WITHDRAWAL, 0..25_000), ["cache1", "cache3", "web"]);
    assert_eq!(trial.asked("cache5", 25_000), ["cache2"]);
    assert_eq!(trial.asked("cache1", 26_000), ["web"]);
    assert_eq!(["affinity_joins", "affinity_withdrawals"].map(|name| trial.counter(name)), [7, 1]);
}

#[test]
fn a_proxy_with_two_interests_is_in_two_groups() {
    let trial = communities_at(&[2; 6], "min_group: 3, max_group: 4")
        .get_each(4000, 100, 5, common(2).take(15))
        .get_each(15_000, 1000, 5, [own(1, 0), own(2, 0)])
        .run();
    assert_eq!(trial.asked("cache5", 15_000), ["cache1", "cache2"]);
    assert_eq!(trial.counter("affinity_joins"), 7);
}

#[test]
fn proxies_with_one_profile_still_keep_to_the_bounds() {
    let script =
        Script::sites("{ name: affinity, period: 10s, min_group: 2, max_group: 2 }", &[2; 6]);
    let script = (1..=6).fold(script, |script, user| script.get_each(0, 100, user, 0..5));
    let trial = script.get(25_000, 1, 0).run();
    for proxy in 1..=6 {
        assert_eq!(told(&trial, &format!("cache{proxy}"), SUMMARY, 20_000..25_000).len(), 1);
    }
}

#[test]
fn the_cost_model_makes_groups_smaller_where_updates_are_dear() {
    let largest = |options| {
        let trial = communities_at(&[2; 6], options).get(15_000, 1, 100).run();
        let met = [GREETING, SUMMARY].map(|kind| told(&trial, "cache1", kind, 0..15_000).len());
        (trial.summary().levels["affinity_max_group"], met[0] + met[1] + 1)
    };
    assert_eq!(largest("receive_cost: 1ms"), (6, 6));
    assert_eq!(largest("receive_cost: 1s"), (2, 2));
}

#[test]
fn a_group_that_is_a_whole_lan_is_told_by_multicast() {
    let script = Script::campus("{ name: affinity, period: 10s, min_group: 3, max_group: 3 }", 3);
    let script = (1..=3).fold(script, |script, user| script.get_each(0, 100, user, 0..5));
    let trial = script.get(25_000, 1, 0).run();
    let updates: Vec<_> = trial.since(20_000).filter(|entry| is_kind(entry, SUMMARY)).collect();
    assert_eq!(updates.len(), 6);
    assert!(updates.iter().all(|e| matches!(e.what, What::Datagram { multicast: true, .. })));
}

#[test]
fn the_defaults_form_groups_within_two_hours() {
    let script = Script::sites("affinity", &[2; 4]);
    // Each user follows the one before, a quarter of an hour behind.
    let trail = |script: Script, user| script.get_each(user as u64 * 900_000, 30_000, user, 0..120);
    let trial = (1..=4).fold(script, trail).run();
    assert_eq!(trial.counter("affinity_clusterings"), 10);
    // Of the followers' 360 requests, 50 come before their proxies have had a profile to report.
    assert_within(trial.served()[1] as f64, 300.0..=310.0);
}
