//! `cachebed run` and `check`, through the real binary and on real namespaces.

mod caching;
mod ci;
mod endings;
mod faults;
mod input;
mod networks;
mod size;
mod verdicts;

/// A client, a cache beside it, and an origin 10 ms away.
const CHAIN: &str = "\
nodes:
  user:  { role: client }
  cache: { role: proxy }
  web:   { role: origin }
links:
  near: { between: [user, cache] }
  far:  { between: [cache, web], delay: 10ms }
workload: { kind: zipf, objects: 100, size: 1KiB, rate: 200/s, duration: 1s }
";

/// Two sites of a client and a cache each.
const SITES: &str = "\
nodes:
  web:   { role: origin }
  core:  { role: router }
  site:  { role: lan, count: 2 }
  cache: { role: proxy, count: 2 }
  users: { role: client, count: 2 }
links:
  backbone: { between: [web, core], delay: 10ms }
  uplink:   { between: [site, core], delay: 1ms }
  caches:   { between: [cache, site] }
  access:   { between: [users, site] }
workload: { kind: zipf, objects: 300, size: 2KiB, rate: 200/s, duration: 2s }
";

/// `--set` flags for each of `settings`.
fn set<'a>(settings: &[&'a str]) -> Vec<&'a str> {
    settings.iter().flat_map(|setting| ["--set", setting]).collect()
}
