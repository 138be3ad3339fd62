//! What holds whatever the policy.

use std::collections::BTreeMap;

use cachebed_cache::Store;
use cachebed_units::ByteSize;
use proptest::prelude::*;

use crate::POLICIES;

proptest! {
    #![proptest_config(ProptestConfig {
        rng_seed: proptest::test_runner::RngSeed::Fixed(1),
        ..ProptestConfig::default()
    })]

    #[test]
    fn a_store_holds_what_was_inserted_and_not_evicted(
        steps in prop::collection::vec((0..4u8, 0..24u8, prop_oneof![0..20u64, 0..120u64]), 0..300),
    ) {
        for policy in POLICIES {
            let mut store = Store::new(ByteSize(100), policy);
            let mut model = BTreeMap::new();
            for &(action, key, size) in &steps {
                match action {
                    0 => prop_assert_eq!(store.get(&key), model.get(&key)),
                    1 => prop_assert_eq!(store.remove(&key), model.remove(&key)),
                    _ => {
                        model.remove(&key);
                        let stored = store.insert(key, size, ByteSize(size), |key, value| {
                            assert!(model.values().sum::<u64>() + size > 100, "needless eviction");
                            assert_eq!(model.remove(&key), Some(value));
                        });
                        prop_assert_eq!(stored, size <= 100);
                        model.extend(stored.then_some((key, size)));
                    }
                }
                prop_assert_eq!(store.used().0, model.values().sum::<u64>());
                prop_assert!(store.used() <= store.capacity());
            }
            let held: BTreeMap<_, _> = store.iter().map(|(key, size)| (*key, *size)).collect();
            prop_assert_eq!(held, model);
        }
    }
}

#[test]
fn entries_of_no_bytes_are_limited_in_number_and_displace_only_each_other() {
    let mut store = Store::new(ByteSize(10), Default::default());
    store.insert(0, (), ByteSize(10), |_, _| {});
    for key in 1..100_000 {
        assert!(store.insert(key, (), ByteSize(0), |_, _| {}));
    }
    assert_eq!(store.len(), 1 + 65_536);
    assert!(store.peek(&0).is_some() && store.peek(&1).is_none());
}

#[test]
fn a_store_without_capacity_admits_nothing() {
    let mut store = Store::new(ByteSize(0), Default::default());
    assert!(!store.insert(1, (), ByteSize(0), |_, _| {}));
    assert!(store.is_empty());
}
