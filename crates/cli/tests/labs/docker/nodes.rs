//! Nodes as containers.

use cachebed_testkit::{Figures, assert_within, desk};

use super::{DOCKER, SITES, docker};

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
