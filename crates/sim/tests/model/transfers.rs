//! Connections, slow start, rates, queues and loss.

use cachebed_protocols::Registry;
use cachebed_sim::Simulation;

use crate::support::{CHAIN, Lab, latencies, summary};

const PAIR: &str = "
nodes: { user: { role: client, timeout: 1h }, web: { role: origin } }
links: { line: { between: [user, web], delay: 50ms } }
";
/// A full packet's bytes of body, and its bytes on the link.
const SEGMENT: u64 = 1448;
const FRAME: u64 = 1514;

/// The size of a body that, with its head, takes this many packets.
fn filling(packets: u64) -> u64 {
    packets * SEGMENT - 500
}

/// How long `size` bytes occupy an 8 Mbit link.
fn millis_on_link(size: u64) -> f64 {
    (size * FRAME / SEGMENT) as f64 / 1000.0
}

#[test]
fn only_a_new_connection_costs_a_handshake() {
    let visits = [(0, 1), (1000, 1), (2000, 2)];
    let with = |changes| latencies(&Lab::new(CHAIN, changes).play(1000, &visits));
    assert_eq!(with(&["nodes.web.service_time=3ms"]), [103.0, 10.0, 53.0]);
    assert_eq!(with(&["nodes.user.connections=per-request"]), [100.0, 20.0, 60.0]);
    assert_eq!(with(&["nodes.cache.connections=per-request"]), [100.0, 10.0, 90.0]);
}

#[test]
fn slow_start_doubles_from_ten_packets() {
    for (packets, rounds) in [(10, 1), (11, 2), (30, 2), (31, 3), (70, 3), (71, 4), (630, 6)] {
        let simulation = Lab::new(PAIR, &[]).play(filling(packets), &[(0, 1)]);
        assert_eq!(latencies(&simulation), [f64::from(1 + rounds) * 100.0], "{packets} packets");
    }
}

#[test]
fn a_window_stays_open_only_while_it_is_used() {
    let simulation = Lab::new(PAIR, &[]).play(filling(30), &[(0, 1), (310, 2), (60_000, 3)]);
    assert_eq!(latencies(&simulation), [300.0, 100.0, 200.0]);
}

#[test]
fn a_smaller_mtu_makes_a_smaller_first_window() {
    let simulation = Lab::new(PAIR, &["links.line.mtu=776"]).play(filling(10), &[(0, 1)]);
    assert_eq!(latencies(&simulation), [300.0]);
}

#[test]
fn a_link_counts_every_header() {
    let simulation = Lab::new(PAIR, &[]).play(filling(3), &[(0, 1)]);
    let [up, down] = simulation.links()[0];
    let request = "GET /o/1/3844 HTTP/1.1\r\nhost: 198.18.0.2\r\n\r\n";
    let response = "HTTP/1.1 200 OK\r\netag: \"cb-1-0-3844\"\r\ncache-control: max-age=31536000\r\n\
        date: Wed, 01 Jan 2020 00:00:00 GMT\r\nlast-modified: Tue, 01 Jan 2019 00:00:00 GMT\r\n\
        content-length: 3844\r\n\r\n";
    // Up: SYN, its ACK and the request. Down: SYN, the request's ACK and three packets.
    assert_eq!((up.packets, up.bytes), (3, 74 + 2 * 66 + request.len() as u64));
    assert_eq!((down.packets, down.bytes), (5, 74 + 4 * 66 + 3844 + response.len() as u64));
}

#[test]
fn flows_share_a_link_s_rate() {
    let lab = Lab::new(PAIR, &["links.line.rate=8Mbit", "links.line.delay=5ms"]);
    for flows in [1, 2, 4] {
        let visits: Vec<_> = (0..flows).map(|object| (0, object)).collect();
        let latencies = latencies(&lab.play(5_000_000, &visits));
        let ideal = millis_on_link(flows * 5_000_000);
        let (first, last) = (latencies[0] / ideal, latencies[latencies.len() - 1] / ideal);
        assert!(first > 0.6 && (1.0..1.03).contains(&last), "{flows} flows: {first} to {last}");
    }
}

#[test]
fn a_queue_overflows_at_its_limit_and_the_loss_is_repaired() {
    let lab = Lab::new(PAIR, &["links.line.rate=8Mbit", "links.line.queue=5 packets"]);
    let simulation = lab.play(filling(10), &[(0, 1)]);
    let down = simulation.links()[0][1];
    // The request's ACK is being sent as the ten packets come.
    assert_eq!((down.overflowed, down.peak_queue_bytes), (5, 5 * FRAME));
    assert_eq!(summary(&simulation).served.origin, 1);
}

#[test]
fn a_rate_that_changes_applies_to_a_transfer_under_way() {
    let event = "events=[{ at: 1s, link: line, set: { rate: 4Mbit } }]";
    let lab = Lab::new(PAIR, &["links.line.rate=8Mbit", "links.line.delay=1ms", event]);
    let ideal = 1000.0 + 2.0 * (millis_on_link(2_000_000) - 1000.0);
    let ratio = latencies(&lab.play(2_000_000, &[(0, 1)]))[0] / ideal;
    assert!((1.0..1.02).contains(&ratio), "{ratio}");
}

#[test]
fn a_lost_syn_costs_a_second_and_a_lost_request_a_timeout() {
    let cut = |from: u64| {
        let until = from + 10;
        format!(
            "events=[{{ at: {from}ms, link: line, action: cut }}, {{ at: {until}ms, link: line, action: restore }}]"
        )
    };
    assert_eq!(latencies(&Lab::new(PAIR, &[&cut(0)]).play(1000, &[(0, 1)])), [1200.0]);
    // The timeout is the round trip and 200 ms.
    let simulation = Lab::new(PAIR, &[&cut(1000)]).play(1000, &[(0, 1), (1000, 2)]);
    assert_eq!(latencies(&simulation), [200.0, 300.0 + 100.0]);
}

#[test]
fn reno_under_random_loss_follows_the_formula_of_mathis() {
    let lab = Lab::new(PAIR, &["congestion_control=reno", "links.line.reverse={ loss: 0.5% }"]);
    let packets = 50_000;
    let round_trips = latencies(&lab.play(packets * SEGMENT, &[(0, 1)]))[0] / 100.0;
    let ratio = packets as f64 / round_trips / (1.5f64 / 0.005).sqrt();
    assert!((0.85..1.15).contains(&ratio), "{ratio}");
}

#[test]
fn jitter_spreads_latency_about_its_mean() {
    let visits: Vec<_> = (0..2000).map(|object| (object * 1000, object)).collect();
    let simulation =
        Lab::new(PAIR, &["links.line.reverse={ jitter: 10ms }", "links.line.reorder=true"])
            .play(100, &visits);
    let mut latencies = latencies(&simulation).split_off(1);
    latencies.sort_by(f64::total_cmp);
    for (place, expected) in [(0, 90.0), (500, 95.0), (1000, 100.0), (1998, 110.0)] {
        assert!((latencies[place] - expected).abs() < 0.7, "{place}: {}", latencies[place]);
    }
}

#[test]
fn every_body_gets_through_any_kind_of_bad_link() {
    let links = [
        "loss: 10%",
        "loss: { mean: 3%, burst: 3 }",
        "jitter: 20ms, reorder: true",
        "jitter: 20ms, reorder: true, loss: 3%, rate: 5Mbit",
        "rate: 2Mbit, queue: 1 packet",
        "rate: 56kbit",
    ];
    for link in links {
        let line = format!("links.line={{ between: [user, web], delay: 30ms, {link} }}");
        let lab = Lab::new(PAIR, &[&line]);
        let visits = (0..200).map(|object| lab.visit(object * 20_000, object, object * 500));
        let mut simulation = Simulation::scripted(&lab.0, &Registry::built_in(), visits).unwrap();
        simulation.run().unwrap();
        let summary = summary(&simulation);
        assert_eq!((summary.served.origin, summary.errors), (200, 0), "{link}");
    }
}
