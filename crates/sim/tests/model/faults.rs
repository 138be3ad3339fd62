//! Nodes that die or freeze, and networks that split.

use cachebed_metrics::Failure::{ClientDown, Timeout};
use cachebed_metrics::Served::{Local, Origin};
use cachebed_spec::{Change, NodeAction};

use crate::support::{CHAIN, Lab, latencies, outcomes, summary};

fn chain_with(events: &[(u64, &str)]) -> Lab {
    let events: Vec<_> =
        events.iter().map(|(millis, keys)| format!("{{ at: {millis}ms, {keys} }}")).collect();
    Lab::new(CHAIN, &[&format!("events=[{}]", events.join(", "))])
}

#[test]
fn a_restarted_proxy_has_lost_its_objects_and_connections() {
    let lab = chain_with(&[(500, "node: cache, action: restart")]);
    assert_eq!(outcomes(&lab.play(1000, &[(0, 1), (1000, 1)])), [Ok((Origin, 100.0)); 2]);
}

#[test]
fn a_request_on_a_connection_that_has_just_closed_is_repeated() {
    let lab = chain_with(&[(1002, "node: cache, action: restart")]);
    // The client hears of it after 7 ms.
    assert_eq!(latencies(&lab.play(1000, &[(0, 1), (1000, 1)])), [100.0, 107.0]);
}

#[test]
fn a_paused_proxy_accepts_connections_and_answers_when_it_resumes() {
    let lab =
        chain_with(&[(500, "node: cache, action: pause"), (2000, "node: cache, action: resume")]);
    let simulation = lab.play(1000, &[(0, 1), (1000, 1), (1500, 1)]);
    assert_eq!(outcomes(&simulation), [(Origin, 100.0), (Local, 1005.0), (Local, 505.0)].map(Ok));
}

#[test]
fn every_request_of_a_dead_client_is_counted() {
    let lab =
        chain_with(&[(1020, "node: user, action: kill"), (3000, "node: user, action: start")]);
    let summary = summary(&lab.play(1000, &[(0, 1), (1000, 2), (2000, 3), (3000, 2)]));
    assert_eq!((summary.requests, summary.errors_by_kind["client_down"]), (4, 2));
    assert_eq!((summary.served.origin, summary.served.local), (1, 1));
}

#[test]
fn a_paused_client_misses_its_visits_and_finishes_the_others_late() {
    let pause = (20, "node: user, action: pause");
    let resumed = chain_with(&[pause, (700, "node: user, action: resume")]);
    let visits = [(0, 1), (500, 2)];
    assert_eq!(outcomes(&resumed.play(1000, &visits)), [Err(ClientDown), Ok((Origin, 700.0))]);
    assert_eq!(summary(&chain_with(&[pause]).play(1000, &visits)).errors_by_kind["client_down"], 2);
}

#[test]
fn a_partition_swallows_packets_until_it_heals() {
    let part = (0, "partition: [web]");
    assert_eq!(outcomes(&chain_with(&[part]).play(1000, &[(0, 1)])), [Err(Timeout)]);
    // The proxy's third SYN gets through.
    assert_eq!(
        latencies(&chain_with(&[part, (1500, "action: heal")]).play(1000, &[(0, 1)])),
        [2100.0]
    );
}

#[test]
fn a_bare_cable_can_be_given_a_delay() {
    let event = "events=[{ at: 500ms, link: access, set: { delay: 7ms } }]";
    let lab = Lab::new(CHAIN, &["links.access.delay=0ms", event]);
    assert_eq!(latencies(&lab.play(1000, &[(0, 1), (400, 1), (600, 1)])), [80.0, 0.0, 14.0]);
}

#[test]
fn an_action_that_makes_no_sense_is_refused() {
    let lab = Lab::new(CHAIN, &[]);
    let refusal = lab.script([]).apply(&Change::Nodes(vec![lab.node("web")], NodeAction::Resume));
    assert!(refusal.unwrap_err().to_string().contains("cannot resume `web`, which is running"));
}
