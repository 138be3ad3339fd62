//! Whatever befalls a peer or a control message, the client gets the right bytes, which
//! `Trial::finish` checks.

use cachebed_units::{ByteSize, mix};

use crate::script::{Script, at};

const PROTOCOLS: [&str; 12] = [
    "icp",
    "carp",
    "{ name: carp, route_at: client }",
    "summary-cache",
    "multicast",
    "{ name: multicast, mode: relay }",
    "{ name: multicast, mode: client-query }",
    "{ name: multicast, parallel_origin: true }",
    "sdp",
    "{ name: sdp, select: hops }",
    "{ name: sdp, select: latency }",
    "{ name: sdp, select: hybrid }",
];

/// Twenty pages are read at the third site, and from 5 s on at the other two.
fn reading(protocol: &str) -> Script {
    let read = |script: Script, (ms, user)| {
        (0..20).fold(script, |script, page| script.page(ms + page * 100, user, page * 10, 3))
    };
    [(0, 3), (5000, 1), (6000, 2)].into_iter().fold(Script::sites(protocol, &[2; 3]), read)
}

#[test]
fn a_peer_that_is_dead_stalled_emptied_or_cut_off_costs_no_request() {
    let faults = [
        "node: cache3, action: kill",
        "node: cache3, action: pause",
        "node: cache3, action: restart",
        "link: up3, action: cut",
    ];
    for protocol in PROTOCOLS {
        let unharmed = reading(protocol).run().served()[2];
        for (fault, ms) in faults.into_iter().flat_map(|fault| [(fault, 4000), (fault, 5410)]) {
            println!("{protocol}: {fault} at {ms}");
            let trial = reading(protocol).event(ms, fault).run();
            assert_eq!(trial.summary().requests, 240);
            assert!(trial.served()[2] > unharmed, "the fault made no difference");
        }
    }
}

#[test]
fn lost_control_messages_cost_no_request() {
    for protocol in PROTOCOLS {
        for percent in [40, 100] {
            println!("{protocol}: {percent}% lost");
            let (mut trial, mut sent) = (reading(protocol).start(), 0);
            trial.simulation.drop_when(move |_| {
                sent += 1;
                mix(sent) % 100 < percent
            });
            assert_eq!(trial.finish().served().iter().sum::<u64>(), 240);
        }
    }
}

#[test]
fn a_body_that_breaks_off_with_its_peer_is_finished_from_elsewhere() {
    for protocol in PROTOCOLS {
        println!("{protocol}");
        let trial = Script::sites(protocol, &[2; 3])
            .sized(ByteSize::kib(256))
            .get_each(0, 500, 3, 0..12)
            .event(9000, "link: up3, set: { rate: 2Mbit }")
            .get_each(10_000, 0, 1, 0..12)
            .event(10_700, "link: up3, action: cut")
            .run();
        let begun =
            trial.answers("cache3", 10_000).into_iter().filter(|(status, _)| *status == 200);
        assert!(begun.count() > 0);
        assert!(!trial.answers("web", 10_700).is_empty());
    }
}

#[test]
fn malformed_datagrams_are_dropped_and_counted() {
    let truncated_query = [&[1, 2, 0, 60][..], &[0; 20], b"http://web/"].concat();
    let oversized_summary = vec![0xb0, 5, 0xff, 0xff, 0xff, 0xff, 0, 0, 0, 0, 1];
    let datagrams = [vec![], vec![1], vec![0xff; 20_000], truncated_query, oversized_summary];
    for protocol in PROTOCOLS {
        let mut trial = reading(protocol).start();
        trial.simulation.run_until(at(4000)).unwrap();
        let sibling = trial.node("cache3");
        for target in ["cache1", "user1", "web"].map(|name| trial.node(name)) {
            datagrams
                .iter()
                .for_each(|bytes| trial.simulation.inject(sibling, target, bytes.clone()));
        }
        let (trial, unharmed) = (trial.finish(), reading(protocol).run());
        assert_eq!(trial.counter("malformed_messages"), 15, "{protocol}");
        assert_eq!(trial.latencies(), unharmed.latencies(), "{protocol}");
    }
}
