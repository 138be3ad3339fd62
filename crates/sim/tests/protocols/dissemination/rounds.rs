//! Popularity, pushes, redirects and refreshes.

use cachebed_protocols::{Request, Server, Url};
use futures::channel::oneshot;

use super::{held, sites};
use crate::script::{Script, Trial, assert_within, at};

fn held_by_cache1(trial: &Trial) -> Vec<u64> {
    held(&trial.simulation, trial.node("cache1"), trial.node("web"))
}

/// Ten objects in the first second, of which 7 and then 3 are the most popular.
fn favourites(script: Script) -> Script {
    script.get_each(0, 50, 1, (0..10).chain([7, 7, 3]))
}

#[test]
fn the_top_share_is_pushed_and_its_clients_are_redirected() {
    let trial =
        favourites(sites(2).set("protocol.share=20%")).get_each(1600, 100, 1, [7, 3, 4]).run();
    assert_eq!(held_by_cache1(&trial), [3, 7]);
    assert_eq!(trial.asked("user1", 1000), ["web", "cache1", "web", "cache1", "web"]);
    assert_eq!(trial.served(), [2, 0, 14]);
    assert_eq!(trial.counter("dissemination_redirects"), 2);
    // A redirect takes the round trip to the origin, and sends no body over it.
    assert_within(trial.latencies()[13], 84.0..=84.1);
    assert_eq!(trial.counter("dissemination_pushed_bytes"), 2 * 8192);
    assert_eq!(trial.summary().origin.bytes, (14 + 2) * 8192);
    // An offer and two grants, each with its receipt, and the redirects. None concerns `cache2`.
    assert_eq!(trial.summary().control.messages, 3 * 2 + 2);
    assert_eq!(trial.directory_bytes("web"), 2 * 16);
}

#[test]
fn an_amount_passes_over_what_is_too_large_for_it() {
    let script = Script::sites("{ name: dissemination, period: 1s, amount: 9KiB }", &[2]);
    let large = favourites(script).sized("10KiB".parse().unwrap()).get_each(0, 50, 1, [20; 9]);
    assert_eq!(held_by_cache1(&large.get(1900, 1, 0).run()), [7]);
}

#[test]
fn replicas_follow_the_window_and_are_pushed_only_once() {
    let mut trial = sites(1).get(500, 1, 1).get(1500, 1, 2).get(5000, 1, 3).start();
    for (ms, objects) in [(1900, &[1][..]), (2900, &[1, 2]), (3900, &[2]), (4900, &[])] {
        trial.simulation.run_until(at(ms)).unwrap();
        assert_eq!(held_by_cache1(&trial), objects, "at {ms}");
    }
    assert_eq!(trial.finish().counter("dissemination_pushes"), 2);
}

#[test]
fn a_full_log_forgets_its_oldest_lines() {
    let requests = [1; 60].into_iter().chain([2; 32]);
    let script = sites(1).set("protocol.log_size=1KiB").get_each(0, 5, 1, requests);
    let trial = script.get(1900, 1, 2).run();
    assert_eq!(held_by_cache1(&trial), [2]);
    assert_eq!(trial.counter("dissemination_log_overflows"), 61);
}

#[test]
fn the_defaults_work_within_two_hours() {
    let requests = (0..1440).map(|nth| if nth % 2 == 0 { 0 } else { nth });
    let trial = Script::sites("dissemination", &[2]).get_each(1000, 5000, 1, requests).run();
    assert_eq!(trial.counter("dissemination_rounds"), 23);
    // Every request for the one popular object after the first round.
    assert_eq!(trial.served()[0], 720 - 30);
}

#[test]
fn a_change_is_pushed_before_anyone_asks() {
    let script = sites(1).set("nodes.web.changes_every=10s").set("protocol.watch=100ms");
    let script = script.set("protocol.period=60s").set("protocol.history=60s");
    let trial = script.get(1000, 1, 1).get(110_500, 1, 1).run();
    assert_eq!(trial.counter("dissemination_refreshes"), 5);
    assert_eq!(trial.counter("dissemination_pushes"), 6);
    assert_eq!((trial.served(), trial.counter("stale_hits")), ([1, 0, 1], 0));
}

#[test]
fn no_old_version_is_served_even_if_every_refresh_is_lost() {
    let script = sites(1).set("nodes.web.changes_every=700ms").set("protocol.watch=100ms");
    let mut trial = script.get_each(0, 50, 1, (0..200).map(|nth| nth % 2)).start();
    trial.simulation.drop_when(|_| true);
    let trial = trial.finish();
    assert!(trial.counter("dissemination_refreshes") > 20 && trial.served()[0] > 100);
    assert_eq!([trial.counter("stale_hits"), trial.counter("false_hits")], [0, 0]);
}

#[test]
fn a_replica_that_has_expired_is_revalidated() {
    let trial = sites(1).set("nodes.web.max_age=1s").get(500, 1, 1).get(2500, 1, 1).run();
    assert_eq!((trial.served(), trial.counter("revalidations")), ([1, 0, 1], 1));
}

#[test]
fn an_ordinary_client_is_never_redirected() {
    let mut trial = sites(1).get(500, 1, 1).get(2500, 1, 1).start();
    trial.simulation.run_until(at(1900)).unwrap();
    let (web, context) = (trial.node("web"), trial.simulation.actor(trial.node("user1")).unwrap());
    let url = Url::parse(&format!("http://{}/o/1/8192", web.address())).unwrap();
    let fetch = context.context().env.fetch(Server::origin(web), Request::get(url));
    let (sender, mut status) = oneshot::channel();
    context.context().spawn(async move { sender.send(fetch.await.unwrap().status).unwrap() });
    assert_eq!(trial.finish().counter("dissemination_redirects"), 1);
    assert_eq!(status.try_recv().unwrap().unwrap(), 200);
}
