//! The simulator against emulation.

use cachebed_testkit::{Desk, Figures, desk, repository};
use serde_json::Value;

fn compare(desk: &Desk, example: &str, changes: &[&str]) -> Value {
    let file = repository(&format!("topologies/agreement/{example}.yaml"));
    let mut arguments = vec!["agree", file.to_str().unwrap(), "--json"];
    arguments.extend(changes.iter().flat_map(|change| ["--set", change]));
    let outcome = desk.cachebed(&arguments);
    let comparison = outcome.json();
    outcome.exits(if comparison["agrees"] == true { 0 } else { 1 });
    comparison
}

/// A machine that stalls spoils the emulation, so that gets more tries. A fault of the model would
/// fail them all.
#[track_caller]
fn assert_agreement(desk: &Desk, example: &str, changes: &[&str]) -> Value {
    let mut comparison = compare(desk, example, changes);
    for _ in 0..2 {
        if comparison["agrees"] != true {
            comparison = compare(desk, example, changes);
        }
    }
    assert_eq!(comparison["agrees"], true, "{comparison:#}");
    comparison["variants"][0]["figures"].take()
}

#[test]
fn every_protocol_agrees_where_delay_rules() {
    let desk = desk!(alone);
    for protocol in desk.cachebed(&["protocols", "--json"]).json().as_array().unwrap() {
        let choice = format!("protocol={}", protocol["name"].as_str().unwrap());
        let figures = assert_agreement(&desk, "delay", &[&choice]);
        assert!(figures.named("latency_ms.mean").figure("emulated") > 50.0);
        assert_eq!(figures.named("errors").figure("simulated"), 0.0, "{choice}");
    }
}

#[test]
fn they_agree_where_bandwidth_rules() {
    let figures = assert_agreement(&desk!(alone), "bandwidth", &["protocol=standalone"]);
    assert!(figures.named("byte_hops").figure("difference").abs() < 0.05);
}

#[test]
fn they_agree_under_loss() {
    let figures = assert_agreement(&desk!(alone), "lossy", &["protocol=standalone"]);
    assert_eq!(figures.named("latency_ms.mean").figure("tolerance"), 0.2);
}

#[test]
#[ignore = "takes over a minute of real time"]
fn they_agree_on_the_examples_whole_sweeps() {
    let desk = desk!(alone);
    for example in ["bandwidth", "lossy"] {
        assert_agreement(&desk, example, &[]);
    }
    // Longer links, since a noisy machine can add a tenth to this example's own latency.
    assert_agreement(&desk, "faults", &["links.access.delay=100ms"]);
}

#[test]
fn a_network_with_no_delay_shows_what_the_model_leaves_out() {
    let desk = desk!();
    desk.write(
        "bare.yaml",
        "nodes: { user: { role: client }, web: { role: origin } }
links: { cable: { between: [user, web] } }
workload: { kind: zipf, rate: 100/s, duration: 300ms }",
    );
    let printed = desk.cachebed(&["agree", "bare.yaml"]).exits(1).stdout;
    let row = printed.lines().find(|line| line.contains("latency_ms.mean")).unwrap();
    assert!(row.contains("-100.0%") && row.ends_with("NO"), "{printed}");
    assert!(printed.contains("disagrees on 1 of 1 variants"), "{printed}");
    desk.cachebed(&["agree", "bare.yaml", "--runtime", "sim"]).exits(2).complains("cannot be sim");
}
