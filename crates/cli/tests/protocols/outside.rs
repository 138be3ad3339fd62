//! The protocol in `examples/announce`, which knows only the library's public items.

use std::process::Command;

use cachebed_testkit::{Desk, Figures, Outcome, repository};
use serde_json::Value;

use crate::CAMPUS;

fn cargo(arguments: &[&str]) -> Command {
    let mut cargo = Command::new(env!("CARGO"));
    cargo.args(arguments).arg("--offline").current_dir(repository(""));
    // What cargo tells a test of its package would look like a change to ring's build script.
    let is_of_package = |name: &str| {
        ["CARGO_MANIFEST_", "CARGO_PKG_", "OUT_DIR"].iter().any(|start| name.starts_with(start))
    };
    for (name, _) in std::env::vars_os() {
        if name.to_str().is_some_and(is_of_package) {
            cargo.env_remove(name);
        }
    }
    cargo
}

/// `cargo test --workspace` has built it already, as an example.
#[test]
fn an_outside_protocol_runs_in_namespaces_and_in_virtual_time() {
    let mut build =
        cargo(&["build", "--workspace", "--example", "announce", "--message-format=json"]);
    let built = Outcome::from(build.output().unwrap()).exits(0);
    let mut messages =
        built.stdout.lines().map(|line| serde_json::from_str::<Value>(line).unwrap());
    let binary = messages.rfind(|message| message["target"]["name"] == "announce").unwrap();
    let desk = Desk::new(binary["executable"].as_str().unwrap(), false);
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
