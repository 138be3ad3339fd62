//! Hit ratios against theory and against another simulator.

use std::path::Path;

use cachebed_cache::{Eviction, Store};
use cachebed_units::ByteSize;
use rand::SeedableRng;
use rand_distr::{Distribution, Zipf};

use crate::POLICIES;

fn hit_ratio(eviction: Eviction, capacity: ByteSize, requests: &[(u64, ByteSize)]) -> f64 {
    let mut store = Store::new(capacity, eviction);
    let mut hits = 0;
    for &(key, size) in requests {
        match store.get(&key) {
            Some(()) => hits += 1,
            None => _ = store.insert(key, (), size, |_, _| {}),
        }
    }
    f64::from(hits) / requests.len() as f64
}

/// Che's approximation: an object stays for one fixed time after each use, the time in which the
/// expected number of distinct objects requested equals the capacity.
fn che(objects: u32, alpha: f64, capacity: f64) -> f64 {
    let weights: Vec<f64> = (1..=objects).map(|rank| f64::from(rank).powf(-alpha)).collect();
    let presence = |weight: f64, time: f64| 1.0 - (-weight * time).exp();
    let (mut low, mut high) = (0.0, 1e9);
    for _ in 0..60 {
        let time = (low + high) / 2.0;
        let held: f64 = weights.iter().map(|&weight| presence(weight, time)).sum();
        if held < capacity { low = time } else { high = time }
    }
    let hits: f64 = weights.iter().map(|&weight| weight * presence(weight, low)).sum();
    hits / weights.iter().sum::<f64>()
}

#[test]
fn lru_follows_ches_approximation() {
    let ranks = Zipf::new(10_000.0, 0.8).unwrap().sample_iter(rand_pcg::Pcg64::seed_from_u64(1));
    let requests: Vec<_> =
        ranks.take(500_000).map(|rank: f64| (rank as u64, ByteSize(1))).collect();
    let expected = che(10_000, 0.8, 1_000.0);
    assert!((expected - 0.4367).abs() < 1e-4, "{expected}");
    let measured = hit_ratio(Eviction::Lru, ByteSize(1_000), &requests);
    assert!((measured - expected).abs() < 0.003, "{measured}");
}

#[test]
#[ignore = "needs the public traces in the folder named by CACHEBED_DATA"]
fn miss_ratios_agree_with_libcachesim() {
    let data = std::env::var("CACHEBED_DATA").expect("CACHEBED_DATA names the data folder");
    let trace = Path::new(&data).join("traces/cloudPhysicsIO.oracleGeneral.bin");
    let requests: Vec<_> = (std::fs::read(trace).unwrap().chunks_exact(24))
        .map(|record| {
            let size = u32::from_le_bytes(record[12..16].try_into().unwrap());
            (u64::from_le_bytes(record[4..12].try_into().unwrap()), ByteSize(size.into()))
        })
        .collect();
    // From libCacheSim 0.3.5, in the order of `POLICIES`.
    let references = [
        (ByteSize::mib(64), [0.8273, 0.8285, 0.8164, 0.8110, 0.8085, 0.8164]),
        (ByteSize::mib(512), [0.7177, 0.7379, 0.6736, 0.6340, 0.6190, 0.6736]),
    ];
    for (capacity, miss_ratios) in references {
        for (eviction, expected) in POLICIES.into_iter().zip(miss_ratios) {
            let measured = 1.0 - hit_ratio(eviction, capacity, &requests);
            println!("{eviction:?} at {capacity}: {measured:.4}, libCacheSim {expected:.4}");
            assert!((measured - expected).abs() < 0.005);
        }
    }
}
