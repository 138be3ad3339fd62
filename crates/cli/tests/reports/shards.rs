//! `run --shard`, and `report` on several folders.

use cachebed_testkit::{assert_holds, desk};

use crate::{edit_json, measured, results, rows, simulate, snapshot};

#[test]
fn shards_add_up_to_the_whole_sweep() {
    let desk = desk!();
    simulate(&desk, "whole", &[]).exits(0);
    for (folder, shard) in [("a", "1/3"), ("b", "2/3"), ("c", "3/3")] {
        simulate(&desk, folder, &["--shard", shard]).exits(0);
    }
    let ids: Vec<_> = results(&desk, "b").trials().iter().map(|t| t["id"].clone()).collect();
    assert_eq!(ids, ["000-standalone-r1", "001-icp-r1"]);
    let inputs = || ["a", "b", "c"].map(|folder| snapshot(&desk.path(folder)));
    let before = inputs();
    let merging = desk.cachebed(&["report", "c", "a", "b"]).exits(0);
    assert_eq!(merging.stderr, "");
    let merged = "results/pair-merged-1";
    assert_holds(&merging.stdout, &[&format!("{merged}/report.html")]);
    assert_eq!(measured(&desk, merged), measured(&desk, "whole"));
    for file in ["comparison.csv", "timeseries.csv", "report.html"] {
        assert!(desk.read(&format!("{merged}/{file}")) == desk.read(&format!("whole/{file}")));
    }
    assert!(inputs() == before);
    simulate(&desk, merged, &["--resume"]).exits(0).complains("running 0 of 6");
}

#[test]
fn a_merge_tells_what_is_missing_and_can_be_added_to() {
    let desk = desk!();
    for (folder, shard) in [("a", "1/3"), ("b", "2/3"), ("c", "3/3")] {
        simulate(&desk, folder, &["--shard", shard]).exits(0);
    }
    let missing = "missing: 2 of 6 planned trials, starting with 000-standalone-r1";
    desk.cachebed(&["report", "a", "c", "--out", "m"]).exits(0).complains(missing);
    assert_holds(&desk.read("m/report.html"), &[missing]);
    assert_eq!(desk.cachebed(&["report", "a", "b", "--out", "m"]).exits(0).stderr, "");
    assert_eq!(results(&desk, "m").trials().len(), 6);
}

#[test]
fn a_trial_given_twice_counts_once_and_a_complete_attempt_wins() {
    let desk = desk!();
    simulate(&desk, "a", &["--shard", "1/2"]).exits(0);
    simulate(&desk, "b", &[]).exits(0);
    edit_json(&desk, "a/summary.json", |all| all["trials"][0]["status"] = "failed".into());
    edit_json(&desk, "a/trials/000-standalone-r0/trial.json", |t| t["status"] = "failed".into());
    let merging = desk.cachebed(&["report", "a", "b", "--out", "m", "--json"]).exits(0);
    assert_eq!(merging.json(), results(&desk, "m").read("summary.json"));
    merging.complains("given twice: 3 trials of b");
    assert_eq!(measured(&desk, "m"), measured(&desk, "b"));
}

#[test]
fn different_experiments_are_compared_and_never_pooled() {
    let desk = desk!();
    simulate(&desk, "near", &["--set", "protocol=icp"]).exits(0);
    simulate(&desk, "far", &["--set", "protocol=icp", "--set", "links.backbone.delay=90ms"])
        .exits(0);
    let comparing = desk.cachebed(&["report", "near", "far", "--out", "m"]).exits(0);
    comparing.complains("`links.backbone.delay` was 40ms, and is now 90ms");
    let far = &rows(&desk, "m/comparison.csv", &[("metric", "latency_ms.mean")])[1];
    assert_eq!([&far["results"], &far["pairs"], &far["finding"]], ["far: icp", "3", "higher"]);
    let before = snapshot(&desk.path("far"));
    desk.cachebed(&["report", "near", "--out", "far"]).exits(2).complains("different experiment");
    assert!(snapshot(&desk.path("far")) == before);
}

#[test]
fn a_shard_must_exist_but_may_be_empty() {
    let desk = desk!();
    for shard in ["0/2", "3/2", "1/0", "2", "a/b", "1/2/3"] {
        simulate(&desk, "r", &["--shard", shard]).exits(2).complains("K from 1 to N");
    }
    simulate(&desk, "r", &["--shard", "9/9"]).exits(0).complains("running 0 of 6");
    assert!(results(&desk, "r").trials().is_empty());
    desk.cachebed(&["report", "r"]).exits(0).complains("missing: 6 of 6");
}
