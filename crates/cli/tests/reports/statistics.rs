//! Comparisons of figures whose statistics are known.

use cachebed_testkit::{assert_holds, assert_within, desk};

use crate::{edit_json, invent, rows, simulate};

/// Student's sleep data: ten paired values, here moved up by 10. The paired t-test gives a
/// difference of 1.58 with a 95% interval from 0.7001142 to 2.4598858.
const FIRST_DRUG: [f64; 10] = [10.7, 8.4, 9.8, 8.8, 9.9, 13.4, 13.7, 10.8, 10.0, 12.0];
const SECOND_DRUG: [f64; 10] = [11.9, 10.8, 11.1, 10.1, 9.9, 14.4, 15.5, 11.6, 14.6, 13.4];

const MEAN: (&str, &str) = ("metric", "latency_ms.mean");

#[test]
fn intervals_are_those_of_the_paired_t_test() {
    let desk = desk!();
    invent(&desk, "r", &[("first", &FIRST_DRUG), ("second", &SECOND_DRUG)]);
    let told = desk.cachebed(&["report", "r"]).exits(0).stdout;
    let row = &rows(&desk, "r/comparison.csv", &[MEAN, ("protocol", "second")])[0];
    for (column, known) in [
        ("mean", 12.33),
        ("ci95_low", 10.897_677),
        ("ci95_high", 13.762_323),
        ("difference", 1.58),
        ("difference_ci95_low", 0.700_114),
        ("difference_ci95_high", 2.459_886),
        ("difference_percent", 14.697_674),
    ] {
        assert_within(column, row[column].parse().unwrap(), known - 1e-5..=known + 1e-5);
    }
    assert_eq!([&row["baseline"], &row["pairs"], &row["finding"]], ["first", "10", "higher"]);
    assert_holds(&told, &["12.3 ± 1.4", "first has the lowest mean latency", "1.58 ± 0.88 ms"]);
}

#[test]
fn a_difference_within_the_noise_is_called_so() {
    let desk = desk!();
    invent(&desk, "r", &[("old", &[10.0, 12.0, 11.0]), ("new", &[11.0, 9.0, 10.0])]);
    let told = desk.cachebed(&["report", "r"]).exits(0).stdout;
    let sentence = "There is no clear winner. new has the lowest mean latency, 10.0 ± 2.5 ms. \
        That is within the noise of old, the baseline";
    assert_holds(&told, &[sentence]);
    assert_holds(&desk.read("r/report.html"), &[sentence]);
    let row = &rows(&desk, "r/comparison.csv", &[MEAN, ("protocol", "new")])[0];
    assert_eq!(row["finding"], "within the noise");
}

#[test]
fn one_repeat_has_no_interval() {
    let desk = desk!();
    invent(&desk, "r", &[("old", &[10.0]), ("new", &[5.0])]);
    let told = desk.cachebed(&["report", "r"]).exits(0).stdout;
    assert_holds(&told, &["One repeat gives no intervals"]);
    assert!(!told.contains('±'), "{told}");
    assert!(!desk.read("r/report.html").contains("class=\"interval\""));
    let row = &rows(&desk, "r/comparison.csv", &[MEAN, ("protocol", "new")])[0];
    assert_eq!([&row["ci95_low"], &row["difference"], &row["difference_ci95_low"]], ["", "-5", ""]);
}

#[test]
fn an_unfinished_trial_is_in_no_figure_and_breaks_only_its_own_pair() {
    let desk = desk!();
    invent(&desk, "r", &[("old", &[900.0, 20.0, 30.0]), ("new", &[9.0, 19.0, 29.0])]);
    edit_json(&desk, "r/summary.json", |all| all["trials"][0]["status"] = "failed".into());
    let told = desk.cachebed(&["report", "r"]).exits(0).stdout;
    assert_holds(&told, &["1 of 3 failed", "leave out 1 trial that did not finish"]);
    let [old, new] = &rows(&desk, "r/comparison.csv", &[MEAN])[..] else { panic!() };
    assert_eq!([&old["mean"], &new["pairs"], &new["difference"]], ["25", "2", "-1"]);
}

#[test]
fn a_degraded_baseline_taints_the_differences_from_it() {
    let desk = desk!();
    invent(&desk, "r", &[("old", &[20.0, 21.0]), ("new", &[10.0, 11.0])]);
    edit_json(&desk, "r/summary.json", |all| {
        all["trials"][1]["fidelity"] =
            serde_json::json!({"verdict": "degraded", "reasons": ["late"]})
    });
    let told = desk.cachebed(&["report", "r"]).exits(0).stdout;
    assert_holds(&told, &["1 of 2 degraded", "-49 ± 0%†", "below old†", "† marks"]);
    assert_holds(&desk.read("r/charts/mean-latency.svg"), &["old†", "rests on a degraded trial"]);
    assert_holds(&desk.read("r/report.html"), &["<div>late</div>"]);
    let [old, new] = &rows(&desk, "r/comparison.csv", &[MEAN])[..] else { panic!() };
    assert_eq!([&old["degraded_trials"], &new["baseline_degraded_trials"]], ["1", "1"]);
    assert_eq!(rows(&desk, "r/trials.csv", &[MEAN, ("verdict", "degraded")]).len(), 1);
}

#[test]
fn the_baseline_and_the_deciding_metric_can_be_chosen() {
    let desk = desk!();
    simulate(&desk, "r", &["--set", "sweep.links.backbone.delay=[10ms, 40ms]"]).exits(0);
    let baselines = |protocol, delay| {
        let wanted = [MEAN, ("protocol", protocol), ("links.backbone.delay", delay)];
        rows(&desk, "r/comparison.csv", &wanted)[0]["baseline"].clone()
    };
    assert_eq!(baselines("icp", "40ms"), "standalone");
    let told =
        desk.cachebed(&["report", "r", "--baseline", "icp", "--metric", "hit_ratio"]).exits(0);
    assert_holds(
        &told.stdout,
        &["With links.backbone.delay = 40ms: icp has the highest hit ratio"],
    );
    assert_eq!(baselines("standalone", "10ms"), "icp");
    desk.cachebed(&["report", "r", "--baseline", "links.backbone.delay=40ms"]).exits(0);
    assert_eq!(baselines("icp", "10ms"), "40ms");
    desk.cachebed(&["report", "r", "--baseline", "ipc"]).exits(2).complains("protocol=icp");
    desk.cachebed(&["report", "r", "--metric", "speed"]).exits(2).complains("latency_ms.p99");
}
