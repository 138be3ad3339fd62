//! Datagrams, multicast and ping.

use std::cell::Cell;
use std::rc::Rc;

use bytes::Bytes;
use cachebed_protocols::{Context, Env};
use cachebed_sim::{Simulation, What};
use cachebed_spec::{Change, NodeAction};
use cachebed_units::{NodeId, Span, Time};

use crate::support::{Lab, at, summary, times_of};

/// Two LANs joined by a trunk, and a proxy beyond a router.
const CAMPUS: &str = "
nodes:
  east: { role: lan }
  west: { role: lan }
  core: { role: router }
  a:    { role: proxy }
  b:    { role: proxy }
  c:    { role: proxy }
  far:  { role: proxy }
  user: { role: client }
links:
  a:     { between: [a, east], delay: 1ms }
  b:     { between: [b, east], delay: 2ms }
  c:     { between: [c, west] }
  trunk: { between: [east, west], delay: 4ms }
  user:  { between: [user, east] }
  gate:  { between: [west, core] }
  far:   { between: [far, core], delay: 10ms }
";

fn context(lab: &Lab, simulation: &Simulation, node: &str) -> Rc<Context> {
    simulation.actor(lab.node(node)).unwrap().context().clone()
}

/// A second of the lab, in which `a` first does something.
fn after(lab: &Lab, mut simulation: Simulation, act: impl FnOnce(&dyn Env)) -> Simulation {
    act(&*context(lab, &simulation, "a").env);
    simulation.run_until(simulation.now() + Span::from_secs(1)).unwrap();
    simulation
}

fn deliveries(simulation: &Simulation) -> Vec<(NodeId, Time)> {
    let entries = simulation.journal().into_iter();
    entries
        .filter(|entry| matches!(entry.what, What::Delivered { .. }))
        .map(|entry| (entry.to, entry.at))
        .collect()
}

fn zeros(length: usize) -> Bytes {
    vec![0; length].into()
}

#[test]
fn a_datagram_waits_its_turn_at_a_slow_link() {
    let lab = Lab::new(CAMPUS, &["links.trunk.rate=1Mbit"]);
    let far = lab.node("far");
    // With 42 bytes of headers, each takes a millisecond.
    let simulation =
        after(&lab, lab.script([]), |env| (0..3).for_each(|_| env.send(far.into(), zeros(83))));
    assert_eq!(deliveries(&simulation), [16, 17, 18].map(|millis| (far, at(millis))));
}

#[test]
fn a_multicast_crosses_each_link_of_its_lan_once() {
    let lab = Lab::new(CAMPUS, &[]);
    let simulation = after(&lab, lab.script([]), |env| env.multicast(zeros(58)));
    assert_eq!(deliveries(&simulation), [(lab.node("b"), at(3)), (lab.node("c"), at(5))]);
    let bytes: Vec<_> =
        simulation.links().iter().map(|[there, back]| there.bytes + back.bytes).collect();
    assert_eq!(bytes, [100, 100, 100, 100, 100, 100, 0]);
}

#[test]
fn the_filter_can_spare_some_receivers_of_a_multicast() {
    let lab = Lab::new(CAMPUS, &[]);
    let (mut simulation, b) = (lab.script([]), lab.node("b"));
    simulation.drop_when(move |entry| entry.to == b);
    let simulation = after(&lab, simulation, |env| env.multicast(zeros(1)));
    assert_eq!(deliveries(&simulation), [(lab.node("c"), at(5))]);
    assert_eq!(
        times_of(&simulation, |what| matches!(what, What::Datagram { multicast: true, .. })).len(),
        2
    );
}

#[test]
fn a_large_datagram_needs_all_its_fragments() {
    let lab = Lab::new(CAMPUS, &["links.trunk.loss=20%"]);
    for (length, fragments) in [(1472, 1), (1473, 2), (4000, 3)] {
        let send =
            |env: &dyn Env| (0..5000).for_each(|_| env.send(lab.node("c").into(), zeros(length)));
        let simulation = after(&lab, lab.script([]), send);
        assert_eq!(simulation.links()[0][0].packets, 5000 * fragments as u64);
        let share = deliveries(&simulation).len() as f64 / 5000.0;
        assert!((share - 0.8f64.powi(fragments)).abs() < 0.025, "{length}: {share}");
    }
}

#[test]
fn what_has_nowhere_to_go_vanishes() {
    let lab = Lab::new(CAMPUS, &[]);
    let simulation = after(&lab, lab.script([]), |env| {
        for node in [NodeId(999), lab.node("east"), lab.node("core")] {
            env.send(node.into(), zeros(1));
        }
        env.send(lab.node("b").into(), zeros(65_508));
    });
    assert_eq!(deliveries(&simulation), []);
}

#[test]
fn a_paused_node_reads_its_datagrams_when_it_resumes() {
    let events =
        "events=[{ at: 0s, node: b, action: pause }, { at: 300ms, node: b, action: resume }]";
    let lab = Lab::new(CAMPUS, &[events]);
    let simulation = after(&lab, lab.script([]), |env| env.send(lab.node("b").into(), zeros(1)));
    assert_eq!(deliveries(&simulation), [(lab.node("b"), at(300))]);
}

#[test]
fn an_injected_datagram_reaches_the_protocol() {
    let lab = Lab::new(CAMPUS, &["protocol=icp"]);
    let mut simulation = lab.script([]);
    simulation.inject(lab.node("a"), lab.node("b"), "noise");
    assert_eq!(summary(&simulation).counters["malformed_messages"], 1);
}

#[test]
fn a_ping_is_answered_by_a_dead_node_but_not_across_a_partition() {
    let lab = Lab::new(CAMPUS, &[]);
    let (a, far) = (lab.node("a"), lab.node("far"));
    let round_trip = |prepare: &dyn Fn(&mut Simulation)| {
        let mut simulation = lab.script([]);
        prepare(&mut simulation);
        let (context, replied) = (context(&lab, &simulation, "a"), Rc::new(Cell::new(None)));
        let (asker, noted) = (context.clone(), replied.clone());
        context.spawn(async move {
            asker.env.ping(far).await;
            noted.set(Some(asker.now()));
        });
        simulation.run_until(at(1000)).unwrap();
        replied.get()
    };
    let (kill, part) =
        (Change::Nodes(vec![far], NodeAction::Kill), Change::Partition(vec![vec![a], vec![far]]));
    assert_eq!(round_trip(&|_| {}), Some(at(30)));
    assert_eq!(round_trip(&|simulation| simulation.apply(&kill).unwrap()), Some(at(30)));
    assert_eq!(round_trip(&|simulation| simulation.apply(&part).unwrap()), None);
    assert_eq!(
        round_trip(&|simulation| simulation.drop_when(|entry| matches!(entry.what, What::Pong))),
        None
    );
}
