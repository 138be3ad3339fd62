//! `report` on folders that are damaged, foreign or from the future.

use std::fs;

use cachebed_testkit::{assert_holds, desk};

use crate::{edit_json, invent, rows, simulate, snapshot};

#[test]
fn what_is_no_results_folder_is_refused_and_left_alone() {
    let desk = desk!();
    fs::create_dir(desk.path("other")).unwrap();
    desk.write("file", "");
    for path in ["nowhere", "file", "other"] {
        desk.cachebed(&["report", path]).exits(2).complains("is not a results folder");
    }
    for summary in
        ["", "[]", "{\"format\": 1}", "{\"format\": 1, \"name\": \"x\", \"trials\": [{}]}"]
    {
        desk.write("other/summary.json", summary);
        desk.cachebed(&["report", "other"]).exits(2).complains("summary.json");
    }
    assert_eq!(snapshot(&desk.path("other")).len(), 1);
}

#[test]
fn a_newer_format_is_refused() {
    let desk = desk!();
    simulate(&desk, "r", &["--set", "repeats=1"]).exits(0);
    desk.write("r/summary.json", "{\"format\": 2, \"experiments\": []}");
    desk.cachebed(&["report", "r"]).exits(2).complains("format 2");
    edit_json(&desk, "r/run.json", |manifest| manifest["format"] = 2.into());
    simulate(&desk, "r", &["--resume"]).exits(2).complains("format 2");
}

#[test]
fn damaged_files_are_named_and_the_rest_is_reported() {
    let desk = desk!();
    simulate(&desk, "r", &[]).exits(0);
    let whole = desk.read("r/comparison.csv");
    desk.write("r/summary.json", "{\"format\": 1, \"na");
    desk.write("r/trials/001-icp-r0/latency.hlog", "0.0,1.0,2.0,SElTVA==\n");
    desk.write("r/trials/001-icp-r1/links.json", "[{");
    fs::remove_file(desk.path("r/trials/001-icp-r2/sites.json")).unwrap();
    let before = snapshot(&desk.path("r"));
    let outcome = desk.cachebed(&["report", "r", "--out", "paper/figures"]).exits(0);
    let damaged =
        ["summary.json cannot be read", "r0/latency.hlog is left", "r1/links.json is left"];
    assert_holds(&outcome.stderr, &damaged);
    assert_holds(&desk.read("paper/figures/report.html"), &damaged);
    assert!(desk.read("paper/figures/comparison.csv") == whole);
    assert!(snapshot(&desk.path("r")) == before);
}

#[test]
fn a_trials_id_cannot_lead_a_merge_out_of_its_folder() {
    let desk = desk!();
    invent(&desk, "a", &[("icp", &[1.0])]);
    invent(&desk, "b", &[("icp", &[1.0, 2.0])]);
    edit_json(&desk, "b/summary.json", |all| all["trials"][1]["id"] = "../../a".into());
    let before = snapshot(&desk.path("a"));
    desk.cachebed(&["report", "a", "b", "--out", "m"]).exits(0);
    assert!(snapshot(&desk.path("a")) == before);
    assert_eq!(rows(&desk, "m/trials.csv", &[("metric", "requests")]).len(), 2);
}

#[test]
fn a_new_report_replaces_its_own_charts_and_no_other_file() {
    let desk = desk!();
    invent(&desk, "r", &[("old", &[2.0]), ("new", &[1.0])]);
    desk.cachebed(&["report", "r"]).exits(0);
    desk.write("r/charts/mine.svg", "<svg/>");
    let has = |chart: &str| desk.path(&format!("r/charts/{chart}.svg")).exists();
    assert!(has("mean-latency-against-old"));
    desk.cachebed(&["report", "r", "--baseline", "new"]).exits(0);
    assert!(has("mean-latency-against-new") && has("mine") && !has("mean-latency-against-old"));
}
