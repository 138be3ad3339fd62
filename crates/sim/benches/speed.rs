//! Simulated requests per second, on one thread. An argument picks the cases whose names hold it.

use std::error::Error;
use std::time::Instant;

use cachebed_protocols::Registry;
use cachebed_sim::Simulation;
use cachebed_spec::Experiment;
use cachebed_workload::Workload;

/// The quick start's network: three sites, and two 100 Mbit links on the way to the origin.
const SMALL: &str = "
nodes:
  web:   { role: origin, service_time: 2ms }
  core:  { role: router }
  site:  { role: lan, count: 3 }
  cache: { role: proxy, count: 3, capacity: 8MiB }
  users: { role: client, count: 3 }
links:
  backbone: { between: [web, core], delay: 40ms, rate: 100Mbit }
  uplink:   { between: [site, core], delay: 2ms, rate: 100Mbit }
  caches:   { between: [cache, site] }
  access:   { between: [users, site] }
workload: { kind: zipf, objects: 10000, alpha: 0.8, size: 8KiB, rate: 400/s, duration: 2500s }
";

/// 2,000 sites on a transit-stub graph. No cache fills, which is the worst case for memory.
const LARGE: &str = "
graph:
  kind: transit-stub
  transit_domains: 4
  transit_size: 5
  stubs_per_transit: 10
  stub_size: 10
  link: { rate: 1Gbit }
  sites: { at: stubs, link: { delay: 1ms } }
nodes: { web: { role: origin } }
links: { hosting: { between: [web, r1], delay: 2ms, rate: 1Gbit } }
workload: { kind: zipf, objects: 100000, alpha: 0.8, size: 8KiB, rate: 1000/s, duration: 3000s }
";

/// In rising order of memory, since the peak is that of the whole process.
const CASES: [(&str, &str, &[&str]); 6] = [
    ("small standalone, short", SMALL, &["workload.duration=625s"]),
    ("small standalone", SMALL, &[]),
    ("small standalone, long", SMALL, &["workload.duration=10000s"]),
    ("small icp", SMALL, &["protocol=icp", "workload.duration=625s"]),
    ("small 1MiB objects", SMALL, &["workload.size=1MiB", "workload.rate=2/s"]),
    ("large standalone", LARGE, &[]),
];

fn main() -> Result<(), Box<dyn Error>> {
    let wanted = std::env::args().skip(1).find(|argument| !argument.starts_with('-'));
    println!("case                     proxies  requests  hit ratio  seconds  requests/s  peak MB");
    for (name, text, changes) in CASES {
        if wanted.as_ref().is_none_or(|wanted| name.contains(wanted)) {
            measure(name, text, changes)?;
        }
    }
    Ok(())
}

/// The time runs from reading the file to having the summary.
fn measure(name: &str, text: &str, changes: &[&str]) -> Result<(), Box<dyn Error>> {
    let began = Instant::now();
    let changes: Vec<_> = changes.iter().map(ToString::to_string).collect();
    let plan = Experiment::parse("bench.yaml".as_ref(), text, &changes)?.variants.remove(0).plan;
    let workload = Workload::prepare(&plan)?;
    let mut simulation = Simulation::new(&plan, &Registry::built_in(), &workload, plan.seed)?;
    simulation.run()?;
    let summary = simulation.collector().summary();
    let seconds = began.elapsed().as_secs_f64();
    assert_eq!(summary.errors, 0, "failed requests are cheap, and would flatter the figure");
    println!(
        "{name:24} {:7} {:9} {:10.2} {seconds:8.1} {:11.0} {:8}",
        plan.network.select(|node| node.is_proxy()).len(),
        summary.requests,
        summary.hit_ratio,
        summary.requests as f64 / seconds,
        peak_kibibytes().ok_or("cannot read the peak memory")? * 1024 / 1_000_000,
    );
    Ok(())
}

fn peak_kibibytes() -> Option<u64> {
    let status = std::fs::read_to_string("/proc/self/status").ok()?;
    status.split_once("VmHWM:")?.1.split_whitespace().next()?.parse().ok()
}
