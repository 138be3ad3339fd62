//! Files that version 0.1.0 read and wrote. They are never to be made again.

use std::collections::HashSet;
use std::process::Command;

use cachebed_testkit::{Desk, Figures, Results, desk, repository};
use serde_json::Value;

fn desk_with_fixtures() -> Desk {
    let desk = desk!();
    let fixtures = repository("crates/cli/tests/fixtures/format-1/.");
    assert!(
        Command::new("cp").arg("-r").args([fixtures, desk.path("")]).status().unwrap().success()
    );
    desk
}

/// Keys may be added, but none may change or go.
#[track_caller]
fn assert_keeps(new: &Value, old: &Value, path: &str) {
    let parts: Vec<_> = match old {
        Value::Object(keys) => {
            keys.iter().map(|(key, old)| (key.clone(), &new[key], old)).collect()
        }
        Value::Array(items) => {
            items.iter().enumerate().map(|(at, old)| (at.to_string(), &new[at], old)).collect()
        }
        _ => return assert_eq!(new, old, "{path}"),
    };
    parts.iter().for_each(|(step, new, old)| assert_keeps(new, old, &format!("{path}.{step}")));
}

#[test]
fn the_results_open_whole() {
    let desk = desk_with_fixtures();
    let outcome = desk.cachebed(&["report", "results", "--out", "new", "--json"]).exits(0);
    assert_eq!(outcome.stderr, "");
    assert_keeps(
        &outcome.json(),
        &Results { folder: desk.path("results") }.read("summary.json"),
        "",
    );

    let read = |file: String| desk.read(&file);
    for table in ["trials", "comparison", "timeseries", "sites"] {
        let [old, new] = ["results", "new"].map(|folder| read(format!("{folder}/{table}.csv")));
        let columns = old.lines().next().unwrap().split(',').count();
        let starts: HashSet<Vec<_>> =
            new.lines().map(|row| row.split(',').take(columns).collect()).collect();
        let lost = old.lines().find(|row| !starts.contains(&row.split(',').collect::<Vec<_>>()));
        assert_eq!(lost, None, "{table}");
    }
    // These come from the histogram logs, the time series, and the sites, nodes and links.
    let charts = crate::files_in(&desk.path("new/charts"), "svg");
    for chart in ["latency-cdf", "over-time", "by-site", "by-cache", "link-load"] {
        let is_it =
            |path: &std::path::PathBuf| path.file_name().unwrap().to_str().unwrap().contains(chart);
        assert!(charts.iter().any(is_it), "no {chart} in {charts:?}");
    }
}

#[test]
fn the_experiment_still_asks_for_the_same_requests() {
    let desk = desk_with_fixtures();
    let plan = desk.cachebed(&["check", "experiment.yaml", "--json"]).exits(0).json();
    assert_eq!(["nodes", "links", "trials"].map(|count| plan.figure(count)), [8.0, 7.0, 4.0]);
    desk.cachebed(&["run", "experiment.yaml", "--runtime", "sim", "--out", "new"]).exits(0);
    let [old, new] = ["results", "new"].map(|folder| {
        let trials = Results { folder: desk.path(folder) }.trials();
        let identity =
            |trial: &Value| ["id", "seed", "params", "requests"].map(|key| trial[key].clone());
        trials.iter().map(identity).collect::<Vec<_>>()
    });
    assert_eq!(new, old);
}

#[test]
fn the_results_can_be_resumed_from_their_own_experiment_file() {
    let run =
        ["run", "results/experiment.yaml", "--runtime", "sim", "--out", "results", "--resume"];
    desk_with_fixtures()
        .cachebed(&[&run[..], &["--set", "repeats=3"]].concat())
        .exits(0)
        .complains("running 2 of 6 trials");
}
