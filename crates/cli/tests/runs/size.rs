//! Large labs.

use std::process::Command;

use cachebed_testkit::{Figures, LARGE_LAB, Outcome, desk};

#[test]
fn a_lan_too_large_to_bridge_still_carries_unicast_and_multicast_and_can_be_parted() {
    const EXPERIMENT: &str = "
nodes:
  web:   { role: origin }
  floor: { role: lan, count: 2 }
  idle:  { role: host, count: 130 }
  cache: { role: proxy, count: 2 }
  users: { role: client, count: 2, via: cache, timeout: 3s }
links:
  uplink: { between: [web, floor1], delay: 2ms }
  riser:  { between: [floor1, floor2], delay: 1ms }
  spare:  { between: [idle, floor2] }
  racks:  { between: [cache, floor] }
  desks:  { between: [users, floor1] }
protocol: { name: multicast, timeout: 200ms }
workload: { kind: zipf, objects: 100, rate: 100/s, duration: 1s }
";
    let desk = desk!();
    let trial = desk.run(EXPERIMENT, &[]).trial(0);
    let remote_hits = trial.figure("served.peer");
    assert!(trial.figure("errors") == 0.0 && remote_hits > 0.0, "{trial}");

    let parted = format!("{EXPERIMENT}events: [{{ at: 0s, partition: [users1] }}]");
    let nodes = desk.run(&parted, &[]).trial_file(0, "nodes.json");
    let failed = |user| nodes.named(user).figure("errors") / nodes.named(user).figure("requests");
    assert!(failed("users1") > 0.5 && failed("users2") == 0.0, "{nodes}");
}

#[test]
fn a_low_descriptor_limit_is_raised_or_refused() {
    let desk = desk!();
    desk.write("lab.yaml", LARGE_LAB.replace("count: 1000", "count: 20"));
    let run = |limit: &str| -> Outcome {
        let line = format!(
            r#"ulimit {limit} 64 && "$0" run lab.yaml --out={limit} --set workload.warmup=0s --set workload.duration=200ms"#
        );
        let mut shell = Command::new("sh");
        shell.args(["-c", &line]).arg(desk.binary()).current_dir(desk.path(""));
        shell.output().unwrap().into()
    };
    run("-Sn").exits(0);
    run("-n").exits(3).complains("raise `ulimit -Hn`");
}

#[test]
#[ignore = "needs 2 GB of memory and 9,000 descriptors"]
fn two_thousand_nodes_carry_a_workload() {
    let trial = desk!(alone).run(LARGE_LAB, &["--set", "workload.duration=2s"]).trial(0);
    assert!(trial.figure("errors") == 0.0 && trial.figure("served.local") > 0.0, "{trial}");
}
