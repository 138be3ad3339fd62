//! One proxy's room: shared between origins, and lowered under overload.

use cachebed_units::ByteSize;

use super::{Lab, SIZE, sites};
use crate::script::{Script, Trial, assert_within};

fn cluster(origins: usize, capacity: &str, period: &str) -> String {
    format!(
        "nodes:
  web:   {{ role: origin, count: {origins} }}
  cache: {{ role: proxy, capacity: {capacity} }}
  user:  {{ role: client }}
links:
  far:  {{ between: [web, cache], delay: 5ms }}
  near: {{ between: [user, cache] }}
protocol: {{ name: dissemination, period: {period}, history: 1h, share: 100% }}
"
    )
}

/// `web1` has six equally popular objects, and `web2` the same with three times the requests.
fn unequal_origins() -> Vec<(u64, &'static str, u64)> {
    let origins = ["web1", "web2", "web2", "web2"];
    origins.into_iter().flat_map(|origin| (0..6).map(move |object| (0, origin, object))).collect()
}

#[test]
fn the_busier_origin_gets_more_of_the_room() {
    // With 1/λ at three objects, equation 6 gives 4 ∓ 1.5 ln 3 = 2.35 and 5.65 of them.
    let mut lab = Lab::new(&cluster(2, "64KiB", "1s"), SIZE, &unequal_origins());
    assert_eq!(lab.held_at(1900, "cache", "web1"), [0, 1]);
    assert_eq!(lab.held_at(1900, "cache", "web2"), [0, 1, 2, 3, 4]);
}

#[test]
fn a_dead_origins_room_goes_to_the_others() {
    let text = cluster(2, "64KiB", "1s") + "events: [{ at: 1500ms, node: web2, action: kill }]";
    let mut lab = Lab::new(&text, SIZE, &unequal_origins());
    assert_eq!(lab.held_at(3900, "cache", "web1").len(), 2);
    assert_eq!(lab.held_at(4900, "cache", "web1").len(), 6);
    assert_eq!(lab.held_at(4900, "cache", "web2").len(), 0);
}

/// The paper's example as a whole trial: popularity is exponential with its λ, and the same
/// requests are made before the round and after it.
#[test]
fn a_proxy_of_36_mb_takes_nine_tenths_of_ten_origins_traffic() {
    let (size, origins) = (ByteSize(400_000), Vec::from_iter((1..=10).map(|n| format!("web{n}"))));
    let count = |rank: u64| (25.0 * (-6.247e-7 * (rank * size.0) as f64).exp()).round() as usize;
    let objects = (0..20).flat_map(|rank| vec![rank; count(rank)]);
    let requests = Vec::from_iter(objects.flat_map(|it| origins.iter().map(move |web| (web, it))));
    let from = |start| (start..).zip(&requests).map(|(ms, (web, it))| (ms, web.as_str(), *it));
    let visits = Vec::from_iter(from(0).chain(from(15_000)));
    let mut lab = Lab::new(&cluster(10, "36MB", "10s"), size, &visits);
    lab.simulation.run().unwrap();
    let summary = lab.simulation.collector().summary();
    assert_eq!(summary.errors, 0);
    assert_within(summary.served.local as f64 / requests.len() as f64, 0.89..=0.91);
}

/// 100 requests a second for ten objects until 20 s, and then ten a second until 40 s.
fn rush(script: Script) -> Trial {
    let cycle = |count| (0..count).map(|nth| nth % 10);
    script.get_each(0, 10, 1, cycle(2000)).get_each(20_000, 100, 1, cycle(200)).run()
}

fn redirects_a_second(trial: &Trial, from: u64, to: u64) -> f64 {
    let since =
        |second| trial.asked("user1", second * 1000).iter().filter(|it| **it != "web").count();
    (since(from) - since(to)) as f64 / (to - from) as f64
}

#[test]
fn an_overloaded_proxy_sends_requests_back_until_the_load_falls() {
    assert_within(redirects_a_second(&rush(sites(1)), 5, 20), 99.0..=101.0);
    // Either limit is 40 requests a second.
    for limit in ["protocol.serve_limit=40", "links.rack1.rate=2913kbit"] {
        let trial = rush(sites(1).set(limit));
        assert_within(redirects_a_second(&trial, 5, 20), 20.0..=40.0);
        assert_within(redirects_a_second(&trial, 30, 39), 9.8..=10.2);
        assert!(trial.counter("dissemination_sheddings") > 0);
        assert_eq!([trial.counter("false_hits"), trial.counter("dissemination_pushes")], [0, 10]);
    }
}
