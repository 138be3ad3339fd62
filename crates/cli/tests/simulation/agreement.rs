//! The simulator against emulation.

use cachebed_testkit::{Desk, Figures, desk, repository};
use serde_json::Value;

const LABS_AT_ONCE: usize = 3;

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
    let listed = desk.cachebed(&["protocols", "--json"]).json();
    let cases: Vec<_> = listed.as_array().unwrap().iter().map(case_for).collect();
    // These labs mostly wait, so a few can share the machine. Any that disagrees gets it alone.
    for batch in cases.chunks(LABS_AT_ONCE) {
        let comparisons = std::thread::scope(|scope| {
            let start = |(example, choice): &(&'static str, String)| {
                let (desk, example, choice) = (&desk, *example, choice.clone());
                scope.spawn(move || compare(desk, example, &[&choice]))
            };
            let running: Vec<_> = batch.iter().map(start).collect();
            running.into_iter().map(|thread| thread.join().unwrap()).collect::<Vec<_>>()
        });
        for ((example, choice), mut comparison) in batch.iter().zip(comparisons) {
            let figures = match comparison["agrees"] == true {
                true => comparison["variants"][0]["figures"].take(),
                false => assert_agreement(&desk, example, &[choice]),
            };
            assert!(figures.named("latency_ms.mean").figure("emulated") > 50.0);
            assert_eq!(figures.named("errors").figure("simulated"), 0.0, "{choice}");
        }
    }
}

/// The example in which a listed protocol has something to do, and the setting that chooses it.
fn case_for(protocol: &Value) -> (&'static str, String) {
    let name = protocol["name"].as_str().unwrap();
    let delay = std::fs::read_to_string(repository("topologies/agreement/delay.yaml")).unwrap();
    let mut swept = delay.lines().filter_map(|line| line.trim().strip_prefix("- "));
    let with_options = swept.find(|value| value.starts_with(&format!("{{ name: {name},")));
    match protocol["counters"].as_array().unwrap().contains(&"l5_remote".into()) {
        true => ("switches", format!("protocol.name={name}")),
        false => ("delay", format!("protocol={}", with_options.unwrap_or(name))),
    }
}

#[test]
fn in_the_example_for_switches_every_request_meets_one_that_knows_the_caches_contents() {
    let example =
        std::fs::read_to_string(repository("topologies/agreement/switches.yaml")).unwrap();
    for trial in desk!().run(&example, &["--runtime", "sim"]).trials() {
        assert_eq!(trial["counters"]["switch_requests"], trial["requests"]);
        assert!(trial.figure("counters.l5_remote") > 10.0, "{trial}");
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
#[ignore = "takes most of a minute of real time"]
fn they_agree_on_the_rest_of_the_examples_sweeps() {
    let desk = desk!(alone);
    for example in ["bandwidth", "lossy"] {
        assert_agreement(&desk, example, &["protocol=icp"]);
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
