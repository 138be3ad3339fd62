//! `--runtime docker`, and cachebed inside a container. The tests take turns, because they count
//! the engine's containers.

use std::os::unix::fs::MetadataExt;
use std::process::Command;

use cachebed_testkit::{
    Desk, Figures, Outcome, Running, assert_within, desk, eventually, repository,
};

const SOCKET: &str = "/var/run/docker.sock";
const DOCKER: [&str; 2] = ["--runtime", "docker"];
const SITES: &str = "\
nodes: { web: { role: origin }, core: { role: lan }, cache: { role: proxy, count: 2 }, user: { role: client, count: 2 } }
links: { far: { between: [web, core], delay: 25ms }, up: { between: [cache, core], delay: 1ms }, near: { between: [user, cache] } }
protocol: icp
workload: { kind: zipf, objects: 2000, size: 2KiB, rate: 200/s, warmup: 0.5s, duration: 2s }
";

#[track_caller]
fn docker(arguments: &[&str]) -> String {
    Outcome::from(Command::new("docker").args(arguments).output().unwrap()).exits(0).stdout
}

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

/// An image with only cachebed in it.
fn node_image(desk: &Desk) -> String {
    let running = start_long_run(desk);
    let image = docker(&["inspect", "-f", "{{.Config.Image}}", &containers_of(&running)[0]])
        .trim()
        .to_owned();
    running.process().interrupt();
    running.finish();
    image
}

#[test]
#[ignore = "needs Docker"]
fn containers_give_the_same_results_as_namespaces() {
    let desk = desk!(alone);
    // The link is long, so that the engine's own work cannot move the median by much.
    let far = SITES.replace("25ms", "200ms").replace("200/s, warmup: 0.5s", "60/s, warmup: 3s");
    let (netns, containers) = (desk.run(&far, &[]).trial(0), desk.run(&far, &DOCKER).trial(0));
    assert_eq!(
        (containers["runtime"].as_str(), containers.figure("errors")),
        (Some("docker"), 0.0)
    );
    assert_eq!(netns["requests"], containers["requests"]);
    assert_within(
        "the gap in hit ratio",
        netns.figure("hit_ratio") - containers.figure("hit_ratio"),
        -0.02..=0.02,
    );
    assert_within(
        "the ratio of medians",
        netns.figure("latency_ms.p50") / containers.figure("latency_ms.p50"),
        0.95..=1.05,
    );

    let images = || docker(&["images", "--no-trunc", "-q", "cachebed-node"]);
    let before = images();
    let events =
        "events=[{at: 0.6s, node: cache1, action: kill}, {at: 1s, node: cache1, action: start}]";
    let faulty = desk
        .run(SITES, &[&DOCKER[..], &["--set", events, "--set", "workload.duration=4s"]].concat());
    assert!(
        faulty.trial(0).figure("errors") > 0.0
            && faulty.trial_file(0, "timeseries.json").figure("points.3.errors") == 0.0
    );
    assert_eq!(images(), before, "the image is reused");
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
    let image = docker(&["inspect", "-f", "{{.Config.Image}}", &containers_of(&running)[0]]);
    let create = |labels: &[&str]| {
        docker(&[&["create", "--network", "none"], labels, &[image.trim(), "/cachebed"]].concat())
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
#[ignore = "needs Docker, and a static busybox"]
fn a_host_runs_an_image_in_a_live_lab() {
    const IMAGE: &str = "cachebed-test-busybox";
    let desk = desk!(alone);
    std::fs::create_dir(desk.path("image")).unwrap();
    std::fs::copy("/bin/busybox", desk.path("image/busybox")).unwrap();
    desk.write(
        "image/Dockerfile",
        "FROM scratch\nCOPY busybox /bin/\nRUN [\"/bin/busybox\", \"--install\", \"/bin\"]\n",
    );
    docker(&[
        "build",
        "-q",
        "--network",
        "none",
        "-t",
        IMAGE,
        desk.path("image").to_str().unwrap(),
    ]);
    let experiment = format!(
        "nodes:\n  desk: {{ role: host, image: {IMAGE}, command: [sleep, 600] }}\n  cache: {{ role: proxy }}\n  \
         web: {{ role: host, image: {IMAGE}, acts_as: origin, command: [httpd, -fvv, -h, '{{{{ dir }}}}'], files: {{ page: 'from {{{{ name }}}}' }} }}\n\
         links: {{ near: {{ between: [desk, cache] }}, far: {{ between: [cache, web], delay: 5ms }} }}"
    );
    let lab = desk.up(&experiment, &DOCKER);
    let fetch = || {
        lab.exec("desk", &["sh", "-c", "http_proxy=http://cache:3128 wget -qO- http://web/page"])
            .exits(0)
            .stdout
    };
    assert_eq!(fetch(), "from web");
    assert!(lab.status()["nodes"].named("web")["log_tail"].as_str().unwrap().contains("/page"));
    lab.tell("node", &["web", "restart"]).exits(0);
    assert_eq!(fetch(), "from web");
    drop(lab);
    docker(&["rmi", IMAGE]);
    desk.cachebed(&["up", "lab.yaml", "--runtime", "docker"])
        .exits(3)
        .complains("is not in the engine");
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
