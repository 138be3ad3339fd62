//! Each part of the Zipf model against its distribution. Seeds are fixed, so no test is a gamble.

use std::collections::{BTreeMap, BTreeSet};
use std::f64::consts::TAU;
use std::path::Path;

use cachebed_units::{NodeId, ObjectId};
use cachebed_workload::Visit;
use statrs::distribution::{ChiSquared, ContinuousCDF, LogNormal};

use crate::{
    assert_count_near, assert_follows, assert_refused, generate, prepare_in, seconds, visits_of,
};

const BUSY: &str = "rate: 10000/s, duration: 10s";

fn count(visits: &[Visit], test: impl Fn(&Visit) -> bool) -> usize {
    visits.iter().filter(|visit| test(visit)).count()
}

/// Requests for each object, the most popular first.
fn ranking<'a>(visits: impl Iterator<Item = &'a Visit>) -> Vec<(ObjectId, usize)> {
    let mut requests = BTreeMap::new();
    visits.for_each(|visit| *requests.entry(visit.wanted.object).or_default() += 1);
    let mut ranking: Vec<_> = requests.into_iter().collect();
    ranking.sort_by_key(|(_, requests)| std::cmp::Reverse(*requests));
    ranking
}

fn zipf_share(rank: u64, objects: u64, alpha: f64) -> f64 {
    (rank as f64).powf(-alpha) / (1..=objects).map(|rank| (rank as f64).powf(-alpha)).sum::<f64>()
}

fn sizes_of_objects(size: &str) -> impl Iterator<Item = f64> + use<> {
    let visits = generate(&format!("{BUSY}, alpha: 0, size: {size}"));
    let sizes: BTreeMap<_, _> =
        visits.iter().map(|visit| (visit.wanted.object, visit.wanted.size)).collect();
    sizes.into_values().map(|size| size.0 as f64)
}

#[test]
fn popularity_follows_zipfs_law() {
    for alpha in [0.0, 0.8, 1.0, 1.3] {
        let visits = generate(&format!("{BUSY}, objects: 200, alpha: {alpha}"));
        let ranking = ranking(visits.iter());
        let deviations = ranking.iter().map(|(object, requests)| {
            let expected = visits.len() as f64 * zipf_share(object.0 + 1, 200, alpha);
            (*requests as f64 - expected).powi(2) / expected
        });
        assert_eq!(ranking.len(), 200);
        assert!(ChiSquared::new(199.0).unwrap().cdf(deviations.sum()) < 0.999, "alpha {alpha}");
    }
}

#[test]
fn sizes_are_fixed_log_normal_or_bounded_pareto() {
    assert!(sizes_of_objects("3KiB").all(|size| size == 3072.0));
    let log_normal = LogNormal::new(8000_f64.ln(), 1.5).unwrap();
    assert_follows(sizes_of_objects("{ kind: log-normal, median: 8kB, sigma: 1.5 }"), |size| {
        log_normal.cdf(size)
    });
    let pareto = |size: f64| (1.0 - (1e3 / size).powf(1.2)) / (1.0 - 0.05_f64.powf(1.2));
    assert_follows(sizes_of_objects("{ kind: pareto, shape: 1.2, min: 1kB, max: 20kB }"), pareto);
    let capped = sizes_of_objects("{ kind: lognormal, median: 8kB, sigma: 2, max: 9kB }");
    assert_eq!(capped.fold(0.0, f64::max), 9000.0);
}

#[test]
fn poisson_arrivals_have_exponential_gaps() {
    let visits = generate(BUSY);
    assert_count_near(visits.len(), 100_000.0);
    let gaps = visits.windows(2).map(|pair| seconds(&pair[1]) - seconds(&pair[0]));
    assert_follows(gaps, |gap| 1.0 - (-1e4 * gap).exp());
}

#[test]
fn constant_arrivals_fill_warm_up_and_duration_exactly() {
    let visits = generate("rate: 200/s, arrivals: constant, warmup: 2s, duration: 8s");
    let nanos: Vec<_> = visits.iter().map(|visit| visit.at.as_nanos()).collect();
    assert_eq!(nanos, (0..2000).map(|index| index * 5_000_000).collect::<Vec<_>>());
}

#[test]
fn a_schedule_jumps_pauses_and_ramps() {
    let steps = "[{ at: 0s, rate: 1000/s }, { at: 1s, rate: 0/s }, { at: 2s, rate: 0/s }, { at: 4s, rate: 8000/s, ramp: true }]";
    for arrivals in ["poisson", "constant"] {
        let visits = generate(&format!("rate: {steps}, arrivals: {arrivals}, duration: 5s"));
        for (second, mean) in [1000.0, 0.0, 2000.0, 6000.0, 8000.0].into_iter().enumerate() {
            assert_count_near(count(&visits, |visit| seconds(visit) as usize == second), mean);
        }
    }
}

#[test]
fn the_daily_cycle_is_a_cosine() {
    let visits = generate("rate: 1/s, duration: 1d, daily: { swing: 80%, peak: 15h }");
    assert_count_near(visits.len(), 86_400.0);
    let wave = |day: f64| 0.8 / TAU * (TAU * (day - 15.0 / 24.0)).sin();
    assert_follows(visits.iter().map(|visit| seconds(visit) / 86_400.0), |day| {
        day + wave(day) - wave(0.0)
    });
}

#[test]
fn load_is_divided_by_weight_and_skew() {
    for (keys, weights) in [
        ("", [1.0; 4]),
        ("client_weights: { users: 2, users1: 6, users4: 0 }", [6.0, 2.0, 2.0, 0.0]),
        ("client_skew: 1", [12.0, 6.0, 4.0, 3.0]),
    ] {
        let visits = generate(&format!("{BUSY}, {keys}"));
        for (client, weight) in (0..).map(NodeId).zip(weights) {
            assert_count_near(
                count(&visits, |visit| visit.client == client),
                1e5 * weight / weights.iter().sum::<f64>(),
            );
        }
    }
}

#[test]
fn objects_are_divided_among_origins_by_weight() {
    let visits =
        generate(&format!("{BUSY}, alpha: 0, objects: 4000, origin_weights: {{ web2: 3 }}"));
    let at_first = visits.iter().filter(|visit| visit.wanted.origin == NodeId(4));
    assert_count_near(ranking(at_first).len(), 1000.0);
}

#[test]
fn a_share_of_requests_is_uncacheable() {
    let visits = generate(&format!("{BUSY}, uncacheable: 15%"));
    assert_count_near(count(&visits, |visit| !visit.wanted.cacheable), 15_000.0);
}

#[test]
fn a_region_has_favourites_of_its_own() {
    let keys = |regions| {
        format!("{BUSY}, objects: 3000, alpha: 1.2, regions: {{ {regions}, affinity: 75% }}")
    };
    let visits = generate(&keys("count: 2"));
    assert_eq!(visits, generate(&keys("groups: [[users1, users2], [users3, users4]]")));
    let [west, east] =
        [0, 1].map(|region| ranking(visits.iter().filter(|visit| visit.client.0 / 2 == region)));
    let top = 50_000.0 * zipf_share(1, 3000, 1.2);
    assert_ne!(west[0].0, east[0].0);
    for ranking in [west, east] {
        assert_count_near(ranking[0].1, 0.75 * top);
        assert_count_near(ranking.iter().find(|(object, _)| object.0 == 0).unwrap().1, 0.25 * top);
    }
}

#[test]
fn drift_replaces_objects_at_a_steady_pace() {
    let visits = generate("rate: 40000/s, duration: 5s, objects: 1000, alpha: 0, drift: 4s");
    let known_by = |second: f64| {
        let early = visits.iter().filter(|visit| seconds(visit) < second);
        early.map(|visit| visit.wanted.object).collect::<BTreeSet<_>>().len()
    };
    for second in [1.0, 2.0, 3.0, 4.0] {
        assert_count_near(known_by(second + 1.0) - known_by(second), 250.0);
    }
}

#[test]
fn a_flash_crowd_adds_load_on_new_objects_and_leaves_the_rest_alone() {
    let calm = generate(BUSY);
    let crowd = "{ at: 2s, duration: 3s, ramp: 1s, rate: 6000/s, objects: 3, clients: users2 }";
    let (regular, extra): (Vec<_>, Vec<_>) = generate(&format!("{BUSY}, flash_crowds: [{crowd}]"))
        .into_iter()
        .partition(|visit| visit.wanted.object.0 < 10_000);
    assert!(regular == calm);
    assert_eq!(ranking(extra.iter()).len(), 3);
    assert!(extra.iter().all(|visit| visit.client == NodeId(1)));
    for (second, mean) in [0.0, 0.0, 3000.0, 6000.0, 3000.0, 0.0].into_iter().enumerate() {
        assert_count_near(count(&extra, |visit| seconds(visit) as usize == second), mean);
    }
}

#[test]
fn the_seed_decides_the_stream() {
    let workload = prepare_in(Path::new("."), "rate: 100/s, duration: 1s").unwrap();
    assert_eq!(visits_of(&workload, 7), visits_of(&workload, 7));
    assert_ne!(visits_of(&workload, 7), visits_of(&workload, 8));
}

#[test]
fn bad_models_are_refused_with_the_cause() {
    for (keys, cause) in [
        ("duration: 1s", "`rate` is missing"),
        ("rate: 1/s", "`duration` is missing"),
        ("rate: 100, duration: 1s", "has no unit"),
        ("rate: 0/s, duration: 1s", "above zero"),
        ("rate: [{ at: 1s, rate: 1/s }], duration: 2s", "must be at 0s"),
        (
            "rate: [{ at: 0s, rate: 1/s }, { at: 3s, rate: 2/s }], duration: 2s",
            "the trial ends at 2s",
        ),
    ] {
        assert_refused(prepare_in(Path::new("."), keys), cause);
    }
    for (keys, cause) in [
        ("alhpa: 1", "did you mean `alpha`"),
        ("speed: 2", "belongs to `kind: trace`"),
        ("objects: 0", "between 1 and"),
        ("alpha: -1", "between 0 and 10"),
        ("size: 5GiB", "and 4GiB"),
        ("size: { kind: pareto, shape: 1, min: 2kB, max: 1kB }", "workload.size.max"),
        ("client_weights: { web: 1 }", "`web1` is not a client"),
        ("origin_weights: { web: 0 }", "above zero"),
        ("regions: { groups: [users, users1], affinity: 5% }", "`users1` is in two regions"),
        ("flash_crowds: { at: 1s, duration: 1s, ramp: 1s, rate: 1/s }", "half of `duration`"),
        ("drift: 1ns, objects: 1000000", "could not be numbered"),
    ] {
        assert_refused(prepare_in(Path::new("."), &format!("{BUSY}, {keys}")), cause);
    }
}
