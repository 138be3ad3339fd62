use proptest::collection::{btree_set, vec};
use proptest::prelude::*;

use super::partition::{Bounds, Cluster, Page, partition, seat_price, unimproved};
use super::planted::{communities, profiles, recovered};
use crate::peering::repeatable;

const FIVE_TO_EIGHT: Bounds = Bounds { least: 5, most: 8 };

fn cost(profiles: &[Vec<Page>], clusters: &[Cluster]) -> usize {
    let price = seat_price(profiles);
    clusters.iter().map(|cluster| cluster.pages.len() + price * cluster.members().count()).sum()
}

fn holding(clusters: &[Cluster], page: Page) -> usize {
    clusters.iter().filter(|cluster| cluster.pages.contains(&page)).count()
}

#[test]
fn planted_communities_of_unequal_size_are_recovered_through_noise() {
    for seed in 0..5 {
        let planted = communities(&[10, 14, 11, 13, 10, 10, 14], seed);
        let clusters =
            partition(&profiles(&planted, 200, seed), Bounds { least: 10, most: 14 }, &[]);
        assert_eq!((clusters.len(), recovered(&planted, &clusters)), (7, 7), "seed {seed}");
    }
}

#[test]
fn a_page_is_replicated_only_if_its_readers_are_in_several_groups() {
    let profiles: Vec<_> = (0..18).map(|reader| vec![0, 1 + reader % 3, 4 + reader % 3]).collect();
    let clusters = partition(&profiles, Bounds { least: 6, most: 6 }, &[]);
    assert_eq!([0, 1, 2, 3, 4, 5, 6].map(|page| holding(&clusters, page)), [3, 1, 1, 1, 1, 1, 1]);
}

#[test]
fn a_second_interest_earns_a_second_seat_and_a_stray_page_a_replica() {
    let mut profiles: Vec<Vec<Page>> =
        (0..12).map(|reader| (0..40).map(|page| reader / 6 * 40 + page).collect()).collect();
    profiles[1].extend(40..60);
    profiles[2].push(79);
    let clusters = partition(&profiles, FIVE_TO_EIGHT, &[]);
    let guests: Vec<_> = clusters.iter().flat_map(|cluster| cluster.guests.clone()).collect();
    assert_eq!(guests, [1]);
    assert_eq!([50, 79].map(|page| holding(&clusters, page)), [1, 2]);
}

#[test]
fn the_passes_move_readers_that_began_in_the_wrong_group() {
    let mut planted = communities(&[6, 7, 6, 7], 1);
    let before = partition(&profiles(&planted, 200, 1), FIVE_TO_EIGHT, &[]);
    planted[0] = (planted[0] + 1) % 4;
    let changed = profiles(&planted, 200, 1);
    let began = unimproved(&changed, FIVE_TO_EIGHT, &before);
    let after = partition(&changed, FIVE_TO_EIGHT, &before);
    assert_eq!(recovered(&planted, &after), 4);
    assert!(cost(&changed, &after) < cost(&changed, &began));
}

#[test]
fn groups_that_are_as_good_as_any_stay_as_they_were() {
    let (profiles, bounds) = (vec![vec![0, 1]; 6], Bounds { least: 3, most: 3 });
    let previous = [[0, 2, 4], [1, 3, 5]].map(|residents| Cluster {
        pages: vec![0, 1],
        residents: residents.into(),
        guests: vec![],
    });
    assert_ne!(partition(&profiles, bounds, &[]), previous);
    assert_eq!(partition(&profiles, bounds, &previous), previous);
}

#[test]
fn a_wholesale_change_of_interests_is_followed() {
    let [before, after] = [1, 2].map(|seed| communities(&[8; 5], seed));
    let previous = partition(&profiles(&before, 200, 1), FIVE_TO_EIGHT, &[]);
    let clusters = partition(&profiles(&after, 200, 1), FIVE_TO_EIGHT, &previous);
    assert_eq!(recovered(&after, &clusters), 5);
}

#[test]
fn the_lower_bound_gives_way_only_where_no_split_meets_both() {
    let least = |readers| Bounds { least: 50, most: 70 }.fitted_to(readers).least;
    assert_eq!([16, 70, 80, 100, 141, 546].map(least), [16, 50, 40, 50, 47, 50]);
}

fn any_profiles() -> impl Strategy<Value = Vec<Vec<Page>>> {
    vec(btree_set(0..30usize, 1..12).prop_map(Vec::from_iter), 0..24)
}

fn any_bounds() -> impl Strategy<Value = Bounds> {
    (1..7usize, 0..5usize).prop_map(|(least, slack)| Bounds { least, most: least + slack })
}

proptest! {
    #![proptest_config(repeatable())]

    #[test]
    fn every_profile_is_covered_within_the_bounds_and_no_worse_than_at_the_start(
        earlier in any_profiles(), earlier_bounds in any_bounds(),
        profiles in any_profiles(), bounds in any_bounds(),
    ) {
        let mut previous = partition(&earlier, earlier_bounds, &[]);
        for cluster in &mut previous {
            cluster.residents.retain(|reader| *reader < profiles.len());
        }
        let clusters = partition(&profiles, bounds, &previous);
        let sizes = bounds.fitted_to(profiles.len()).least..=bounds.most;
        prop_assert!(clusters.iter().all(|cluster| sizes.contains(&cluster.members().count())));
        for (reader, profile) in profiles.iter().enumerate() {
            let joined = clusters.iter().filter(|cluster| cluster.members().any(|r| r == reader));
            let covered: Vec<Page> = joined.flat_map(|cluster| cluster.pages.clone()).collect();
            prop_assert!(profile.iter().all(|page| covered.contains(page)));
        }
        let began = unimproved(&profiles, bounds, &previous);
        prop_assert!(cost(&profiles, &clusters) <= cost(&profiles, &began));
    }
}
