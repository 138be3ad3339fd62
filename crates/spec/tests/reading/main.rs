//! From an experiment's text to its plans.

mod errors;
mod events;
mod expect;
mod graph;
mod network;
mod sweeps;

use std::path::Path;
use std::sync::Arc;

use cachebed_link::Shape;
use cachebed_spec::{Experiment, Network, Role};
use cachebed_units::NodeId;

const SITES: &str = "\
nodes:
  web:   { role: origin, service_time: 5ms }
  core:  { role: router }
  site:  { role: lan, count: 2 }
  cache: { role: proxy, count: 2, capacity: 64MiB }
  users: { role: client, count: 2 }
links:
  backbone: { between: [web, core], delay: 40ms, rate: 100Mbit }
  uplink:   { between: [site, core], delay: 5ms }
  caches:   { between: [cache, site] }
  access:   { between: [users, site] }
";

fn parse(text: &str, sets: &[&str]) -> Result<Experiment, String> {
    let sets: Vec<String> = sets.iter().map(ToString::to_string).collect();
    Experiment::parse(Path::new("lab.yaml"), text, &sets).map_err(|error| error.to_string())
}

fn network(text: &str, sets: &[&str]) -> Arc<Network> {
    parse(text, sets).unwrap().variants[0].plan.network.clone()
}

fn id(network: &Network, name: &str) -> NodeId {
    network.nodes_named(name).unwrap()[0]
}

fn role<'a>(network: &'a Network, name: &str) -> &'a Role {
    &network.node(id(network, name)).role
}

fn shapes<'a>(network: &'a Network, name: &str) -> &'a [Shape; 2] {
    &network.link(network.links_named(name).unwrap()[0]).shapes
}
