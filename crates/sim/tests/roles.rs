//! The client, proxy and origin, to the millisecond. A first request on a connection costs one
//! more round trip.

pub mod support;

use cachebed_metrics::Failure::{Broken, Overload, Refused, Timeout};
use cachebed_metrics::Served::{Local, Origin};
use cachebed_sim::{Simulation, What};
use cachebed_units::Span;
use cachebed_workload::Embedded;
use support::{CHAIN, Lab, at, outcomes, summary, times_of};

fn statuses_from(lab: &Lab, server: &str, simulation: &Simulation) -> Vec<u16> {
    let entries = simulation.journal().into_iter().filter(|entry| entry.from == lab.node(server));
    let status = |what| match what {
        What::Response { status, .. } => Some(status.as_u16()),
        _ => None,
    };
    entries.filter_map(|entry| status(entry.what)).collect()
}

#[test]
fn an_expired_copy_is_revalidated_and_then_fresh_again() {
    let lab = Lab::new(CHAIN, &["nodes.web.max_age=10s"]);
    // The proxy asked at 15 ms, and a request takes 5 ms to reach it.
    let simulation = lab.play(1000, &[(0, 1), (9990, 1), (10_010, 1), (19_000, 1)]);
    assert_eq!(
        outcomes(&simulation),
        [(Origin, 100.0), (Local, 10.0), (Local, 50.0), (Local, 10.0)].map(Ok)
    );
    assert_eq!(statuses_from(&lab, "web", &simulation), [200, 304]);
    let summary = summary(&simulation);
    assert_eq!((summary.counters["revalidations"], summary.origin.bytes), (1, 1000));
}

#[test]
fn a_changed_object_is_served_stale_until_it_expires() {
    let lab = Lab::new(CHAIN, &["nodes.web.max_age=10s", "nodes.web.changes_every=2s"]);
    let simulation = lab.play(1000, &[(0, 1), (5000, 1), (11_000, 1)]);
    assert_eq!(outcomes(&simulation), [(Origin, 100.0), (Local, 10.0), (Origin, 50.0)].map(Ok));
    assert_eq!(statuses_from(&lab, "web", &simulation), [200, 200]);
    let counters = summary(&simulation).counters;
    assert_eq!((counters["stale_hits"], counters["revalidations"]), (1, 0));
}

#[test]
fn an_uncacheable_object_is_fetched_every_time() {
    let lab = Lab::new(CHAIN, &[]);
    let mut visits = [lab.visit(0, 1, 1000), lab.visit(1000, 1, 1000)];
    visits.iter_mut().for_each(|visit| visit.wanted.cacheable = false);
    let mut simulation = lab.script(visits);
    simulation.run().unwrap();
    assert_eq!(outcomes(&simulation), [(Origin, 100.0), (Origin, 50.0)].map(Ok));
}

#[test]
fn misses_for_one_object_share_one_fetch() {
    let simulation = Lab::new(CHAIN, &[]).play(1000, &[(0, 1), (10, 1), (30, 1)]);
    assert_eq!(outcomes(&simulation), [(Origin, 100.0), (Local, 90.0), (Local, 70.0)].map(Ok));
    let summary = summary(&simulation);
    assert_eq!((summary.origin.requests, summary.counters["collapsed"]), (1, 2));
}

#[test]
fn a_request_can_join_a_body_that_is_half_way_there() {
    let lab = Lab::new(CHAIN, &["links.uplink.rate=8Mbit"]);
    let simulation = lab.play(1_000_000, &[(0, 1), (600, 1)]);
    let [Ok((Origin, first)), Ok((Local, second))] = outcomes(&simulation)[..] else {
        panic!("{:?}", outcomes(&simulation));
    };
    assert!((first - second - 600.0).abs() < 1e-6, "{first} and {second} must end together");
    assert_eq!(summary(&simulation).origin.requests, 1);
}

#[test]
fn a_full_origin_refuses_and_later_has_room() {
    let lab = Lab::new(CHAIN, &["nodes.web.concurrency=2", "nodes.web.service_time=100ms"]);
    let simulation = lab.play(1000, &[(0, 1), (1, 2), (2, 3), (1000, 3)]);
    let served = |millis| Ok((Origin, millis));
    assert_eq!(outcomes(&simulation), [Err(Refused), served(200.0), served(200.0), served(150.0)]);
    assert_eq!(summary(&simulation).origin.refused, 1);
}

#[test]
fn a_fetch_outlives_the_client_that_gave_up() {
    let lab = Lab::new(CHAIN, &["nodes.user.timeout=1s", "nodes.web.service_time=2s"]);
    let simulation = lab.play(1000, &[(0, 1), (3000, 1)]);
    assert_eq!(outcomes(&simulation), [Err(Timeout), Ok((Local, 20.0))]);
    assert_eq!(times_of(&simulation, |what| matches!(what, What::Cancelled { .. })), [at(1000)]);
}

#[test]
fn a_proxy_reports_a_silent_origin_as_a_timeout() {
    let lab = Lab::new(CHAIN, &["nodes.cache.timeout=1s", "nodes.web.service_time=2s"]);
    let simulation = lab.play(1000, &[(0, 1)]);
    assert_eq!(outcomes(&simulation), [Err(Timeout)]);
    assert_eq!(
        (statuses_from(&lab, "cache", &simulation), simulation.now()),
        (vec![504], at(1020))
    );
}

#[test]
fn a_proxy_passes_on_why_the_origin_failed() {
    for (killed_at, failure) in [("0ms", Refused), ("500ms", Broken)] {
        let event = format!("events=[{{ at: {killed_at}, node: web, action: kill }}]");
        let lab = Lab::new(CHAIN, &[&event, "nodes.web.service_time=1s"]);
        let simulation = lab.play(1000, &[(0, 1)]);
        assert_eq!(outcomes(&simulation), [Err(failure)]);
        assert_eq!(statuses_from(&lab, "cache", &simulation), [502]);
    }
}

#[test]
fn a_body_that_breaks_off_is_not_stored() {
    let events = "events=[{ at: 500ms, node: web, action: restart }]";
    let lab = Lab::new(CHAIN, &[events, "links.uplink.rate=8Mbit"]);
    let outcomes = outcomes(&lab.play(1_000_000, &[(0, 1), (5000, 1)]));
    assert!(matches!(outcomes[..], [Err(Broken), Ok((Origin, _))]), "{outcomes:?}");
}

#[test]
fn a_client_falls_back_on_the_origin_only_if_told_to() {
    let kill = "events=[{ at: 0s, node: cache, action: kill }]";
    let outcome = |fallback| outcomes(&Lab::new(CHAIN, &[kill, fallback]).play(1000, &[(0, 1)]));
    assert_eq!(outcome("nodes.user.fallback=false"), [Err(Refused)]);
    assert_eq!(outcome("nodes.user.fallback=true"), [Ok((Origin, 10.0 + 2.0 * 50.0))]);
}

#[test]
fn a_full_client_sheds_what_it_cannot_start() {
    let lab = Lab::new(CHAIN, &["nodes.user.max_in_flight=1"]);
    let simulation = lab.play(1000, &[(0, 1), (50, 2), (200, 2)]);
    assert_eq!(outcomes(&simulation), [Err(Overload), Ok((Origin, 100.0)), Ok((Origin, 50.0))]);
}

#[test]
fn a_page_is_loaded_when_its_last_part_is() {
    let lab = Lab::new(CHAIN, &[]);
    let mut page = lab.visit(0, 1, 1000);
    page.embedded
        .push(Embedded { wanted: lab.visit(0, 2, 1000).wanted, gap: Span::from_millis(30) });
    let mut simulation = lab.script([page]);
    simulation.run().unwrap();
    let summary = summary(&simulation);
    assert_eq!((summary.requests, summary.pages, summary.page_load_ms.max.round()), (2, 1, 180.0));
}

#[test]
fn a_proxy_s_hit_ratio_follows_che_s_approximation() {
    let workload = "workload={ kind: zipf, objects: 10000, alpha: 0.8, size: 1KiB, rate: 10/s, \
                    warmup: 1000s, duration: 10000s }";
    let simulation = Lab::new(CHAIN, &[workload, "nodes.cache.capacity=1000KiB"]).run();
    // The cache crate's tests work this figure out, for an LRU cache of a tenth of the objects.
    let (hit_ratio, che) = (summary(&simulation).hit_ratio, 0.4367);
    assert!((hit_ratio - che).abs() < 0.005, "{hit_ratio}");
}
