//! Each policy's choice of victims on a short sequence.

use cachebed_cache::{Eviction, Store};
use cachebed_units::ByteSize;

/// Requests each letter in turn; a capital is twice the size of a small letter.
fn victims(eviction: Eviction, capacity: u64, requests: &str) -> String {
    let mut store = Store::new(ByteSize(capacity), eviction);
    let mut victims = String::new();
    for key in requests.chars() {
        if store.get(&key).is_none() {
            let size = ByteSize(if key.is_uppercase() { 2 } else { 1 });
            store.insert(key, (), size, |victim, ()| victims.push(victim));
        }
    }
    victims
}

#[test]
fn lru_spares_the_recently_used() {
    assert_eq!(victims(Eviction::Lru, 3, "abcadef"), "bca");
}

#[test]
fn fifo_ignores_use() {
    assert_eq!(victims(Eviction::Fifo, 3, "abcadef"), "abc");
}

#[test]
fn lfu_spares_the_often_used() {
    assert_eq!(victims(Eviction::Lfu, 3, "aaabbcdef"), "cde");
}

#[test]
fn gdsf_evicts_the_large_first_and_ages_the_once_popular() {
    assert_eq!(victims(Eviction::Gdsf, 4, "abCd"), "C");
    assert_eq!(victims(Eviction::Gdsf, 2, "aaabcde"), "bca");
}

#[test]
fn sieve_resumes_where_its_hand_stopped() {
    assert_eq!(victims(Eviction::Sieve, 3, "abcadef"), "bcd");
}

#[test]
fn s3_fifo_lets_a_scan_pass_and_takes_back_a_ghost() {
    // `a` leaves unproven, returns to the main queue, and so outlasts `k`, `l` and `m`.
    assert_eq!(victims(Eviction::S3Fifo, 10, "abcdefghijkalmn"), "akblm");
}

#[test]
fn peeking_is_not_a_use() {
    let mut store = Store::new(ByteSize(2), Eviction::Lru);
    for key in ['a', 'b', 'c'] {
        store.peek(&'a');
        store.peek_mut(&'a');
        store.insert(key, (), ByteSize(1), |_, _| {});
    }
    assert!(store.peek(&'a').is_none());
}
