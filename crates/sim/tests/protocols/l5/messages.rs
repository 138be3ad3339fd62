//! The four extended ICP messages.

use cachebed_sim::What;

use super::{ACK, CONTENT, QUERY, WORKLOAD, brisk, plant, sent, switched, until};
use crate::script::{Script, Trial, assert_within, at};

fn times(trial: &Trial, from: &str, to: &str, opcode: u8) -> Vec<u64> {
    sent(trial, from, to, opcode).into_iter().map(|(ms, _)| ms).collect()
}

/// Loses the first `count` datagrams with this opcode between `site1` and `cache2`, from 2 s on.
fn losing(script: Script, opcode: u8, mut count: u32) -> Trial {
    let mut trial = script.start();
    plant(&trial, "cache2", 7);
    let ends = [trial.node("site1"), trial.node("cache2")];
    trial.simulation.drop_when(move |entry| {
        let is_lost = matches!(&entry.what, What::Datagram { bytes, .. } if bytes[0] == opcode)
            && entry.at >= at(2000)
            && [entry.from, entry.to].iter().all(|node| ends.contains(node))
            && count > 0;
        count -= u32::from(is_lost);
        is_lost
    });
    trial
}

#[test]
fn by_default_the_periods_and_the_filter_are_the_thesiss_and_every_message_is_counted() {
    let trial = until(switched("mrt", &[2, 2]).start(), 124_500);
    let seconds: Vec<_> = (0..125).map(|second| second * 1000).collect();
    assert_eq!(times(&trial, "site1", "cache2", QUERY), seconds);
    assert_eq!(times(&trial, "cache2", "site1", WORKLOAD).len(), 125);
    assert_eq!(times(&trial, "web", "site1", WORKLOAD), [0, 60_000, 120_000]);
    let parts = sent(&trial, "cache2", "site1", CONTENT);
    assert!(parts.iter().all(|(_, part)| part.len() <= 1472));
    assert_eq!(parts.iter().map(|(_, part)| part.len() - 35).sum::<usize>(), 3 * 32_768);
    assert_eq!(times(&trial, "site1", "cache2", ACK).len(), 3);
    let (pairs, minutes) = (4, 3);
    let per_pair = 2 * 125 + minutes * (24 + 1);
    // Each minute, the origin's two reports and an echo and its reply for each cache.
    assert_eq!(trial.summary().control.messages, pairs * per_pair + minutes * (2 + 4));
    assert_eq!(trial.directory_bytes("site1"), 2 * 32_768);
    assert_eq!(trial.counter("l5_content_resends"), 0);
}

#[test]
fn only_mrt_troubles_the_origin() {
    let trial = until(switched("lb-l5", &[2]).start(), 500);
    assert_eq!(times(&trial, "cache1", "site1", WORKLOAD), [0]);
    assert!(times(&trial, "web", "site1", WORKLOAD).is_empty());
    assert!(trial.pinged("cache1", 0).is_empty());
}

#[test]
fn a_filter_that_lacks_a_part_is_not_used_until_it_is_sent_again() {
    for (ms, resends, cache) in [(2900, 1, "cache1"), (3200, 1, "cache2"), (3200, 0, "cache1")] {
        let script = brisk(&format!("l5-rtt, resends: {resends}"), &[2, 2]).get(ms, 1, 7);
        let trial = until(losing(script, CONTENT, 1), 3900);
        assert_eq!(trial.asked("site1", 0), [cache]);
        assert_eq!(trial.counter("l5_content_resends"), resends);
        assert_eq!(times(&trial, "cache2", "site2", CONTENT).len(), 4, "it had acknowledged");
    }
}

#[test]
fn a_lost_acknowledgement_is_given_again() {
    let trial = until(losing(brisk("mrt, timeout: 200ms, resends: 5", &[2, 2]), ACK, 2), 3900);
    assert_eq!(times(&trial, "site1", "cache2", ACK).len(), 1 + 3);
    assert_eq!(trial.counter("l5_content_resends"), 2);
}

#[test]
fn old_messages_and_those_of_strangers_change_nothing() {
    let mut trial = brisk("l5-rtt", &[2, 5, 20]).get(3500, 1, 7).start();
    ["cache2", "cache3"].into_iter().for_each(|cache| plant(&trial, cache, 7));
    trial = until(trial, 3400);
    // The empty filter of the start, and a reply that would now seem to have taken 3.4 s.
    let first = [CONTENT, WORKLOAD].map(|opcode| sent(&trial, "cache2", "site1", opcode));
    let (switch, senders) = (trial.node("site1"), ["cache2", "user2"].map(|name| trial.node(name)));
    for (_, old) in first.iter().flat_map(|all| &all[..2]) {
        senders.iter().for_each(|from| trial.simulation.inject(*from, switch, old.clone()));
    }
    let trial = trial.finish();
    assert_eq!(trial.asked("site1", 0), ["cache2"]);
    assert_eq!(trial.directory_bytes("site1"), 3 * 2048);
}

#[test]
fn a_cache_that_leaves_a_query_unanswered_has_an_infinite_workload_until_it_answers() {
    for (ms, cache) in [(2900, "cache2"), (3100, "cache1"), (4100, "cache2")] {
        let trial = losing(brisk("l5-rtt", &[2, 2]).get(ms, 1, 7), WORKLOAD, 2).finish();
        assert_eq!(trial.asked("site1", 0), [cache], "at {ms}");
    }
}

#[test]
fn the_hashes_fit_the_number_of_objects() {
    let script = switched("mrt, content_every: 2s, filter_size: 100B", &[2]);
    let trial =
        until(script.get_each(100, 5, 1, 0..100).get_each(2100, 5, 1, 100..300).start(), 4500);
    let count_and_hashes = |(_, part): (u64, Vec<u8>)| {
        (u32::from_be_bytes(part[28..32].try_into().unwrap()), part[32])
    };
    let updates = sent(&trial, "cache1", "site1", CONTENT).into_iter().map(count_and_hashes);
    assert_eq!(updates.collect::<Vec<_>>(), [(0, 16), (100, 6), (300, 2)]);
}

#[test]
fn a_workload_is_averaged_with_a_weight_of_one_in_five_hundred() {
    let script = switched("mrt", &[2]).set("nodes.cache1.service_time=1h");
    let trial = until(script.start(), 600_500);
    plant(&trial, "cache1", 1);
    let trial = until(trial, 1_100_500);
    let (_, last) = sent(&trial, "cache1", "site1", WORKLOAD).pop().unwrap();
    let reported = f32::from_be_bytes(last[28..32].try_into().unwrap());
    // 1 - 0.998^500
    assert_within(reported.into(), 0.631..=0.634);
}

#[test]
fn on_a_lan_one_packet_reaches_all_caches_or_all_switches() {
    let gated = |script: Script, n| {
        script
            .set(&format!("nodes.gate{n}={{ role: switch }}"))
            .set(&format!("links.trunk{n}={{ between: [gate{n}, site1] }}"))
            .set(&format!("links.desk{n}={{ between: [user{n}, gate{n}] }}"))
    };
    let script = Script::campus("{ name: l5-rtt, filter_size: 1KiB }", 3);
    let trial = until((1..=3).fold(script, gated).start(), 500);
    let multicasts = |opcode| {
        let is_one = |what: &What| matches!(what, What::Datagram { bytes, multicast: true } if bytes[0] == opcode);
        trial.since(0).filter(|entry| is_one(&entry.what)).count()
    };
    assert_eq!([CONTENT, ACK, QUERY, WORKLOAD].map(multicasts), [9, 0, 9, 0]);
    let deliveries = trial.since(0).filter(|entry| matches!(entry.what, What::Delivered { .. }));
    assert_eq!((deliveries.count(), trial.summary().control.messages), (36, 36));
}
