//! `cachebed run --runtime sim`.

use cachebed_testkit::{Figures, Outcome, Results, desk, eventually};
use serde_json::Value;

const SIM: [&str; 2] = ["--runtime", "sim"];

const SITES: &str = "
nodes:
  web:   { role: origin }
  cache: { role: proxy, count: 3, capacity: 2MiB }
  users: { role: client, count: 3 }
links:
  uplink: { between: [cache, web], delay: 20ms, jitter: 2ms, loss: 0.5%, rate: 10Mbit }
  access: { between: [users, cache] }
workload: { kind: zipf, objects: 2000, rate: 0.1/s, warmup: 1h, duration: 1d }
";

fn with<'a>(flags: &[&'a str]) -> Vec<&'a str> {
    [&SIM, flags].concat()
}

/// All that was measured, without the real time that it took.
fn measurements(results: &Results, index: usize) -> Vec<Value> {
    let mut trial = results.trial(index);
    trial["wall_s"].take();
    let files = ["nodes.json", "links.json"].map(|file| results.trial_file(index, file));
    [trial].into_iter().chain(files).collect()
}

#[test]
fn a_day_is_simulated_the_same_way_every_time() {
    let desk = desk!();
    let sweep = format!("{SITES}sweep: {{ protocol: [standalone, icp] }}\nrepeats: 2");
    let [first, second] = [(); 2].map(|()| desk.run(&sweep, &SIM));
    for index in 0..4 {
        assert_eq!(measurements(&first, index), measurements(&second, index));
    }
    let trial = first.trial(0);
    assert_eq!((&trial["runtime"], &trial["status"]), (&"sim".into(), &"complete".into()));
    assert_eq!(trial.figure("duration_s"), 86_400.0);
    assert!(trial.figure("byte_hops") > trial.figure("origin.bytes"));
    assert!(first.trial_path(0, "latency.hlog").exists());
}

#[test]
fn time_scale_changes_no_figure() {
    let desk = desk!();
    let [plain, scaled] = ["time_scale=1", "time_scale=50"]
        .map(|scale| desk.run(SITES, &with(&["--set", scale])).trial(0));
    for figure in ["requests", "hit_ratio", "latency_ms.mean", "byte_hops"] {
        assert_eq!(plain.figure(figure), scaled.figure(figure), "{figure}");
    }
}

#[test]
fn it_needs_no_privileges() {
    let desk = desk!();
    desk.write("sites.yaml", SITES);
    let mut command =
        desk.unprivileged_command(&[&["run", "sites.yaml", "--json"], &SIM[..]].concat(), None);
    let summary = Outcome::from(command.output().unwrap()).exits(0).json();
    assert!(summary.figure("trials.0.requests") > 8000.0);
}

#[test]
fn what_it_cannot_model_is_refused() {
    let desk = desk!();
    let program = [
        "--set",
        "nodes.squid={ role: host, command: [squid] }",
        "--set",
        "links.side={ between: [squid, web] }",
    ];
    let refusals: [(&[&str], &str); 3] = [
        (&program, "host `squid` stands for an outside program"),
        (&["--set", "congestion_control=bbr"], "models cubic and reno"),
        (&["--shaper", "netem"], "leave out --shaper"),
    ];
    for (flags, complaint) in refusals {
        desk.start(SITES, &with(flags)).finish().0.exits(2).complains(complaint);
    }
}

#[test]
fn a_client_that_sheds_load_degrades_the_verdict() {
    let flags = with(&["--set", "nodes.users.max_in_flight=1"]);
    let trial = desk!().run(SITES, &flags).trial(0);
    assert!(trial.figure("errors_by_kind.overload") > 0.0);
    assert_eq!(trial["fidelity"]["verdict"], "degraded");
}

#[test]
fn an_endless_trial_can_be_interrupted() {
    let desk = desk!();
    let running = desk
        .start(SITES, &with(&["--set", "workload.duration=3000d", "--set", "workload.rate=100/s"]));
    // Ctrl-C is heeded by the time that the results folder is made.
    eventually("the results folder", || desk.path("run1").exists().then_some(()));
    std::thread::sleep(std::time::Duration::from_millis(500));
    running.process().interrupt();
    let summary = running.finish().0.exits(130).json();
    let trials = summary["trials"].as_array().unwrap();
    assert!(trials.iter().all(|trial| trial["status"] == "interrupted"), "{summary}");
}
