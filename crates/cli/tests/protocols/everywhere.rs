//! Changing `protocol` is all that it takes.

use cachebed_testkit::{Figures, desk, repository};

use crate::CAMPUS;

fn every_protocol_serves_one_experiment(runtime: &str) {
    let desk = desk!();
    let listed = desk.cachebed(&["protocols", "--json"]).exits(0).json();
    let choice = |protocol: &serde_json::Value| match protocol["name"].as_str().unwrap() {
        // Their first step would otherwise come after the end.
        "dissemination" => "{ name: dissemination, period: 300ms, share: 50% }".to_owned(),
        "affinity" => "{ name: affinity, period: 300ms, min_group: 4, max_group: 4 }".to_owned(),
        name => name.to_owned(),
    };
    let names: Vec<_> = listed.as_array().unwrap().iter().map(choice).collect();
    let experiment = format!("{CAMPUS}sweep: {{ protocol: [{}] }}", names.join(", "));
    let trials = desk.run(&experiment, &["--runtime", runtime]).trials();
    assert_eq!(trials.len(), names.len());
    for trial in &trials {
        assert_eq!(trial.figure("requests"), trials[0].figure("requests"), "{trial}");
        assert_eq!(
            [trial.figure("errors"), trial.figure("counters.malformed_messages")],
            [0.0; 2],
            "{trial}"
        );
    }
    let trial = |protocol| trials.iter().find(|trial| trial["protocol"] == protocol).unwrap();
    for cooperative in ["icp", "carp", "summary-cache", "multicast", "sdp", "affinity"].map(trial) {
        assert!(cooperative.figure("served.peer") > 0.0, "{cooperative}");
        assert!(
            cooperative.figure("origin.bytes") < trial("standalone").figure("origin.bytes"),
            "{cooperative}"
        );
    }
    for switched in ["l5-content", "l5-workload", "l5-rtt", "lb-l5", "mrt"].map(trial) {
        let intercepted = switched.figure("counters.switch_requests");
        assert!(0.0 < intercepted && intercepted < switched.figure("requests"), "{switched}");
        assert!(switched.figure("served.local") > 0.0, "{switched}");
    }
    let pushed = trial("dissemination");
    assert!(pushed.figure("counters.dissemination_redirects") > 0.0, "{pushed}");
    assert!(pushed.figure("served.local") > 0.0, "{pushed}");
    assert_eq!(trial("standalone").figure("counters.switch_requests"), 0.0);
}

#[test]
fn every_protocol_runs_in_namespaces() {
    every_protocol_serves_one_experiment("netns");
}

#[test]
fn every_protocol_runs_in_simulation() {
    every_protocol_serves_one_experiment("sim");
}

#[test]
#[ignore = "needs Docker"]
fn every_protocol_runs_in_containers() {
    every_protocol_serves_one_experiment("docker");
}

#[test]
fn the_example_experiments_meet_their_expectations() {
    let desk = desk!();
    for file in std::fs::read_dir(repository("topologies/protocols")).unwrap() {
        let experiment = std::fs::read_to_string(file.unwrap().path()).unwrap();
        assert!(desk.run(&experiment, &["--runtime", "sim"]).trials().len() > 1);
    }
}

#[test]
fn a_directory_that_was_filled_during_warm_up_is_still_reported() {
    let settings = [
        "protocol=summary-cache",
        "workload={ kind: zipf, objects: 5, rate: 200/s, warmup: 5s, duration: 1s }",
    ];
    let trial = desk!()
        .run(CAMPUS, &["--runtime", "sim", "--set", settings[0], "--set", settings[1]])
        .trial(0);
    assert_eq!(trial.figure("control.messages"), 0.0);
    assert_eq!(trial.figure("levels.directory_bytes"), 4.0 * 3.0 * 128.0);
}
