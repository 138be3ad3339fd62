//! `trace stats` and `trace convert`.

use cachebed_testkit::{Figures, assert_within, desk, public_data, repository};
use serde_json::Value;

fn counts(stats: &Value) -> [f64; 5] {
    ["lines", "malformed", "requests", "objects", "clients"].map(|name| stats.figure(name))
}

fn sample_log() -> String {
    std::fs::read_to_string(repository("topologies/data/access.log")).unwrap()
}

#[test]
fn stats_account_for_every_line_and_warn_of_the_malformed() {
    let desk = desk!();
    desk.write("log", sample_log() + "cut o");
    let stats = desk
        .cachebed(&["trace", "stats", "log", "--json"])
        .exits(0)
        .complains("first line 26")
        .json();
    assert_eq!(stats["format"], "clf");
    assert_eq!(counts(&stats), [26.0, 1.0, 22.0, 7.0, 6.0]);
    assert_eq!(
        ["skipped.other_method", "skipped.other_status"].map(|name| stats.figure(name)),
        [1.0; 2]
    );
    let text = desk.cachebed(&["trace", "stats", "log"]).exits(0).stdout;
    assert!(
        text.lines().any(|line| line.starts_with("hit ceiling") && line.ends_with("0.6818")),
        "{text}"
    );
}

#[test]
fn a_converted_trace_reads_back_the_same_and_overwrites_nothing() {
    let desk = desk!();
    desk.write("log", sample_log());
    desk.cachebed(&["trace", "convert", "log", "--out", "log"])
        .exits(2)
        .complains("cannot create log");
    desk.cachebed(&["trace", "convert", "log", "--out", "csv"]).exits(0);
    let printed = desk.cachebed(&["trace", "convert", "log", "--out", "-"]).exits(0).stdout;
    assert_eq!(printed, desk.read("csv"));
    let [before, after] = ["log", "csv"]
        .map(|file| desk.cachebed(&["trace", "stats", file, "--json"]).exits(0).json());
    for figure in
        ["requests", "objects", "clients", "start_s", "duration_s", "sizes", "hit_ceiling"]
    {
        assert_eq!(before[figure], after[figure], "{figure}");
    }
}

#[test]
fn flags_settle_what_a_file_leaves_open() {
    let desk = desk!();
    desk.write("table", "when;what\n01/02/1970;/a\n");
    let convert = |flags: &str| {
        desk.cachebed(
            &format!("trace convert table {flags}").split_whitespace().collect::<Vec<_>>(),
        )
    };
    convert("").exits(2).complains("none of the columns `when`, `what`");
    convert("--field uri=what").exits(2).complains("did you mean `url`");
    convert("--field url=what --field time=when").exits(2).complains("day or the month first");
    let csv = convert("--field url=what --field time=when --dates month-first").exits(0).stdout;
    assert_eq!(csv, "time,client,url,size\n86400,,/a,\n");
}

#[test]
fn unusable_files_are_bad_input() {
    let desk = desk!();
    desk.write("noisy", sample_log() + &"noise\n".repeat(30));
    for (file, cause) in
        [("noisy", "mostly malformed"), ("absent", "cannot read absent"), (".", "cannot read .")]
    {
        assert_eq!(
            desk.cachebed(&["trace", "stats", file, "--json"]).exits(2).complains(cause).stdout,
            ""
        );
    }
}

#[test]
#[ignore = "needs the public traces in the folder named by CACHEBED_DATA"]
fn the_nasa_log_has_its_known_figures() {
    let log = public_data("traces/nasa-aug95-20k.log");
    let stats =
        desk!().cachebed(&["trace", "stats", log.to_str().unwrap(), "--json"]).exits(0).json();
    assert_eq!(counts(&stats), [20_000.0, 0.0, 19_520.0, 1_518.0, 1_637.0]);
    assert_within("the hit ceiling", stats.figure("hit_ceiling"), 0.92155..=0.92165);
}
