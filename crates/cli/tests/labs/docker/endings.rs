//! What a run leaves in the engine.

use std::process::Command;

use cachebed_testkit::{Desk, Outcome, Running, desk, eventually};

use super::{DOCKER, SITES, docker, node_image};

/// The names of the containers of the run that `running` is.
fn containers_of(running: &Running) -> Vec<String> {
    let listed = docker(&[
        "ps",
        "-a",
        "--filter",
        "label=cachebed.lab",
        "--format",
        "{{.Names}} {{.Label \"cachebed.owner\"}}",
    ]);
    let own = listed.lines().filter(|line| line.contains(&format!("/{}/", running.process().0)));
    own.map(|line| line.split(' ').next().unwrap().to_owned()).collect()
}

/// Starts a long run, and waits until its last node runs in its container.
fn start_long_run(desk: &Desk) -> Running {
    let running = desk.start(SITES, &[&DOCKER[..], &["--set", "workload.duration=5min"]].concat());
    let last = eventually("the containers", || {
        containers_of(&running).into_iter().find(|name| name.ends_with("user2"))
    });
    let top =
        || Outcome::from(Command::new("docker").args(["top", &last]).output().unwrap()).stdout;
    eventually("the nodes", || top().contains("__node").then_some(()));
    running
}

#[test]
#[ignore = "needs Docker"]
fn containers_go_away_however_the_run_ends() {
    let desk = desk!(alone);
    for is_killed in [false, true] {
        let running = start_long_run(&desk);
        let names = containers_of(&running);
        assert_eq!(names.len(), 6, "the keeper, and a container for each process");
        let are_gone = || {
            !docker(&["ps", "-a", "--format", "{{.Names}}"])
                .lines()
                .any(|name| names.iter().any(|own| own == name))
        };
        if is_killed {
            running.process().kill();
            eventually("the containers to go", || are_gone().then_some(()));
        } else {
            running.process().interrupt();
            running.finish().0.exits(130);
            assert!(are_gone());
        }
    }
}

#[test]
#[ignore = "needs Docker"]
fn clean_removes_strays_and_nothing_else() {
    let desk = desk!(alone);
    let running = start_long_run(&desk);
    let image = node_image(&desk);
    let create = |labels: &[&str]| {
        docker(&[&["create", "--network", "none"], labels, &[image.as_str(), "/cachebed"]].concat())
            .trim()
            .to_owned()
    };
    // What a run leaves if it is killed between creating a container and starting it.
    let (stray, foreign) =
        (create(&["--label", "cachebed.lab=dead", "--label", "cachebed.node=web"]), create(&[]));
    desk.cachebed(&["clean"]).exits(0);
    let left = docker(&["ps", "-aq", "--no-trunc"]);
    docker(&["rm", &foreign]);
    assert!(!left.contains(&stray) && left.contains(&foreign));
    assert_eq!(containers_of(&running).len(), 6);
    running.process().interrupt();
    running.finish().0.exits(130);
}
