//! The metrics beside latency.

use cachebed_metrics::CacheLoad;
use cachebed_testkit::{Figures, assert_within, desk};

use crate::{results, rows, simulate};

#[test]
fn sites_caches_and_costs_agree_with_the_nodes() {
    let desk = desk!();
    let flags = ["workload.client_weights={users1: 3}", "links.uplink.delay=20ms", "repeats=1"];
    simulate(&desk, "r", &flags.map(|flag| ["--set", flag]).concat()).exits(0);
    let run = results(&desk, "r");
    let (icp, nodes, sites) =
        (run.trial(1), run.trial_file(1, "nodes.json"), run.trial_file(1, "sites.json"));
    for (site, client) in [("site1", "users1"), ("site2", "users2")] {
        for figure in ["requests", "served.peer", "latency_ms.p99"] {
            assert_eq!(sites.named(site).figure(figure), nodes.named(client).figure(figure));
        }
    }
    let [busy, idle] =
        ["cache1", "cache2"].map(|n| nodes.named(n).figure("counters.proxy_requests"));
    assert!(busy > 1.5 * idle);
    assert_eq!(icp.figure("cache_load.peak_to_mean"), 2.0 * busy / (busy + idle));
    assert!(icp.figure("control.bytes") > 0.0);
    assert_eq!(icp.figure("per_request.control_bytes"), icp.figure("control.bytes") / 200.0);
    assert_eq!(icp.figure("per_request.byte_hops"), icp.figure("byte_hops") / 200.0);

    let value = |protocol, metric| {
        let found = rows(&desk, "r/trials.csv", &[("protocol", protocol), ("metric", metric)]);
        found.first().map(|row| row["value"].parse::<f64>().unwrap())
    };
    for metric in [
        "latency_ms_by_outcome.peer.p99",
        "origin.refused",
        "cache_load.fairness",
        "counters.false_hits",
        "counters.stale_hits",
        "levels.directory_bytes",
        "per_request.control_messages",
    ] {
        assert_eq!(value("icp", metric), Some(icp.figure(metric)), "{metric}");
    }
    assert_eq!(value("standalone", "latency_ms_by_outcome.peer.p99"), None);
    for file in ["r/timeseries.csv", "r/sites.csv"] {
        let parts = rows(&desk, file, &[("protocol", "icp")]);
        assert_eq!(
            parts.iter().map(|row| row["requests"].parse::<u32>().unwrap()).sum::<u32>(),
            200
        );
    }
}

#[test]
fn clients_on_one_lan_are_one_site_and_their_pages_are_timed() {
    let desk = desk!();
    desk.write(
        "sweep.yaml",
        "
nodes: { web: { role: origin }, hall: { role: lan }, users: { role: client, count: 3 } }
links: { up: { between: [web, hall], delay: 10ms }, in: { between: [users, hall] } }
protocol: direct
workload: { kind: sessions, objects: 50, rate: 10/s, duration: 5s }",
    );
    simulate(&desk, "r", &[]).exits(0);
    let run = results(&desk, "r");
    let (trial, sites) = (run.trial(0), run.trial_file(0, "sites.json"));
    let hall = sites.named("hall");
    assert_eq!([hall.figure("clients"), hall.figure("requests")], [3.0, trial.figure("requests")]);
    let p90 = trial.figure("latency_ms.p90");
    assert_within("the site's p90", hall.figure("latency_ms.p90"), 0.99 * p90..=1.01 * p90);
    let page = &rows(&desk, "r/comparison.csv", &[("metric", "page_load_ms.mean")])[0];
    assert_eq!(page["mean"].parse(), Ok(trial.figure("page_load_ms.mean")));
}

#[test]
fn cache_load_has_its_textbook_values() {
    let load =
        |requests: &[u64]| (CacheLoad::of(requests).peak_to_mean, CacheLoad::of(requests).fairness);
    assert_eq!(load(&[5, 5, 5, 5]), (1.0, 1.0));
    assert_eq!(load(&[8, 0, 0, 0]), (4.0, 0.25));
    assert_eq!(load(&[]), (0.0, 0.0));
}
