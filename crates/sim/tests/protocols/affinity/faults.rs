//! Whatever befalls a member, a coordinator or the centre, the client gets the right bytes, which
//! `Trial::finish` checks.

use cachebed_protocols::{Request, Server, Url};
use cachebed_units::{ByteSize, mix};

use super::*;

fn faults_of(site: usize) -> [String; 4] {
    let of_node = |action| format!("node: cache{site}, action: {action}");
    [of_node("kill"), of_node("pause"), of_node("restart"), format!("link: up{site}, action: cut")]
}

#[test]
fn a_member_that_is_dead_stalled_emptied_or_cut_off_costs_no_request_and_is_forgotten() {
    for fault in faults_of(3) {
        let trial = communities_at(&[2; 6], "min_group: 2, max_group: 3")
            .event(14_000, &fault)
            .get(15_000, 5, own(3, 0))
            .get(59_000, 5, 100)
            .run();
        assert_eq!(trial.asked("cache5", 15_000), ["cache3", "web"], "{fault}");
        assert_eq!(told(&trial, "cache5", SUMMARY, 50_000..59_000), ["cache1"], "{fault}");
    }
}

#[test]
fn a_member_that_restarts_is_in_its_group_again_after_the_next_period() {
    let trial = communities()
        .event(14_000, "node: cache3, action: restart")
        .get_each(15_000, 100, 3, common(3))
        .get(25_000, 3, own(5, 0))
        .run();
    assert_eq!(trial.asked("cache3", 25_000), ["cache5"]);
}

#[test]
fn a_body_that_breaks_off_with_a_member_is_finished_from_the_origin() {
    let trial = communities()
        .sized(ByteSize::kib(256))
        .get(4000, 3, 77)
        .event(14_000, "link: up3, set: { rate: 1Mbit }")
        .get(15_000, 5, 77)
        .event(15_700, "link: up3, action: cut")
        .run();
    assert_eq!(trial.asked("cache5", 15_000), ["cache3", "web"]);
    assert_eq!(trial.answers("cache3", 15_000)[0].0, 200);
}

#[test]
fn the_next_proxy_stands_in_for_a_lost_centre() {
    // Before the first clustering, in the midst of it, and after it.
    for (fault, ms) in faults_of(1).iter().flat_map(|f| [9000, 10_010, 15_000].map(|ms| (f, ms))) {
        let trial = communities_at(&[2; 6], "min_group: 2, max_group: 3, timeout: 500ms")
            .event(ms, fault)
            .get_each(38_000, 500, 5, [own(3, 0), own(4, 0)])
            .run();
        assert_eq!(trial.asked("cache5", 38_000), ["cache3", "web"], "{fault} at {ms}");
    }
}

#[test]
fn with_every_centre_lost_the_groups_stay_as_they_are() {
    let trial = communities()
        .event(15_000, "node: [cache1, cache2, cache3], action: kill")
        .get(65_000, 4, own(6, 0))
        .run();
    assert_eq!(trial.asked("cache4", 65_000), ["cache6"]);
    assert_eq!(trial.counter("affinity_clusterings"), 1);
}

#[test]
fn a_group_works_on_when_its_coordinator_dies_and_gets_another() {
    let trial = communities()
        .event(14_000, "node: web, action: kill")
        .get_each(15_000, 10_000, 5, [own(3, 0), own(3, 1), own(3, 2)])
        .run();
    assert_eq!(trial.asked("cache5", 15_000), ["cache3"; 3]);
    assert_eq!(told(&trial, "cache5", JOIN, 20_000..30_000), ["web"; 3]);
    assert_eq!(told(&trial, "cache5", JOIN, 30_000..40_000), ["cache1"]);
    assert_eq!(trial.counter("affinity_lost_coordinators"), 6);
}

#[test]
fn groups_form_though_one_coordinator_after_another_never_answers() {
    let mut trial =
        communities().get_each(15_000, 10_000, 6, (0..3).map(|nth| own(4, nth))).start();
    let deaf = ["web", "cache2"].map(|name| trial.node(name));
    trial.simulation.drop_when(move |entry| deaf.contains(&entry.to) && is_kind(entry, JOIN));
    let trial = trial.finish();
    assert_eq!(trial.asked("cache6", 15_000), ["web", "web", "cache4"]);
    assert_eq!(told(&trial, "cache6", JOIN, 30_000..40_000), ["cache4"]);
}

#[test]
fn lost_datagrams_cost_no_request_and_are_made_good_in_the_next_period() {
    for percent in [40, 100] {
        let script = communities().get_each(15_000, 20_000, 5, [own(3, 0), own(3, 1)]);
        let (mut trial, mut sent) = (script.start(), 0);
        trial.simulation.drop_when(move |entry| {
            sent += 1;
            entry.at < at(30_000) && mix(sent) % 100 < percent
        });
        assert_eq!(trial.finish().asked("cache5", 35_000), ["cache3"], "{percent}% lost");
    }
}

#[test]
fn malformed_datagrams_and_reports_are_dropped_and_counted() {
    let oversized = vec![SUMMARY, 0, 0, 0, 1, 0xb0, 5, 0xff, 0xff, 0xff, 0xff, 0, 0, 0, 0, 1];
    let datagrams = [vec![], vec![JOIN], vec![ROSTER; 7], vec![0xff; 20_000], oversized];
    let script = communities().get(15_000, 5, own(3, 0));
    let mut trial = script.clone().start();
    trial.simulation.run_until(at(12_000)).unwrap();
    let (sender, centre) = (trial.node("cache3"), trial.node("cache1"));
    for target in ["cache5", "user1", "web"].map(|name| trial.node(name)) {
        datagrams.iter().for_each(|bytes| trial.simulation.inject(sender, target, bytes.clone()));
    }
    let url = Url::from_parts(&centre.address().to_string(), "/affinity").unwrap();
    let report = Request { method: http::Method::POST, body: "junk".into(), ..Request::get(url) };
    let context = trial.simulation.actor(sender).unwrap().context().clone();
    let fetch = context.env.fetch(Server::proxy(centre), report);
    context.spawn(async { drop(fetch.await) });
    let trial = trial.finish();
    assert_eq!(trial.counter("malformed_messages"), 16);
    assert_eq!(trial.answers("cache1", 12_000)[0].0, 400);
    assert_eq!(trial.latencies(), script.run().latencies());
}

#[test]
fn a_roster_forgets_a_member_that_has_stopped_joining() {
    let trial = communities_at(&[2; 6], "min_group: 2, max_group: 3")
        .event(14_000, "node: cache3, action: kill")
        .get(49_000, 5, 100)
        .run();
    let longest = trial.since(40_000).filter_map(|entry| match entry.what {
        What::Datagram { bytes, .. } if bytes[0] == ROSTER && entry.to == trial.node("cache5") => {
            Some(bytes.len())
        }
        _ => None,
    });
    assert_eq!(longest.max(), Some(5 + 2 * 4));
}
