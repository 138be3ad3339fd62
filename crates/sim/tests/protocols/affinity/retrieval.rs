//! Summaries within a group, and the search on a miss.

use super::*;

#[test]
fn a_miss_goes_to_a_member_but_not_before_the_first_period_nor_to_another_group() {
    let trial = communities()
        .get(5000, 5, own(3, 0))
        .get_each(15_000, 1000, 5, [own(3, 1), own(2, 0)])
        .run();
    assert_eq!(trial.asked("cache5", 5000), ["web", "cache3", "web"]);
}

#[test]
fn a_page_in_no_cluster_comes_from_the_origin_though_a_member_has_it() {
    for (beta, source) in [("1%", "cache3"), ("5%", "web")] {
        let trial = communities_at(&[2; 3], &format!("beta: {beta}"))
            .get_each(4000, 100, 1, common(1).take(2))
            .get_each(4000, 100, 3, common(1).take(2))
            .get(15_000, 1, own(3, 0))
            .run();
        assert_eq!(trial.counter("affinity_joins"), if source == "web" { 2 } else { 3 });
        assert_eq!(trial.asked("cache1", 15_000), [source]);
    }
}

#[test]
fn holders_are_asked_nearest_first_until_one_has_it() {
    let script = communities_at(&[2, 20, 5, 10], "min_group: 4, max_group: 4");
    let script = [2, 3, 4].into_iter().fold(script, |script, user| script.get(4000, user, 77));
    let trial =
        script.event(14_000, "node: [cache3, cache4], action: restart").get(15_000, 1, 77).run();
    assert_eq!(trial.asked("cache1", 15_000), ["cache3", "cache4", "cache2"]);
    assert_eq!(["false_hits", "summary_stale_hits"].map(|name| trial.counter(name)), [2, 2]);
}

#[test]
fn the_origin_is_ranked_among_the_holders() {
    for (options, source) in [("rank_origin: true", "web"), ("rank_origin: false", "cache2")] {
        let trial = communities_at(&[2, 60], options).get(15_000, 1, own(2, 0)).run();
        assert_eq!(trial.asked("cache1", 15_000), [source]);
    }
}

#[test]
fn only_siblings_are_members_and_a_parent_comes_after_them() {
    let trial = communities_at(&[2; 3], "")
        .set("nodes.cache2.parents=cache1")
        .set("nodes.cache3.parents=cache1")
        .get_each(15_000, 1000, 3, [own(2, 0), own(1, 0)])
        .run();
    assert_eq!(trial.asked("cache3", 15_000), ["cache2", "cache1"]);
    assert_eq!(trial.counter("affinity_joins"), 2);
}

#[test]
fn the_group_is_told_when_alpha_of_its_clusters_pages_have_changed() {
    // The proxy holds 25 of the cluster's pages, and then fetches 30 others and ten of the cluster.
    for (alpha, updates) in [("0%", 10), ("10%", 2), ("25%", 1), ("50%", 0)] {
        let theirs = [3, 5].into_iter().flat_map(|user| (0..5).map(move |nth| own(user, nth)));
        let trial = communities_at(&[2; 6], &format!("min_group: 3, max_group: 3, alpha: {alpha}"))
            .get_each(11_000, 100, 1, (500..530).chain(theirs))
            .run();
        let expected = ["cache3", "cache5"].map(|member| vec![member; updates]).concat();
        assert_eq!(told(&trial, "cache1", SUMMARY, 11_000..20_000), expected, "{alpha}");
    }
}

#[test]
fn pages_that_others_have_pushed_out_are_no_longer_claimed() {
    let trial = communities()
        .set("nodes.cache3.capacity=200KiB")
        .get_each(11_000, 100, 3, 500..530)
        .get(16_000, 1, own(3, 0))
        .run();
    assert_eq!(trial.asked("cache1", 16_000), ["web"]);
}
