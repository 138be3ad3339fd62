//! The time that `affinity` takes to cluster 2,000 profiles, on one thread.

/// The partitioning is private to its protocol, and needs nothing else of the crate.
#[path = "../src/protocols/affinity"]
#[allow(dead_code)]
mod affinity {
    pub mod partition;
    pub mod planted;
}

use std::time::Instant;

use affinity::partition::{Bounds, Cluster, partition};
use affinity::planted::{communities, profiles, recovered};

const BOUNDS: Bounds = Bounds { least: 50, most: 70 };
/// The requests of a proxy in the ClarkNet trace, as Yang, Wang and Muntz divide it.
const DRAWS: usize = 1650;

fn main() {
    println!(
        "case                 pages a profile  seconds  groups  communities found  seats a proxy"
    );
    let mut planted = communities(&[[55, 70], [60, 65]].repeat(8).concat(), 1);
    let first = measure("32 communities", &planted, &[]);
    planted[..100].rotate_left(1);
    measure("again, 100 changed", &planted, &first);
    measure("no communities", &[0; 2000], &[]);
}

fn measure(name: &str, planted: &[usize], previous: &[Cluster]) -> Vec<Cluster> {
    let profiles = profiles(planted, DRAWS, 1);
    let began = Instant::now();
    let clusters = partition(&profiles, BOUNDS, previous);
    let seconds = began.elapsed().as_secs_f64();
    let seats: usize = clusters.iter().map(|cluster| cluster.members().count()).sum();
    println!(
        "{name:20} {:15} {seconds:8.1} {:7} {:18} {:14.2}",
        profiles.iter().map(Vec::len).sum::<usize>() / profiles.len(),
        clusters.len(),
        recovered(planted, &clusters),
        seats as f64 / profiles.len() as f64,
    );
    clusters
}
