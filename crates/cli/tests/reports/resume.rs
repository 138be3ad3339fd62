//! `run --resume`.

use std::fs;

use cachebed_testkit::{Running, desk, eventually};

use crate::{ENDLESS, SWEEP, edit_json, measured, results, simulate, simulation, snapshot};

#[test]
fn only_missing_and_unfinished_trials_run_again() {
    let desk = desk!();
    simulate(&desk, "r", &[]).exits(0);
    let (whole, kept) = (measured(&desk, "r"), snapshot(&desk.path("r/trials/001-icp-r2")));
    fs::remove_dir_all(desk.path("r/trials/000-standalone-r0")).unwrap();
    edit_json(&desk, "r/trials/001-icp-r0/trial.json", |t| t["status"] = "failed".into());
    edit_json(&desk, "r/trials/001-icp-r1/trial.json", |t| t["status"] = "interrupted".into());
    desk.write("r/trials/000-standalone-r1/trial.json", "{ \"id\": \"000-sta");
    desk.write("r/summary.json", "");
    simulate(&desk, "r", &["--resume"]).exits(0).complains("running 4 of 6 trials");
    assert_eq!(measured(&desk, "r"), whole);
    assert_eq!(snapshot(&desk.path("r/trials/001-icp-r2")), kept);
    let before = snapshot(&desk.path("r"));
    simulate(&desk, "r", &["--resume"]).exits(0).complains("running 0 of 6 trials");
    assert!(snapshot(&desk.path("r")) == before);
}

#[test]
fn a_killed_run_ends_like_one_that_was_not() {
    let desk = desk!();
    let flags = ["--set", "repeats=12", "--resume"];
    simulate(&desk, "whole", &flags).exits(0);
    let running = Running::start(desk.command(&simulation("r", &flags)), desk.path("r"));
    eventually("a stored trial", || desk.path("r/summary.json").exists().then_some(()));
    drop(running);
    desk.cachebed(&["report", "r"]).exits(0);
    simulate(&desk, "r", &flags).exits(0);
    assert_eq!(measured(&desk, "r"), measured(&desk, "whole"));
    assert_eq!(fs::read_dir(desk.path("r/trials")).unwrap().count(), 24);
}

#[test]
fn a_crash_in_the_middle_of_replacing_a_trial_is_mended() {
    let desk = desk!();
    simulate(&desk, "r", &[]).exits(0);
    let before = snapshot(&desk.path("r/trials"));
    let trial = desk.path("r/trials/001-icp-r0");
    fs::rename(&trial, trial.with_file_name(".001-icp-r0.previous")).unwrap();
    fs::create_dir(trial.with_file_name(".001-icp-r0.partial")).unwrap();
    desk.write("r/trials/.001-icp-r0.partial/trial.json", "{");
    simulate(&desk, "r", &["--resume"]).exits(0).complains("running 0 of 6");
    assert!(snapshot(&desk.path("r/trials")) == before);
}

#[test]
fn another_experiment_is_refused_and_nothing_changes() {
    let desk = desk!();
    simulate(&desk, "r", &[]).exits(0);
    let before = snapshot(&desk.path("r"));
    for (change, cause) in [
        ("workload.rate=60/s", "`workload.rate` was 50/s, and is now 60/s"),
        ("seed=7", "`seed` was not set, and is now 7"),
        ("sweep.protocol=[icp, standalone]", "`sweep.protocol` was"),
        ("name=other", "the name was pair"),
        ("repeats=2", "`repeats` was higher"),
    ] {
        let refusal = simulate(&desk, "r", &["--resume", "--set", change]).exits(2);
        refusal.complains("different experiment").complains(cause);
    }
    let on_netns = ["run", "sweep.yaml", "--out", "r", "--resume"];
    desk.cachebed(&on_netns).exits(2).complains("the runtime was sim, and is now netns");
    simulate(&desk, "r", &[]).exits(2).complains("add --resume");
    assert!(snapshot(&desk.path("r")) == before);

    fs::create_dir(desk.path("thesis")).unwrap();
    desk.write("thesis/experiment.yaml", "mine");
    simulate(&desk, "thesis", &["--resume"]).exits(2).complains("not a results folder");
    assert_eq!(desk.read("thesis/experiment.yaml"), "mine");
}

#[test]
fn repeats_can_be_added_and_expect_lines_changed() {
    let desk = desk!();
    desk.write("sweep.yaml", SWEEP);
    let run =
        |flags: &[&str]| desk.cachebed(&[&["run", "sweep.yaml", "--runtime=sim"], flags].concat());
    run(&["--set", "repeats=1", "--set", "seed=5"]).exits(0);
    run(&["--set", "repeats=1"]).exits(0);
    run(&["--resume", "--set", "expect=[hit_ratio > 1]"])
        .exits(1)
        .complains("running 4 of 6 trials in results/pair-2")
        .complains("expect failed in trial 000-standalone-r0");
    assert_eq!(results(&desk, "results/pair-2").trials().len(), 6);
}

#[test]
fn a_folder_has_one_run_at_a_time_and_an_interruption_replaces_nothing() {
    let desk = desk!();
    desk.write("sweep.yaml", SWEEP);
    let flags = ["--set", ENDLESS, "--set", "repeats=1", "--set", "protocol=icp", "--resume"];
    let interrupt_a_run = || {
        let _ = fs::remove_file(desk.path("r/experiment.yaml"));
        let running = Running::start(desk.command(&simulation("r", &flags)), desk.path("r"));
        eventually("the claim", || desk.path("r/experiment.yaml").exists().then_some(()));
        simulate(&desk, "r", &flags).exits(2).complains("in use by another run");
        running.process().interrupt();
        running.finish().0.exits(130).complains("--resume");
        snapshot(&desk.path("r/trials"))
    };
    let first = interrupt_a_run();
    assert_eq!(results(&desk, "r").trial(0)["status"], "interrupted");
    assert!(interrupt_a_run() == first);
}
