//! `--runtime swarm`, on swarms that the tests make themselves.

mod machines;
mod split;
mod sweeps;

use cachebed_testkit::{Outcome, desk};

/// Two sites, between which a lab of two parts is cut.
const SITES: &str = "\
nodes: { web: { role: origin }, core: { role: lan }, cache: { role: proxy, count: 2 }, user: { role: client, count: 2 } }
links: { far: { between: [web, core], delay: 80ms }, up: { between: [cache, core], delay: 50ms }, near: { between: [user, cache] } }
protocol: icp
workload: { kind: zipf, objects: 2000, size: 4KiB, rate: 60/s, duration: 2s }
";

#[test]
fn what_no_swarm_could_run_is_refused_before_any_is_asked() {
    let desk = desk!();
    desk.write("lab.yaml", SITES);
    let host = "nodes: { desk: { role: host, command: [date] },";
    let wire = "links: { desk: { between: [desk, core] },";
    desk.write("host.yaml", SITES.replace("nodes: {", host).replace("links: {", wire));
    for (flags, complaint) in [
        ("run lab.yaml --split 2", "need --runtime swarm"),
        ("run lab.yaml --runtime swarm --split 0", "--split"),
        ("run lab.yaml --runtime swarm --split 3 --workers 2", "needs more than --workers 2"),
        ("run lab.yaml --runtime swarm --split 4", "cannot be split over 4 workers"),
        ("run lab.yaml --runtime swarm --constraint big", "write KEY==VALUE"),
        ("run host.yaml --runtime swarm", "give an --image"),
        ("up lab.yaml --runtime swarm", "use --runtime netns or docker"),
    ] {
        let mut command = desk.command(&Vec::from_iter(flags.split(' ')));
        command.env("DOCKER_HOST", format!("unix://{}", desk.path("none").display()));
        Outcome::from(command.output().unwrap()).exits(2).complains(complaint);
    }
}
