//! One lab on two workers.

use cachebed_testkit::{Figures, assert_within, desk};
use serde_json::json;

use super::SITES;
use super::machines::{Machines, OTHER, UNDERLAY_MS};

const SPLIT: [&str; 2] = ["--split", "2"];

#[test]
#[ignore = "needs root, and Docker's programs"]
fn a_lab_on_two_workers_behaves_as_on_one() {
    let desk = desk!(alone);
    let machines = Machines::ready(&desk);
    let experiment = SITES.replace("duration: 2s", "warmup: 2s, duration: 4s");
    let [one, two] = ["1", "2"].map(|workers| {
        let flags = ["--workers", workers, "--split", workers];
        let (outcome, results) = machines.start(workers, &experiment, &flags).finish();
        outcome.exits(0);
        results
    });
    let (whole, split) = (one.trial(0), two.trial(0));
    assert_eq!((&split["requests"], split.figure("errors")), (&whole["requests"], 0.0));
    let gap = split.figure("hit_ratio") - whole.figure("hit_ratio");
    assert_within("the gap in hit ratio", gap, -0.02..=0.02);
    for figure in ["latency_ms.p50", "byte_hops"] {
        assert_within(figure, split.figure(figure) / whole.figure(figure), 0.95..=1.05);
    }
    let workers =
        |trial: &serde_json::Value| trial["fidelity"]["workers"].as_array().unwrap().len();
    assert_eq!([workers(&whole), workers(&split)], [1, 2]);
    let cut = split["fidelity"]["cut_links"].named("up2");
    assert_eq!(cut["workers"], json!(["m2", "m1"]));
    assert_within("the underlay", cut.figure("underlay_ms"), UNDERLAY_MS..=UNDERLAY_MS + 5.0);
    machines.assert_tidy();
}

/// A client on one worker, and its origin on the other.
const PAIR: &str = "\
nodes: { user: { role: client, timeout: 3s }, web: { role: origin } }
links: { far: { between: [user, web], delay: 30ms, mtu: 9000 } }
protocol: direct
workload: { kind: zipf, objects: 100, size: 40KiB, rate: 20/s, duration: 3s }
";

#[test]
#[ignore = "needs root, and Docker's programs"]
fn a_cut_link_follows_its_events_unless_it_is_too_short_or_a_worker_is_lost() {
    let desk = desk!(alone);
    let machines = Machines::ready(&desk);
    let cases = "\
events: [{ at: 1.5s, link: far, set: { delay: 200ms } }]
sweep: { links.far.delay: [10ms, 30ms] }";
    let (outcome, results) = machines.start("cases", &format!("{PAIR}{cases}"), &SPLIT).finish();
    outcome.exits(3).complains("the link `far` cannot be cut: it takes 10.000 ms");
    assert_eq!([&results.trial(0)["status"], &results.trial(1)["status"]], ["failed", "complete"]);
    assert_eq!(results.trial(1).figure("errors"), 0.0);
    let series = results.trial_file(1, "timeseries.json");
    assert_within("the median before", series.figure("points.0.latency_ms.p50"), 55.0..=300.0);
    assert_within("the median after", series.figure("points.2.latency_ms.p50"), 395.0..=1500.0);
    let links = results.trial_file(1, "links.json");
    assert!(
        links.figure("0.reverse.bytes") / links.figure("0.reverse.packets") > 3000.0,
        "{links}"
    );

    let running = machines.start("lost", &PAIR.replace("duration: 3s", "duration: 5min"), &SPLIT);
    machines.busy_worker(OTHER);
    machines.lab.tell("link", &["underlay", "cut"]).exits(0);
    let (outcome, results) = running.finish();
    outcome.exits(3);
    assert_eq!(results.trial(0)["failure"], "worker `m2` was lost: it was silent for 10s");
    assert_eq!(machines.leftovers(), [""; 0]);
}
