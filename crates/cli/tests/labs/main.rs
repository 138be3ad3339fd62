//! Live labs, outside programs and Docker, through the real binary.

mod commands;
mod docker;
mod peers;
mod programs;
mod swarm;

/// A shell on `desk` can reach the origin directly or through the cache.
const WEB: &str = "\
nodes: { desk: { role: host }, cache: { role: proxy }, web: { role: origin } }
links: { near: { between: [desk, cache] }, far: { between: [cache, web], delay: 5ms } }
";
