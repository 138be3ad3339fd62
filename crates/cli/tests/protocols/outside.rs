//! The protocol in `examples/announce`, which knows only the library's public items.

use std::process::Command;

use cachebed_testkit::{Desk, Figures, Outcome, repository};
use serde_json::Value;

use crate::CAMPUS;

fn build(cargo: &mut Command) -> String {
    let built = Outcome::from(cargo.args(["--offline", "--message-format=json"]).output().unwrap())
        .exits(0);
    let mut messages =
        built.stdout.lines().map(|line| serde_json::from_str::<Value>(line).unwrap());
    let binary = messages.rfind(|message| message["target"]["name"] == "announce").unwrap();
    binary["executable"].as_str().unwrap().to_owned()
}

fn cargo_build() -> Command {
    let mut cargo = Command::new(env!("CARGO"));
    cargo.arg("build").current_dir(repository(""));
    cargo
}

fn check_announce(binary: &str) {
    let desk = Desk::new(binary, false);
    let listed = desk.cachebed(&["protocols", "announce", "--json"]).exits(0).json();
    assert_eq!(listed[0]["options"].named("memory")["default"], "1MiB");
    let experiment = format!("{CAMPUS}protocol: announce\nexpect: [counters.announcements > 0]");
    for runtime in ["netns", "sim"] {
        let trial = desk.run(&experiment, &["--runtime", runtime]).trial(0);
        assert_eq!(trial.figure("errors"), 0.0);
        assert!(trial.figure("served.peer") > 0.0, "{trial}");
        assert_eq!(trial.figure("control.messages"), 3.0 * trial.figure("counters.announcements"));
    }
}

/// `cargo test --workspace` has built it already.
#[test]
fn an_outside_protocol_runs_as_an_example() {
    check_announce(&build(cargo_build().args(["--workspace", "--example", "announce"])));
}

#[test]
#[ignore = "compiles all of cachebed again, which takes minutes"]
fn an_outside_protocol_runs_from_a_package_of_its_own() {
    std::fs::copy(repository("Cargo.lock"), repository("examples/announce/Cargo.lock")).unwrap();
    let target = std::path::Path::new(env!("CARGO_TARGET_TMPDIR")).parent().unwrap();
    let manifest = ["--manifest-path", "examples/announce/Cargo.toml"];
    check_announce(&build(cargo_build().args(manifest).arg("--target-dir").arg(target)));
}
