//! Bad input, and `check`.

use cachebed_testkit::{Figures, desk};

use crate::{CHAIN, SITES};

#[test]
fn check_counts_the_plan() {
    let desk = desk!();
    desk.write("lab.yaml", format!("{SITES}repeats: 3\nsweep: {{ protocol: [standalone, icp] }}"));
    let plan = desk.cachebed(&["check", "lab.yaml", "--json"]).exits(0).json();
    assert_eq!(["nodes", "links", "trials"].map(|count| plan.figure(count)), [8.0, 7.0, 6.0]);
    desk.write("one.yaml", CHAIN);
    let text = desk.cachebed(&["check", "one.yaml"]).exits(0).stdout;
    assert_eq!(text.lines().next(), Some("one: 3 nodes, 2 links, 1 trial, 1 s of workload"));
    assert!(
        desk.cachebed(&["check", "lab.yaml", "--dot"])
            .exits(0)
            .stdout
            .contains("\"web\" -- \"core\"")
    );
}

#[test]
fn bad_input_exits_2_before_anything_starts() {
    let desk = desk!();
    let (no_workload, _) = CHAIN.split_once("workload").unwrap();
    for (text, complaint) in [
        (CHAIN.replace("10ms", "10"), "lab.yaml:7: links.far.delay: `10` has no unit"),
        (
            CHAIN.replace("[cache, web]", "[cache, user]"),
            "lab.yaml:2: nodes.user: client `user` cannot reach origin `web`",
        ),
        (
            format!("{CHAIN}protocol: ipc"),
            "lab.yaml:9: protocol: unknown protocol `ipc`; did you mean `icp`?",
        ),
        (
            format!("{CHAIN}protocol: {{ name: icp, timeot: 1s }}"),
            "protocol.timeot: unknown key `timeot`; did you mean `timeout`?",
        ),
        (
            format!("{CHAIN}expect: [erors == 0]"),
            "lab.yaml:9: expect[0]: unknown figure `erors`; did you mean `errors`?",
        ),
        (format!("{no_workload}workload: {{ kind: trace, file: gone.log }}"), "gone.log"),
        (no_workload.to_owned(), "`workload` is missing"),
        (CHAIN.replace("role: proxy", "role: host, image: squid"), "needs --runtime docker"),
    ] {
        desk.write("lab.yaml", text);
        let outcome = desk.cachebed(&["run", "lab.yaml", "--json"]).exits(2).complains(complaint);
        assert!(outcome.stdout.is_empty() && !desk.path("results").exists());
    }
    desk.cachebed(&["check", "missing.yaml"]).exits(2).complains("missing.yaml");
}

#[test]
fn existing_results_are_never_overwritten() {
    let desk = desk!();
    let folder = desk.run(CHAIN, &[]).folder;
    let before = std::fs::read(folder.join("summary.json")).unwrap();
    desk.cachebed(&["run", "run1.yaml", "--out", folder.to_str().unwrap()])
        .exits(2)
        .complains("already exists");
    assert_eq!(std::fs::read(folder.join("summary.json")).unwrap(), before);
}
