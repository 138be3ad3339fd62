//! Clients, proxies and origins.

use cachebed_testkit::{Figures, assert_within, desk, public_data, repository};

use crate::{CHAIN, SITES, set};

#[test]
fn the_quickstart_compares_three_protocols_for_an_ordinary_user() {
    let desk = desk!();
    desk.write("quickstart.yaml", std::fs::read(repository("topologies/quickstart.yaml")).unwrap());
    let mut command = desk.unprivileged_command(
        &[
            "run",
            "quickstart.yaml",
            "--set",
            "workload.warmup=0.5s",
            "--set",
            "workload.duration=1s",
        ],
        None,
    );
    let table = cachebed_testkit::Outcome::from(command.output().unwrap()).exits(0).stdout;
    for word in ["direct", "standalone", "icp", "hit ratio", "p99", "origin", "control"] {
        assert!(table.contains(word), "no {word} in\n{table}");
    }
    assert!(desk.path("results/quickstart-1/summary.json").exists());
}

#[test]
fn a_direct_request_takes_one_round_trip() {
    let trial = desk!(alone)
        .run(
            CHAIN,
            &set(&[
                "protocol=direct",
                "links.far.delay=25ms",
                "workload.warmup=0.5s",
                "workload.rate=60/s",
            ]),
        )
        .trial(0);
    // A quiet machine stays under 51.5 ms; the benchmark holds it to that.
    assert_within("the median", trial.figure("latency_ms.p50"), 50.0..=70.0);
    assert_eq!((trial.figure("errors"), trial.figure("hit_ratio")), (0.0, 0.0));
    assert_eq!(
        trial["origin"]["requests"], trial["requests"],
        "warm-up is left out at both ends alike"
    );
}

#[test]
fn a_connection_for_each_request_costs_a_second_round_trip() {
    let settings = [
        "protocol=direct",
        "links.far.delay=25ms",
        "nodes.user.connections=per-request",
        "workload.rate=40/s",
    ];
    assert_within(
        "the median",
        desk!(alone).run(CHAIN, &set(&settings)).trial(0).figure("latency_ms.p50"),
        100.0..=140.0,
    );
}

#[test]
fn lru_matches_ches_approximation() {
    let workload = "workload={kind: zipf, objects: 10000, alpha: 0.8, size: 1KiB, rate: 1000/s, warmup: 2.5s, duration: 9s}";
    let settings = [workload, "nodes.cache.capacity=1000KiB", "links.far.delay=0"];
    let trial = desk!(alone).run(CHAIN, &set(&settings)).trial(0);
    assert_within("the hit ratio", trial.figure("hit_ratio"), 0.4367 - 0.015..=0.4367 + 0.015);
}

#[test]
fn icp_spares_the_origin() {
    let trials = desk!().run(SITES, &set(&["sweep.protocol=[standalone, icp]"])).trials();
    let (alone, icp) = (&trials[0], &trials[1]);
    assert_eq!(alone["requests"], icp["requests"]);
    assert_eq!(
        [
            alone.figure("errors"),
            icp.figure("errors"),
            alone.figure("served.peer"),
            alone.figure("control.messages")
        ],
        [0.0; 4]
    );
    assert!(icp.figure("origin.requests") < 0.9 * alone.figure("origin.requests"), "{alone} {icp}");
    let misses = icp.figure("served.peer") + icp.figure("served.origin");
    assert_eq!(icp.figure("control.messages"), 2.0 * misses, "a query and a reply for each miss");
}

#[test]
#[ignore = "needs the public traces in the folder named by CACHEBED_DATA"]
fn a_real_log_reaches_its_ceiling_in_one_large_cache() {
    let workload = format!(
        "workload={{kind: trace, file: {:?}, rate: 1000/s}}",
        public_data("traces/nasa-aug95-20k.log")
    );
    let trial = desk!(alone).run(CHAIN, &set(&[&workload])).trial(0);
    assert_eq!((trial.figure("requests"), trial.figure("errors")), (19_520.0, 0.0));
    assert_within("the hit ratio", trial.figure("hit_ratio"), 0.9216 - 0.005..=0.9216 + 0.005);
}

#[test]
fn simultaneous_misses_share_one_streamed_fetch() {
    let settings = [
        "workload={kind: zipf, objects: 1, size: 2MiB, rate: 50/s, duration: 1s}",
        "links.far.rate=20Mbit",
    ];
    let trial = desk!().run(CHAIN, &set(&settings)).trial(0);
    assert_eq!((trial.figure("errors"), trial.figure("origin.requests")), (0.0, 1.0));
    assert!(trial.figure("counters.collapsed") >= 20.0, "{trial}");
}

#[test]
fn expired_objects_are_revalidated_and_changed_ones_fetched_again() {
    let settings = [
        "workload.objects=5",
        "workload.duration=3s",
        "nodes.web.max_age=1s",
        "sweep.nodes.web.changes_every=[1000d, 500ms]",
    ];
    let trials = desk!().run(CHAIN, &set(&settings)).trials();
    let figures = |trial: usize| {
        ["errors", "served.origin", "counters.revalidations"].map(|path| trials[trial].figure(path))
    };
    assert_eq!((figures(0), figures(1)), ([0.0, 5.0, 10.0], [0.0, 15.0, 0.0]));
    assert!(
        trials[0].figure("counters.stale_hits") == 0.0
            && trials[1].figure("counters.stale_hits") > 100.0
    );
}

#[test]
fn a_full_origin_refuses_and_a_slow_one_times_out() {
    let desk = desk!();
    let full = desk
        .run(
            CHAIN,
            &set(&[
                "protocol=direct",
                "nodes.web={role: origin, service_time: 100ms, concurrency: 5}",
            ]),
        )
        .trial(0);
    assert_within("requests served", full.figure("served.origin"), 25.0..=55.0);
    assert_eq!(
        [&full["errors_by_kind"]["refused"], &full["origin"]["refused"]],
        [&full["errors"]; 2]
    );

    let slow =
        desk.run(CHAIN, &set(&["nodes.web.service_time=1h", "nodes.user.timeout=200ms"])).trial(0);
    assert!(
        slow.figure("requests") > 100.0 && slow["errors_by_kind"]["timeout"] == slow["requests"],
        "{slow}"
    );
}
