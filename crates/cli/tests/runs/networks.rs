//! Shapes of network, and what the results say of them.

use cachebed_testkit::{Figures, assert_within, desk};

use crate::{CHAIN, set};

#[test]
fn long_names_chained_lans_and_switches_carry_traffic() {
    let user = "a-client-whose-name-is-far-longer-than-any-interface-name-or-host-name-may-be";
    let experiment = format!(
        "nodes:
           {user}: {{ role: client }}
           floor: {{ role: lan, count: 2 }}
           gate: {{ role: switch }}
           spare: {{ role: router }}
           zürich.cache: {{ role: proxy }}
           web: {{ role: origin }}
         links:
           desk: {{ between: [{user}, floor1] }}
           riser: {{ between: [floor1, floor2], delay: 1ms }}
           rack: {{ between: [zürich.cache, floor2] }}
           door: {{ between: [gate, floor2] }}
           back-door: {{ between: [spare, floor1] }}
           near: {{ between: [gate, web], delay: 2ms }}
           far: {{ between: [spare, web], delay: 9ms }}
         workload: {{ kind: zipf, objects: 50, rate: 100/s, duration: 1s }}"
    )
    .replace("\n         ", "\n");
    let desk = desk!();
    let results = desk.run(&experiment, &[]);
    let (trial, links) = (results.trial(0), results.trial_file(0, "links.json"));
    assert!(trial.figure("errors") == 0.0 && trial.figure("served.local") > 0.0, "{trial}");
    assert!(links.named("near").figure("reverse.bytes") > trial.figure("origin.bytes"));
    for unused in ["far", "back-door"] {
        assert_eq!(
            links.named(unused).figure("forward.bytes")
                + links.named(unused).figure("reverse.bytes"),
            0.0,
            "{unused}"
        );
    }
    assert!(results.trial_path(0, &format!("logs/{user}.log")).exists());
}

#[test]
fn byte_hops_is_the_sum_over_the_links() {
    let desk = desk!();
    let results = desk.run(
        CHAIN,
        &set(&[
            "workload.size=100KiB",
            "workload.rate=30/s",
            "workload.warmup=1s",
            "links.far.rate=50Mbit",
        ]),
    );
    let (trial, links) = (results.trial(0), results.trial_file(0, "links.json"));
    let bytes = |link: &str| {
        links.named(link).figure("forward.bytes") + links.named(link).figure("reverse.bytes")
    };
    assert_eq!(trial.figure("byte_hops"), bytes("near") + bytes("far"));
    assert_within(
        "bytes on the client's link, over its bodies",
        bytes("near") / (trial.figure("requests") * 102_400.0),
        1.0..=1.35,
    );
    assert!(
        links.named("far").figure("reverse.peak_queue_bytes") > 0.0
            && links.named("far").figure("reverse.packets") > 70.0
    );
    assert_eq!(trial["machine"]["congestion_control"], "cubic");
    assert_eq!(
        trial["machine"]["kernel"],
        std::fs::read_to_string("/proc/sys/kernel/osrelease").unwrap().trim()
    );
}

#[test]
fn time_scale_shortens_the_run_and_not_the_results() {
    let settings = [
        "time_scale=20",
        "protocol=direct",
        "links.far.delay=200ms",
        "nodes.web.service_time=100ms",
        "links.far.rate=80kbit",
    ];
    let workload = ["workload.rate=1/s", "workload.warmup=5s", "workload.duration=40s"];
    let trial = desk!(alone).run(CHAIN, &set(&[&settings[..], &workload].concat())).trial(0);
    // 400 ms of delay, 100 ms of service, and 140 ms to send the request and the response.
    assert_within("the median", trial.figure("latency_ms.p50"), 630.0..=1200.0);
    assert_within("requests", trial.figure("requests"), 25.0..=55.0);
    assert_within("real seconds", trial.figure("wall_s.run"), 2.25..=10.0);
}

#[test]
fn routers_join_links_of_every_gauge() {
    const EXPERIMENT: &str = "
nodes: { user: { role: client }, hop: { role: router, count: 4 }, web: { role: origin } }
links:
  wide:   { between: [web, hop1], delay: 1ms }
  same:   { between: [hop1, hop2], delay: 1ms }
  slow:   { between: [hop2, hop3], delay: 1ms, rate: 50Mbit }
  narrow: { between: [hop3, hop4], delay: 1ms, mtu: 1000 }
  access: { between: [hop4, user], delay: 1ms }
protocol: direct
workload: { kind: zipf, objects: 50, size: 100KiB, rate: 20/s, duration: 1s }
";
    let desk = desk!();
    let results = desk.run(EXPERIMENT, &["--shaper", "userspace"]);
    let (trial, links) = (results.trial(0), results.trial_file(0, "links.json"));
    assert!(trial.figure("errors") == 0.0 && trial.figure("latency_ms.p50") > 26.0, "{trial}");
    for link in ["wide", "same", "slow", "narrow", "access"] {
        let carried = links.named(link).figure("forward.bytes") / trial.figure("origin.bytes");
        assert_within(link, carried, 1.03..=2.0);
    }
}
