use cachebed_sim::What;

use crate::script::{Script, Trial, assert_within, at};

/// The sender of each datagram from `ms` on, once per receiver, and whether it was multicast.
fn datagrams(trial: &Trial, ms: u64) -> Vec<(&str, bool)> {
    let sent = trial.since(ms).filter_map(|entry| match entry.what {
        What::Datagram { multicast, .. } => Some((trial.name(entry.from), multicast)),
        _ => None,
    });
    sent.collect()
}

/// Fetches 100 objects, and then each of them 20 times more.
fn rereading(protocol: &str, proxies: usize) -> Trial {
    let script = Script::campus(protocol, proxies).get_each(0, 5, 1, 0..100);
    script.get_each(1000, 5, 1, (0..2000).map(|nth| nth % 100)).run()
}

#[test]
fn with_n_proxies_all_but_one_hit_in_n_is_redirected() {
    for n in [2, 5] {
        let (trial, share) = (rereading("multicast", n), (n - 1) as f64 / n as f64);
        let redirects = trial.counter("multicast_redirects");
        assert_within(redirects as f64 / 2000.0, share - 0.035..=share + 0.035);
        assert_eq!(trial.served(), [2000 - redirects, redirects, 100]);
        // A query reaches every other proxy; a redirect follows a HIT.
        let queries = (100 + redirects) * (n as u64 - 1);
        assert_eq!(trial.summary().control.messages, queries + 2 * redirects);
    }
}

#[test]
fn a_page_and_its_images_are_redirected_at_most_once() {
    // The images are scattered first, which is the worst case.
    let script = Script::campus("multicast", 4).get_each(0, 100, 1, 1..=6);
    let trial = (1..=40).fold(script, |script, second| script.page(second * 1000, 1, 0, 6)).run();
    let fetches = trial.fetches("user1", 2000);
    let mut redirected = 0;
    for visit in
        fetches.chunk_by(|one, next| one.0.elapsed().as_secs() == next.0.elapsed().as_secs())
    {
        let (page, images) = visit.split_at(visit.len() - 6);
        assert!(page.len() <= 2 && page.iter().all(|fetch| fetch.2 == 0), "{visit:?}");
        assert!(images.iter().all(|image| image.1 == page[page.len() - 1].1), "{visit:?}");
        redirected += page.len() as u64 - 1;
    }
    assert!(redirected > 20);
    assert_eq!(trial.counter("multicast_redirects"), redirected);
    assert_eq!(trial.summary().origin.requests, 7);
}

#[test]
fn a_miss_waits_out_the_timeout_unless_the_origin_is_asked_in_parallel() {
    let latency = |protocol| Script::campus(protocol, 3).get(0, 1, 7).run().latencies()[0];
    let alone = latency("standalone");
    assert_within(latency("multicast") - alone, 39.9..=40.1);
    assert_within(latency("{ name: multicast, timeout: 15ms }") - alone, 14.9..=15.1);
    assert_within(latency("{ name: multicast, parallel_origin: true }") - alone, -0.1..=0.1);
}

#[test]
fn asking_the_origin_in_parallel_loads_it_with_every_redirect() {
    let trial = rereading("{ name: multicast, parallel_origin: true }", 3);
    let redirects = trial.counter("multicast_redirects");
    assert_eq!(trial.served(), [2000 - redirects, redirects, 100]);
    // The last few are still on their way when the trial ends.
    assert_within((100 + redirects - trial.summary().origin.requests) as f64, 0.0..=10.0);
    assert!(redirects > 1000);
}

#[test]
fn a_query_is_multicast_on_a_lan_and_sent_to_each_elsewhere() {
    for (script, is_multicast) in
        [(Script::campus("multicast", 4), true), (Script::sites("multicast", &[2; 4]), false)]
    {
        let trial = script.get(0, 1, 7).run();
        assert_eq!(datagrams(&trial, 0), [(trial.asked("user1", 0)[0], is_multicast); 3]);
        assert_eq!(trial.summary().control.messages, 3);
    }
}

#[test]
fn a_master_that_relays_never_redirects_and_keeps_a_copy() {
    let trial = rereading("{ name: multicast, mode: relay }", 2);
    assert_eq!(trial.asked("user1", 0).len(), 2100);
    assert_eq!(trial.served(), [1900, 100, 100]);
}

#[test]
fn a_client_that_queries_goes_straight_to_the_holder() {
    let script = Script::campus("{ name: multicast, mode: client-query }", 3);
    let trial = script.get(0, 1, 7).get(1000, 2, 7).run();
    let holder = trial.asked("user1", 0)[0];
    assert_eq!(trial.fetches(holder, 0), [(at(40), "web", 7)]);
    assert_eq!(trial.fetches("user2", 0), [(at(1000), holder, 7)]);
    let query = ("user2", true);
    assert_eq!(datagrams(&trial, 1000), [query, query, query, (holder, false)]);
    assert_eq!(trial.served(), [1, 0, 1]);
}

#[test]
fn a_redirect_to_a_proxy_that_has_lost_the_object_still_ends_well() {
    for (action, false_hits) in [("restart", 1), ("kill", 0)] {
        let script = Script::sites("multicast", &[5; 8]).get(0, 1, 7).get(1000, 2, 7);
        let rehearsal = script.clone().run();
        let (redirected, holder, _) = rehearsal.fetches("user2", 0)[1];
        let ms = redirected.elapsed().as_millis_f64() as u64 - 1;
        let trial = script.event(ms, &format!("node: {holder}, action: {action}")).run();
        assert_eq!(trial.asked("user2", 0)[1], holder);
        assert_eq!((trial.counter("false_hits"), trial.served()), (false_hits, [0, 0, 2]));
    }
}

#[test]
fn a_client_leaves_a_dead_master_out() {
    let script = Script::campus("multicast", 3).event(1, "node: cache1, action: kill");
    let trial = script.get_each(100, 40, 1, 0..100).run();
    let asked = trial.asked("user1", 0);
    let times = |proxy| asked.iter().filter(|asked| **asked == proxy).count();
    assert_eq!(times("cache1"), 1);
    assert_within(times("cache2") as f64, 35.0..=65.0);
}
