//! Whole trials.

use std::rc::Rc;

use cachebed_units::Span;

use crate::support::{CHAIN, Lab, at, summary};

const UNRULY: &str = "
nodes:
  web:   { role: origin, max_age: 5s, changes_every: 8s }
  core:  { role: router }
  cache: { role: proxy, count: 4, capacity: 1MiB }
  user:  { role: client, count: 4, timeout: 3s }
links:
  backbone: { between: [web, core], delay: 30ms, rate: 10Mbit, loss: 1% }
  uplink:   { between: [cache, core], delay: 5ms, jitter: 2ms, loss: 1% }
  access:   { between: [user, cache] }
protocol: icp
workload: { kind: sessions, objects: 500, rate: 40/s, warmup: 5s, duration: 30s }
events:
  - { at: 10s, node: [cache1, user2], action: kill }
  - { at: 14s, node: [cache1, user2], action: start }
  - { at: 18s, partition: [cache3, user3] }
  - { at: 22s, action: heal }
";

#[test]
fn a_seed_fixes_every_measurement() {
    let figures = |seed| {
        let simulation = Lab::new(UNRULY, &[seed]).run();
        (summary(&simulation), simulation.collector().time_points(), simulation.links())
    };
    let first = figures("seed=1");
    assert!(first.0.errors > 0 && first.0.served.peer > 0, "{:?}", first.0);
    assert_eq!(first, figures("seed=1"));
    assert_ne!(first, figures("seed=2"));
}

#[test]
fn faults_do_not_change_how_many_requests_are_counted() {
    let requests = |changes| summary(&Lab::new(UNRULY, changes).run()).requests;
    assert_eq!(requests(&[]), requests(&["events=[]", "protocol=direct"]));
}

#[test]
fn warm_up_is_left_out_of_requests_and_links() {
    let workload = "workload={ kind: zipf, objects: 1, rate: 2/s, arrivals: constant, warmup: 5s, duration: 10s }";
    let simulation = Lab::new(CHAIN, &[workload]).run();
    let (summary, links) = (summary(&simulation), simulation.links());
    assert_eq!((summary.requests, summary.served.local, summary.origin.requests), (20, 20, 0));
    assert!(links[0][1].bytes > 0);
    assert_eq!(links[1].map(|direction| direction.packets), [0, 0]);
    let points = simulation.collector().time_points();
    assert_eq!(points.iter().map(|point| point.requests).collect::<Vec<_>>(), [2; 10]);
}

#[test]
fn a_loop_that_keeps_time_from_passing_is_reported() {
    let lab = Lab::new(CHAIN, &[]);
    let mut simulation = lab.script([]);
    let context = simulation.actor(lab.node("cache")).unwrap().context().clone();
    context.clone().spawn(async move {
        context.sleep(Span::from_secs(2)).await;
        loop {
            context.sleep(Span::ZERO).await;
        }
    });
    let error = simulation.run_until(at(5000)).unwrap_err().to_string();
    assert!(error.contains("time stands still at 2s: `cache`"), "{error}");
}

#[test]
fn a_trial_that_is_dropped_half_way_frees_its_nodes() {
    let lab = Lab::new(CHAIN, &[]);
    let mut simulation = lab.script([lab.visit(0, 1, 1000), lab.visit(200, 2, 1000)]);
    simulation.run_until(at(220)).unwrap();
    let envs = ["user", "cache", "web"]
        .map(|name| Rc::downgrade(&simulation.actor(lab.node(name)).unwrap().context().env));
    drop(simulation);
    assert!(envs.iter().all(|env| env.strong_count() == 0));
}
