//! cachebed as an ordinary user of the engine, and inside a container.

use std::os::unix::fs::MetadataExt;
use std::process::Command;

use cachebed_testkit::{Figures, Outcome, desk, repository};

use super::{DOCKER, SITES, docker, node_image};

const SOCKET: &str = "/var/run/docker.sock";

#[test]
#[ignore = "needs Docker, and root or the socket's group"]
fn the_socket_is_enough_for_a_user_and_for_a_container() {
    let desk = desk!(alone);
    let file = desk.write("lab.yaml", SITES.replace("duration: 2s", "duration: 0.5s"));
    let group = std::fs::metadata(SOCKET).unwrap().gid();
    let as_user = desk
        .unprivileged_command(&["run", "lab.yaml", "--runtime", "docker", "--json"], Some(group))
        .output()
        .unwrap();
    assert!(Outcome::from(as_user).exits(0).json().figure("trials.0.served.origin") > 0.0);

    let (socket, lab, image) =
        (format!("{SOCKET}:{SOCKET}"), format!("{}:/lab.yaml", file.display()), node_image(&desk));
    let container = [
        "run",
        "--rm",
        "--network",
        "none",
        "--cap-drop",
        "ALL",
        "-v",
        &socket,
        "-v",
        &lab,
        &image,
    ];
    let printed = docker(
        &[
            &container[..],
            &["/cachebed", "run", "/lab.yaml", "--json", "--out", "/tmp/out"],
            &DOCKER,
        ]
        .concat(),
    );
    assert!(
        serde_json::from_str::<serde_json::Value>(&printed)
            .unwrap()
            .figure("trials.0.served.origin")
            > 0.0
    );
}

#[test]
#[ignore = "needs Docker and docker-compose"]
fn compose_runs_an_experiment_in_one_container_and_leaves_its_results_outside() {
    let desk = desk!(alone);
    desk.write("lab.yaml", SITES);
    std::fs::create_dir(desk.path("context")).unwrap();
    let staged = Command::new(repository("docker/stage"))
        .arg(desk.binary())
        .arg(desk.path("context/root"))
        .output()
        .unwrap();
    Outcome::from(staged).exits(0);
    for file in ["Dockerfile", "compose.yaml"] {
        std::fs::copy(repository("docker").join(file), desk.path("context").join(file)).unwrap();
    }
    let compose = |arguments: &[&str]| {
        let mut command = Command::new("docker-compose");
        command
            .args(["-p", "cachebed-test", "-f"])
            .arg(desk.path("context/compose.yaml"))
            .args(arguments)
            .env("WORK", desk.path(""));
        Outcome::from(command.output().unwrap()).exits(0)
    };
    compose(&["build"]);
    compose(&["run", "--rm", "-T", "cachebed", "run", "lab.yaml", "--out", "out"]);
    compose(&["down", "--rmi", "local"]);
    let trial = cachebed_testkit::Results { folder: desk.path("out") }.trial(0);
    assert!(trial.figure("errors") == 0.0 && trial.figure("served.peer") > 0.0, "{trial}");
}
