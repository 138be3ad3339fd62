//! What a switch intercepts, alive, paused and dead.

use cachebed_protocols::{Request, Server, Url};

use super::{SCHEMES, brisk, send, switched, until, url};
use crate::script::Script;

#[test]
fn the_first_switch_takes_a_clients_request_and_none_takes_a_caches() {
    // `user2` has no switch of its own, so `core` is its first.
    let trial = Script::sites("l5-rtt", &[2, 1])
        .set("nodes.site1.role=switch")
        .set("nodes.core.role=switch")
        .get_each(100, 500, 1, [7, 7])
        .get(1000, 2, 8)
        .run();
    assert_eq!([trial.asked("user1", 0), trial.asked("user2", 0)].concat(), ["web"; 3]);
    assert_eq!(trial.asked("site1", 0), ["cache1"; 2]);
    assert_eq!(trial.asked("core", 0), ["cache2"]);
    assert_eq!([trial.asked("cache1", 0), trial.asked("cache2", 0)], [["web"]; 2]);
    assert_eq!((trial.served(), trial.counter("switch_requests")), ([1, 0, 2], 3));
}

#[test]
fn a_switch_that_the_protocol_does_not_use_is_a_router_even_when_killed() {
    for protocol in ["direct", "standalone", "icp"] {
        let script = switched(protocol, &[2]).get_each(0, 500, 1, [1, 2, 1]);
        let routed = script.clone().set("nodes.site1.role=router").run();
        let trial = script.event(20, "node: site1, action: kill").run();
        assert_eq!(trial.latencies(), routed.latencies());
        assert_eq!(trial.counter("switch_requests"), 0);
    }
}

#[test]
fn what_no_cache_should_see_goes_to_the_server_that_was_addressed() {
    for scheme in SCHEMES {
        let trial = until(switched(scheme, &[2]).start(), 100);
        let mut personal = Request::get(url(&trial, 1));
        personal.headers.append("authorization", "Basic YTpi");
        let others = ["http://web/o/1/100?query", "http://web/cgi-bin/x", "http://elsewhere/o/1/9"];
        let others = others.map(|text| Request::get(Url::parse(text).unwrap()));
        for request in others.into_iter().chain([personal]) {
            send(&trial, Server::origin(trial.node("web")), request);
        }
        let trial = until(trial, 1000);
        assert_eq!([trial.counter("origin_requests"), trial.counter("proxy_requests")], [4, 0]);
        assert_eq!([trial.counter("switch_requests"), trial.counter("l5_uncacheable")], [4, 3]);
    }
}

#[test]
fn a_request_for_the_switch_itself_is_not_passed_round() {
    let trial = switched("mrt", &[2]).start();
    let own = Url::parse(&format!("http://{}/", trial.node("site1").address())).unwrap();
    send(&trial, Server::origin(trial.node("site1")), Request::get(own));
    let answers = until(trial, 1000).answers("site1", 0);
    assert_eq!(answers.iter().map(|answer| answer.0).collect::<Vec<_>>(), [421]);
}

#[test]
fn a_dead_switch_routes_and_a_started_one_takes_over_open_connections() {
    let trial = switched("mrt", &[2])
        .set("links.desk1.delay=5ms")
        .get_each(100, 1000, 1, [7; 6])
        .event(2000, "node: site1, action: kill")
        .event(4000, "node: site1, action: start")
        .run();
    assert_eq!(trial.served(), [3, 0, 3]);
    // A handshake and a request to the origin, a request, and a reset before the next handshake.
    assert_eq!(trial.latencies()[1..], [10.0, 188.0, 94.0, 30.0, 10.0]);
}

#[test]
fn a_paused_switch_holds_its_clients_requests_and_routes_the_rest() {
    let trial = brisk("l5-rtt", &[2, 2])
        .get(100, 1, 7)
        .event(3000, "node: site1, action: pause")
        .get(3100, 1, 7)
        .get(3200, 2, 7)
        .event(3500, "node: site1, action: resume")
        .run();
    assert_eq!(trial.asked("site2", 0), ["cache1"]);
    assert_eq!(trial.latencies()[1..], [16.0, 400.0]);
}

#[test]
fn a_client_without_a_switch_chooses_as_one_would() {
    for scheme in SCHEMES {
        let script = brisk(scheme, &[2, 5]).get_each(100, 10, 1, 0..8).get_each(3000, 10, 2, 0..9);
        let unswitched = script.clone().set("nodes.site1.role=lan").set("nodes.site2.role=lan");
        let (with, without) = (script.run(), unswitched.run());
        assert_eq!(without.asked("user2", 0), with.asked("site2", 0), "{scheme}");
        assert_eq!(without.summary().control.messages, with.summary().control.messages);
        assert_eq!((without.served(), without.counter("switch_requests")), ([8, 0, 9], 0));
    }
}

#[test]
fn a_switch_uses_its_proxy_and_that_ones_siblings_who_use_their_parents() {
    let trial = switched("l5-content", &[2; 4])
        .set("nodes.site1.via=cache2")
        .set("nodes.cache2.siblings=cache3")
        .set("nodes.cache3.parents=cache4")
        .get_each(100, 10, 1, 0..4)
        .run();
    assert_eq!(trial.asked("site1", 0), ["cache2", "cache3", "cache2", "cache3"]);
    assert_eq!(trial.asked("cache3", 0), ["cache4"; 2]);
}

#[test]
fn a_switch_may_open_a_connection_for_each_request() {
    let script = switched("mrt", &[2]).set("links.rack1.delay=5ms").get_each(100, 500, 1, [7, 7]);
    assert_eq!(script.clone().run().latencies()[1], 10.0);
    assert_eq!(script.set("nodes.site1.connections=per-request").run().latencies()[1], 20.0);
}
