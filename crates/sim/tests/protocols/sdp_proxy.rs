//! How a proxy chooses among sites, and learns of them.

use cachebed_sim::What;
use cachebed_units::{ByteSize, Span};

use crate::script::{Script, assert_within};

/// Users 2 and up fetch `objects`, one user every two seconds from the start.
fn stocked(options: &str, delays: &[u64], objects: std::ops::Range<u64>) -> Script {
    let script = Script::sites(&format!("{{ name: sdp, {options} }}"), delays);
    let stock =
        |script: Script, user| script.get_each((user as u64 - 2) * 2000, 10, user, objects.clone());
    (2..=delays.len()).fold(script, stock)
}

fn caches<'a>(asked: &[&'a str]) -> Vec<&'a str> {
    asked.iter().copied().filter(|server| *server != "web").collect()
}

#[test]
fn the_nearer_cache_wins_the_race_and_loses_it_when_its_link_slows() {
    let trial = stocked("popular_length: 0", &[2, 10, 3], 0..3)
        .get_each(10_000, 2000, 1, 0..3)
        .event(11_000, "link: up3, set: { delay: 20ms }")
        .event(13_000, "link: [up2, up3], set: { delay: 60ms }")
        .run();
    // In the end the origin is the fastest, and is asked again for the object itself.
    assert_eq!(trial.asked("cache1", 0), ["web", "cache3", "web", "cache2", "web", "web"]);
    assert_eq!(trial.pinged("cache1", 14_000), ["cache2", "cache3", "web"]);
    let fetches = trial.fetches("cache1", 12_000);
    assert_within((fetches[1].0 - fetches[0].0).as_millis_f64(), 108.0..=108.5);
}

#[test]
fn a_pages_images_come_from_several_caches_at_once_as_one_queue() {
    let script = Script::sites("sdp", &[1, 2, 3, 4]);
    let script = (2..=4).fold(script, |script, user| script.page(user as u64 * 1000, user, 0, 6));
    let trial = script.page(9000, 1, 0, 6).run();
    let images = &trial.fetches("cache1", 0)[1..];
    let servers: Vec<_> = images.iter().map(|image| image.1).collect();
    assert_eq!(servers[..4], ["cache2", "cache3", "cache4", "cache2"]);
    assert_eq!(caches(&servers).len(), 6);
    // The third begins before the first could have ended, and the fourth when it has.
    let begun = |image: usize| (images[image].0 - images[0].0).as_millis_f64();
    assert_within(begun(2), 3.9..=4.1);
    assert_within(begun(3), 12.0..=12.5);
    assert_eq!(trial.pinged("cache1", 0), ["cache2", "cache3", "cache4", "web"]);
}

#[test]
fn a_stalled_cache_sets_off_a_duplicate_and_its_request_is_cancelled() {
    let trial = stocked("reply_timeout: 300ms", &[2, 3, 10], 0..1)
        .event(9000, "node: cache2, action: pause")
        .get(10_000, 1, 0)
        .run();
    let fetches = trial.fetches("cache1", 0);
    assert_eq!(trial.asked("cache1", 0), ["web", "cache2", "cache3"]);
    assert_eq!(fetches[2].0 - fetches[1].0, Span::from_millis(300));
    assert_eq!(["sdp_duplicates", "sdp_cancelled"].map(|name| trial.counter(name)), [1, 1]);
    let cancelled =
        trial.since(10_000).filter(|entry| matches!(entry.what, What::Cancelled { .. }));
    let stalled = (trial.node("cache1"), trial.node("cache2"));
    assert_eq!(cancelled.filter(|entry| (entry.from, entry.to) == stalled).count(), 1);
}

#[test]
fn a_cache_that_has_lost_the_object_passes_the_request_to_the_next_fastest() {
    let script = stocked("", &[2, 3, 10], 0..1).event(9000, "node: cache2, action: restart");
    let trial = script.get(10_000, 1, 0).run();
    assert_eq!(trial.asked("cache1", 0), ["web", "cache2", "cache3"]);
    assert_eq!(["false_hits", "sdp_duplicates"].map(|name| trial.counter(name)), [1, 0]);
}

#[test]
fn a_busy_cache_refuses() {
    let script = stocked("serve_limit: 2", &[2, 3], 0..6);
    let trial = script.get_each(10_000, 10, 1, 0..5).get(12_000, 1, 5).run();
    assert_eq!(["sdp_busy_refusals", "false_hits"].map(|name| trial.counter(name)), [3, 0]);
    assert_eq!(trial.served(), [0, 3, 9]);
}

#[test]
fn with_every_echo_lost_the_origin_is_asked_when_the_timer_runs_out() {
    let mut trial = stocked("", &[2, 3], 0..1).get(10_000, 1, 0).start();
    trial.simulation.drop_when(|_| true);
    let trial = trial.finish();
    assert_eq!(trial.asked("cache1", 0), ["web", "web"]);
    assert_within(trial.latencies()[1], 1252.0..=1255.0);
}

/// `cache2` has the page 10 with two images and the objects 1 to 3, and `cache1` then takes object 1.
fn after_a_popular_list(length: usize) -> Script {
    let script = Script::sites(&format!("{{ name: sdp, popular_length: {length} }}"), &[2, 50]);
    let script = (0..4).fold(script, |script, second| script.page(second * 1000, 2, 10, 2));
    script
        .get_each(0, 500, 2, [1, 2, 2, 2, 3, 3])
        .get(5000, 1, 1)
        .event(4500, "link: up2, set: { delay: 3ms }")
}

#[test]
fn a_directory_hit_never_touches_the_origin() {
    // Not even when the origin would win a race.
    let script = after_a_popular_list(2).event(5500, "link: up2, set: { delay: 60ms }");
    let trial = script.page(6000, 1, 10, 2).get(8000, 1, 2).run();
    assert_eq!(trial.asked("cache1", 6000), ["cache2"; 4]);
    assert!(trial.since(6000).all(|entry| entry.to != trial.node("web")));
    assert_eq!(trial.counter("sdp_directory_hits"), 2);
    assert!(trial.directory_bytes("cache1") > 0);
}

#[test]
fn a_popular_list_holds_the_most_hit_and_goes_no_further() {
    let trial = after_a_popular_list(2).get(6000, 1, 1).get(7000, 1, 3).run();
    let (_, headers) = trial.answers("cache2", 5000).remove(0);
    let listed: Vec<_> = headers
        .get("sdp-popular")
        .unwrap()
        .split(' ')
        .map(|url| url.split('/').nth(4).unwrap())
        .collect();
    assert_eq!(listed, ["10", "2"]);
    assert!(
        trial.answers("cache1", 0).iter().all(|(_, headers)| headers.get("sdp-popular").is_none())
    );
    assert_eq!(trial.asked("cache1", 7000), ["web", "cache2"]);
}

#[test]
fn a_stale_directory_falls_back_on_the_origin() {
    let trial =
        after_a_popular_list(2).event(5500, "node: cache2, action: restart").get(6000, 1, 2).run();
    assert_eq!(trial.asked("cache1", 6000), ["cache2", "web"]);
    assert_eq!(trial.counter("false_hits"), 1);
}

#[test]
fn selecting_by_hops_ignores_delay() {
    let trial = stocked("select: hops", &[2, 30, 3], 0..1)
        .set("nodes.relay={ role: router }")
        .set("links.up3.between=[site3, relay]")
        .set("links.detour={ between: [relay, core] }")
        .get(10_000, 1, 0)
        .run();
    assert_eq!(trial.asked("cache1", 0), ["web", "cache2"]);
    assert_eq!(trial.pinged("cache1", 0), [""; 0]);
}

#[test]
fn selecting_by_latency_tries_each_site_and_then_follows_the_median() {
    let trial = stocked("select: latency, popular_length: 0", &[2, 3, 10], 0..20)
        .get_each(10_000, 1000, 1, 0..20)
        .event(17_500, "link: up2, set: { delay: 30ms }")
        .run();
    let asked = trial.asked("cache1", 0);
    assert_eq!(
        caches(&asked)[..7],
        ["cache2", "cache3", "cache2", "cache2", "cache2", "cache2", "cache2"]
    );
    // Unlike an echo, a median is slow to notice.
    assert_eq!(trial.asked("cache1", 19_000)[1], "cache2");
    assert_eq!(asked.last(), Some(&"cache3"));
    assert_eq!(trial.pinged("cache1", 0), [""; 0]);
}

#[test]
fn the_hybrid_pings_only_the_sites_of_the_best_bandwidth() {
    let last_choice = |select: &str| {
        // The nearest cache is on a thin link.
        let options = format!("select: {select}, shortlist: 2, popular_length: 0");
        let script = Script::sites(&format!("{{ name: sdp, {options} }}"), &[1, 1, 6, 4])
            .sized(ByteSize::kib(100))
            .event(19_000, "link: up2, set: { rate: 1Mbit }");
        let stock = |script: Script, user| script.get_each(user as u64 * 4000, 400, user, 0..7);
        let trial = (2..=4).fold(script, stock).get_each(20_000, 2000, 1, 0..7).run();
        (trial.pinged("cache1", 32_000).join(" "), trial.asked("cache1", 32_000)[1].to_owned())
    };
    assert_eq!(last_choice("ping"), ("cache2 cache3 cache4 web".into(), "cache2".into()));
    assert_eq!(last_choice("hybrid"), ("cache3 cache4".into(), "cache4".into()));
}
