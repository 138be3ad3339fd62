//! Profiles with communities planted in them, for the tests and the benchmark.

use cachebed_units::mix;

use super::partition::{Cluster, Page};

/// Each reader's community, of these sizes, in a shuffled order.
pub fn communities(sizes: &[usize], seed: u64) -> Vec<usize> {
    let members = sizes.iter().enumerate().flat_map(|(community, size)| vec![community; *size]);
    let mut members: Vec<(u64, usize)> = (mix(seed)..).map(mix).zip(members).collect();
    members.sort_unstable();
    members.into_iter().map(|(_, community)| community).collect()
}

/// Of each reader's `draws`, half are from its community's pages, 40% from pages common to all,
/// and 10% from any community's. Within each, popularity is skewed.
pub fn profiles(community_of: &[usize], draws: usize, seed: u64) -> Vec<Vec<Page>> {
    let (shelf, shelves) = (4 * draws, community_of.iter().max().map_or(0, |last| last + 1));
    let mut state = mix(!seed);
    let mut below = |limit: usize| {
        state = mix(state);
        (state % limit as u64) as usize
    };
    let profile = |community: &usize| {
        let draw = |_| {
            let number = match below(10) {
                0..5 => *community,
                5..9 => shelves,
                _ => below(shelves),
            };
            number * shelf + below(shelf) * below(shelf) / shelf
        };
        let mut pages: Vec<Page> = (0..draws).map(draw).collect();
        pages.sort_unstable();
        pages.dedup();
        pages
    };
    community_of.iter().map(profile).collect()
}

/// How many clusters have one whole community for their residents, and no one else.
pub fn recovered(community_of: &[usize], clusters: &[Cluster]) -> usize {
    let is_community = |cluster: &&Cluster| {
        let community = cluster.residents.first().map(|reader| community_of[*reader]);
        let members = (0..community_of.len()).filter(|r| Some(community_of[*r]) == community);
        community.is_some() && members.eq(cluster.residents.iter().copied())
    };
    clusters.iter().filter(is_community).count()
}
