//! Runs that end early, and runs side by side.

use std::thread::sleep;
use std::time::Duration;

use cachebed_testkit::{Figures, desk, eventually};

use crate::{CHAIN, SITES, set};

const LONG: [&str; 2] = ["--set", "workload.duration=2min"];

#[test]
fn ctrl_c_keeps_what_was_measured() {
    let desk = desk!();
    let running = desk.start(CHAIN, &[&LONG[..], &["--set", "repeats=3"]].concat());
    running.node("user");
    sleep(Duration::from_millis(1500));
    running.process().interrupt();
    let (outcome, results) = running.finish();
    let trials = results.trials();
    assert_eq!(outcome.exits(130).json()["trials"].as_array(), Some(&trials));
    assert_eq!((trials.len(), trials[0]["status"].as_str()), (1, Some("interrupted")));
    assert!(
        trials[0].figure("requests") > 50.0 && trials[0].figure("errors") == 0.0,
        "{}",
        trials[0]
    );
}

#[test]
fn a_node_that_dies_unasked_fails_the_trial_by_name() {
    let desk = desk!();
    let running = desk.start(CHAIN, &LONG);
    let cache = running.node("cache");
    sleep(Duration::from_secs(1));
    cache.kill();
    let (outcome, results) = running.finish();
    outcome
        .exits(3)
        .complains("node `cache` died of signal 9; its log ends:")
        .complains("proxy cache is ready");
    assert_eq!(results.trial(0)["status"], "failed");
}

#[test]
fn nothing_outlives_a_killed_controller() {
    let desk = desk!();
    let running = desk.start(SITES, &LONG);
    running.node("users2");
    let processes = running.process().descendants();
    assert!(processes.len() >= 7, "{processes:?}");
    running.process().kill();
    eventually("the lab's processes to end", || {
        processes.iter().all(|process| !process.is_alive()).then_some(())
    });
    // The desk is also the run's folder for temporary files.
    let mut left: Vec<_> =
        desk.path("").read_dir().unwrap().map(|entry| entry.unwrap().file_name()).collect();
    left.sort();
    assert_eq!(left, ["run1", "run1.yaml"]);
}

#[test]
fn two_runs_at_once_do_not_meet() {
    let desk = desk!();
    let both = [
        desk.start(CHAIN, &set(&["workload.size=1KiB"])),
        desk.start(CHAIN, &set(&["workload.size=3KiB"])),
    ];
    for (running, size) in both.into_iter().zip([1024.0, 3072.0]) {
        let (outcome, results) = running.finish();
        outcome.exits(0);
        let trial = results.trial(0);
        assert_eq!(
            (trial.figure("errors"), trial.figure("origin.bytes")),
            (0.0, size * trial.figure("served.origin"))
        );
    }
}
