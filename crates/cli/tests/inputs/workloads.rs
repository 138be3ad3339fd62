//! Workloads on generated and imported networks.

use cachebed_testkit::{Figures, assert_within, desk, public_data, repository};

const ONE_SITE: &str = "
graph: { kind: line, count: 2, link: { delay: 20ms }, sites: [r1] }
nodes: { web: { role: origin } }
links: { hosting: { between: [web, r2] } }
";

#[test]
fn sessions_report_page_load_time_beside_latency() {
    let keys =
        "pages: 100%, image_gap: 0s, size: 1kB, rate: 20/s, arrivals: constant, duration: 1s";
    let experiment = format!("{ONE_SITE}protocol: direct\nworkload: {{ kind: sessions, {keys} }}");
    let trial = desk!().run(&experiment, &[]).trial(0);
    assert_eq!((trial.figure("pages"), trial.figure("errors")), (20.0, 0.0));
    assert!(trial.figure("requests") >= 40.0);
    // One round trip for the HTML, and another for its images.
    assert!(trial.figure("page_load_ms.p50") >= 80.0);
    assert!(trial.figure("page_load_ms.p50") > trial.figure("latency_ms.p50"));
}

#[test]
fn a_replay_with_inferred_pages_makes_every_request_once() {
    let log = repository("topologies/data/access.log");
    let experiment =
        format!("{ONE_SITE}workload: {{ kind: trace, file: {log:?}, pages: true, rate: 20/s }}");
    let trial = desk!().run(&experiment, &[]).trial(0);
    assert_eq!(
        ["requests", "errors", "pages", "origin.requests"].map(|name| trial.figure(name)),
        [22.0, 0.0, 6.0, 7.0]
    );
}

#[test]
fn check_counts_and_draws_an_imported_graph() {
    let (desk, map) = (desk!(), repository("topologies/map.yaml"));
    let plan = desk.cachebed(&["check", map.to_str().unwrap(), "--json"]).exits(0).json();
    assert_eq!((plan.figure("nodes"), plan.figure("links")), (19.0, 19.0));
    let dot = desk.cachebed(&["check", map.to_str().unwrap(), "--dot"]).exits(0).stdout;
    assert!(dot.contains(r#""Berlin" -- "Helsinki""#), "{dot}");
}

#[test]
#[ignore = "needs Topology Zoo's files in the folder named by CACHEBED_DATA"]
fn kdl_comes_up_and_carries_traffic() {
    let experiment = format!(
        "graph: {{ file: {:?}, names: id, sites: 40 }}
nodes: {{ web: {{ role: origin }} }}
links: {{ hosting: {{ between: [web, r0] }} }}
workload: {{ objects: 500, size: 2kB, rate: 100/s, arrivals: constant, duration: 4s }}",
        public_data("graphs/Kdl.graphml")
    );
    let trial = desk!(alone).run(&experiment, &[]).trial(0);
    assert_eq!((trial.figure("requests"), trial.figure("errors")), (400.0, 0.0));
    assert_within("the median latency", trial.figure("latency_ms.p50"), 3.0..=200.0);
}
