//! Whatever befalls a proxy, the client gets the right bytes, which `Trial::finish` checks.

use bytes::Bytes;
use cachebed_protocols::{Request, Server, Url};
use cachebed_units::ByteSize;

use super::sites;
use crate::script::{Script, Trial, at};

/// Five objects in turn for 125 s, with rounds at 60 s and 120 s.
fn reading() -> Script {
    let script = sites(1).set("protocol.period=60s").set("protocol.history=60s");
    script.set("nodes.user1.timeout=3s").get_each(0, 500, 1, (0..250).map(|nth| nth % 5))
}

fn uses_the_replica_from(trial: &Trial, ms: u64) -> bool {
    trial.asked("user1", ms).chunks(2).all(|asked| asked == ["web", "cache1"])
}

#[test]
fn a_proxy_that_fails_costs_no_request_and_is_used_again_when_it_is_back() {
    let faults = [
        ("node: cache1, action: kill", "node: cache1, action: start"),
        ("node: cache1, action: pause", "node: cache1, action: resume"),
        ("link: rack1, action: cut", "link: rack1, action: restore"),
        ("partition: [[cache1], [web]]", "action: heal"),
        ("partition: [[cache1], [user1]]", "action: heal"),
    ];
    // Before the offer, during the pushes, and while clients are being redirected.
    for (fault, repair) in faults {
        for ms in [59_000, 60_200, 65_050] {
            println!("{fault} at {ms}");
            let trial = reading().event(ms, fault).event(75_000, repair).run();
            assert_eq!(trial.summary().requests, 250);
            // No client complains of a proxy that died before its grant, so that waits for the round.
            let is_unnoticed = fault.ends_with("kill") && ms == 60_200;
            assert!(uses_the_replica_from(&trial, if is_unnoticed { 122_000 } else { 110_000 }));
        }
    }
}

#[test]
fn one_clients_failure_spares_the_next_the_wait() {
    let trial = reading().event(65_250, "node: cache1, action: kill").run();
    assert_eq!(trial.asked("user1", 65_250).iter().filter(|it| **it == "cache1").count(), 1);
}

#[test]
fn a_proxy_that_has_restarted_is_filled_again_before_the_next_round() {
    let trial = reading().event(65_250, "node: cache1, action: restart").run();
    assert_eq!([trial.counter("false_hits"), trial.counter("dissemination_pushes")], [5, 10]);
    assert!(uses_the_replica_from(&trial, 72_000));
}

#[test]
fn a_dead_proxys_place_goes_to_another() {
    let script = sites(2).set("protocol.proxies=1").event(0, "node: cache1, action: kill");
    let trial = script.get_each(0, 100, 1, [1; 30]).get_each(0, 900, 2, [1; 4]).run();
    assert_eq!(trial.asked("user2", 2500), ["web", "cache2"]);
}

#[test]
fn pushes_that_a_full_origin_refuses_are_tried_again() {
    let script = sites(1).set("protocol.retry_after=50ms").set("protocol.history=1h");
    let script = script.set("nodes.web={ role: origin, concurrency: 3, service_time: 20ms }");
    let trial = script.get_each(0, 100, 1, 0..8).get_each(2500, 100, 1, 0..8).run();
    assert!(trial.summary().origin.refused > 0);
    assert_eq!(trial.served(), [8, 0, 8]);
}

#[test]
fn an_origin_that_has_restarted_finds_its_replicas_still_there() {
    let script = sites(1).get(0, 1, 1).event(1900, "node: web, action: restart");
    let trial = script.get(2000, 1, 1).get(3500, 1, 1).run();
    assert_eq!((trial.served(), trial.counter("dissemination_pushes")), ([1, 0, 2], 1));
}

#[test]
fn a_body_that_breaks_off_is_finished_from_the_origin() {
    let script = sites(1).set("protocol.history=1h").sized(ByteSize::kib(256)).get(0, 1, 1);
    let slow = script.event(2900, "link: rack1, set: { rate: 1Mbit }").get(3000, 1, 1);
    let trial = slow.event(3700, "link: rack1, action: cut").run();
    assert_eq!(trial.asked("user1", 3000), ["web", "cache1", "web"]);
    assert!(trial.answers("cache1", 3000).iter().any(|(status, _)| *status == 200));
}

#[test]
fn malformed_and_misdirected_messages_are_dropped_and_counted() {
    let mut trial = reading().start();
    trial.simulation.run_until(at(65_250)).unwrap();
    let [user, cache, web] = ["user1", "cache1", "web"].map(|name| trial.node(name));
    for target in [user, cache, web] {
        for datagram in [vec![], vec![1], vec![0xff; 24_000]] {
            trial.simulation.inject(web, target, datagram);
        }
    }
    // Sixteen bytes would do as an offer or a grant, but not from a client.
    for (from, to, length) in [
        (web, Server::proxy(cache), 17),
        (cache, Server::origin(web), 17),
        (user, Server::proxy(cache), 16),
        (user, Server::origin(web), 16),
    ] {
        let url = Url::parse("http://web/.well-known/dissemination").unwrap();
        let (method, body) = ("PUT".parse().unwrap(), Bytes::from(vec![0; length]));
        let context = trial.simulation.actor(from).unwrap().context().clone();
        let put = context.env.fetch(to, Request { method, body, ..Request::get(url) });
        context.spawn(async move { assert_eq!(put.await.unwrap().status, 400) });
    }
    let trial = trial.finish();
    assert_eq!(trial.counter("malformed_messages"), 9 + 4);
    assert_eq!(trial.served(), reading().run().served());
}
