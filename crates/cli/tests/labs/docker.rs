//! `--runtime docker`, and cachebed inside a container. The tests take turns, because they count
//! the engine's containers.

mod access;
mod endings;
mod nodes;

use std::process::Command;

use cachebed_testkit::{Desk, Outcome};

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

/// An image with only cachebed in it.
fn node_image(desk: &Desk) -> String {
    desk.cachebed(&["image"]).exits(0).stdout.trim().to_owned()
}
