//! Scheduled events.

use cachebed_testkit::{Figures, Results, assert_within, desk};
use serde_json::Value;

use crate::{CHAIN, SITES, set};

/// Runs `experiment` for 5 s, with a fault from 1.5 s to 3.5 s: its third second is all fault, and
/// its first and last are free of it.
fn with_fault(
    desk: &cachebed_testkit::Desk,
    experiment: &str,
    [start, end]: [&str; 2],
    settings: &[&str],
) -> (Results, Vec<Value>) {
    let events = format!("events=[{{at: 1.5s, {start}}}, {{at: 3.5s, {end}}}]");
    let common = [
        &events,
        "workload.duration=5s",
        "workload.rate=100/s",
        "workload.arrivals=constant",
        "defaults.client.timeout=400ms",
    ];
    let results = desk.run(experiment, &set(&[&common, settings].concat()));
    assert_eq!(results.trial(0).figure("requests"), 500.0, "every request is counted once");
    let series = results.trial_file(0, "timeseries.json");
    assert_eq!([series.figure("events.0.at_s"), series.figure("events.1.at_s")], [1.5, 3.5]);
    let points = series["points"].as_array().unwrap().clone();
    assert_eq!([points[0].figure("errors"), points[4].figure("errors")], [0.0; 2], "{series}");
    (results, points)
}

#[test]
fn a_changed_delay_shows_in_the_time_series() {
    let events = ["link: far, set: {delay: 50ms}", "link: far, set: {delay: 10ms}"];
    let (_, points) = with_fault(&desk!(), CHAIN, events, &["protocol=direct"]);
    for (second, round_trip) in [(0, 20.0), (2, 100.0), (4, 20.0)] {
        assert_within(
            "the median",
            points[second].figure("latency_ms.p50"),
            round_trip..=round_trip + 40.0,
        );
    }
}

#[test]
fn a_cut_link_times_requests_out_until_it_is_restored() {
    let desk = desk!();
    let (results, points) =
        with_fault(&desk, CHAIN, ["link: near, action: cut", "link: near, action: restore"], &[]);
    assert_eq!(points[2]["errors"], points[2]["requests"]);
    assert_eq!(results.trial(0)["errors"], results.trial(0)["errors_by_kind"]["timeout"]);
    assert!(results.trial_file(0, "links.json").named("near").figure("forward.lost") > 100.0);
}

#[test]
fn a_killed_cache_costs_only_its_own_clients() {
    let desk = desk!();
    let events = ["node: cache1, action: kill", "node: cache1, action: start"];
    let (results, points) =
        with_fault(&desk, SITES, events, &["protocol={name: icp, timeout: 100ms}"]);
    let nodes = results.trial_file(0, "nodes.json");
    assert_eq!(nodes.named("users2").figure("errors"), 0.0);
    assert_within(
        "errors of the dead cache's client",
        nodes.named("users1").figure("errors"),
        70.0..=130.0,
    );
    assert!(points[4].figure("served.peer") > 0.0, "the siblings find each other again");
}

#[test]
fn a_client_with_a_fallback_loses_only_what_was_in_the_cache() {
    let events = ["node: cache, action: kill", "node: cache, action: start"];
    let desk = desk!();
    let (results, points) = with_fault(&desk, CHAIN, events, &["nodes.user.fallback=true"]);
    assert!(results.trial(0).figure("errors") <= 5.0, "{}", results.trial(0));
    assert_eq!(points[2]["served"]["origin"], points[2]["requests"]);
}

#[test]
fn a_paused_cache_keeps_its_contents() {
    let events = ["node: cache, action: pause", "node: cache, action: resume"];
    let desk = desk!();
    let (results, points) = with_fault(&desk, CHAIN, events, &["workload.objects=3"]);
    assert_eq!(points[2]["errors"], points[2]["requests"]);
    assert_eq!(results.trial(0).figure("origin.requests"), 3.0);
}

#[test]
fn the_requests_of_a_client_that_is_down_are_still_counted() {
    let desk = desk!();
    for events in [
        ["node: user, action: kill", "node: user, action: start"],
        ["node: user, action: pause", "node: user, action: resume"],
    ] {
        let (results, _) = with_fault(&desk, CHAIN, events, &[]);
        assert_within(
            "client_down",
            results.trial(0).figure("errors_by_kind.client_down"),
            200.0..=215.0,
        );
    }
}

#[test]
fn a_partition_parts_only_its_sides() {
    let events = ["partition: [[cache1], [cache2]]", "action: heal"];
    let desk = desk!();
    let (results, points) =
        with_fault(&desk, SITES, events, &["protocol={name: icp, timeout: 100ms}"]);
    assert_eq!((results.trial(0).figure("errors"), points[2].figure("served.peer")), (0.0, 0.0));
    assert!(
        points[0].figure("served.peer") > 0.0 && points[4].figure("served.peer") > 0.0,
        "{points:?}"
    );
}
