use cachebed_metrics::{
    Collector, CpuLoad, Evidence, Failure, Latencies, Measurement, Recorder, Served, Verdict,
    Window,
};
use cachebed_units::{ByteSize, NodeId, Span, Time};
use proptest::prelude::*;
use proptest::test_runner::RngSeed;

fn collect(by_node: &[Vec<Measurement>]) -> Collector {
    let mut collector =
        Collector::new(Window::new(Span::ZERO, Span::from_secs(10), 1.0), by_node.len());
    for (node, measurements) in (0..).map(NodeId).zip(by_node) {
        let mut recorder = Recorder::default();
        measurements.iter().for_each(|measurement| recorder.record(*measurement));
        recorder.take().inspect(|interval| collector.absorb(node, Time::ZERO, interval));
    }
    collector
}

fn answer(served: Served, micros: u64, size: u64) -> Measurement {
    Measurement::Answered { served, latency: Span::from_micros(micros), size: ByteSize(size) }
}

#[test]
fn every_request_is_counted_once() {
    let mut collector = collect(&[
        vec![answer(Served::Local, 1000, 100), answer(Served::Origin, 2000, 600)],
        vec![answer(Served::Peer, 1500, 300), Measurement::Failed(Failure::Timeout)],
    ]);
    collector.settle(NodeId(0), 2, Time::ZERO);
    collector.settle(NodeId(1), 3, Time::ZERO);
    let summary = collector.summary();
    assert_eq!(
        (summary.requests, summary.errors, summary.errors_by_kind["client_down"]),
        (5, 2, 1)
    );
    assert_eq!((summary.hit_ratio, summary.byte_hit_ratio), (0.4, 0.4));
    assert_eq!(
        (summary.latency_ms.mean, summary.latency_ms.p50, summary.latency_ms.max),
        (1.5, 1.5, 2.0)
    );
}

#[test]
fn a_long_trial_has_no_more_intervals_than_a_short_one() {
    let year = Span::from_secs(365 * 86_400);
    assert_eq!(Window::new(Span::ZERO, year, 1.0).index_of(Time::NEVER), 239);
    assert_eq!(Window::new(Span::from_secs(2), Span::from_secs(10), 1.0).index_of(Time::NEVER), 7);
}

fn spread(parts: &[(u64, u64)]) -> Latencies {
    let mut latencies = Latencies::default();
    latencies.extend(parts);
    latencies
}

#[test]
fn the_verdict_is_relative_and_forgives_one_hiccup() {
    let verdict = |latency, lag: &[(u64, u64)]| {
        let evidence = Evidence {
            latency: spread(&[(latency, 1000)]),
            generator_lag: spread(lag),
            time_scale: 1.0,
            ..Evidence::default()
        };
        evidence.judge().verdict
    };
    assert_eq!(verdict(50_000, &[(100, 980), (200_000, 20)]), Verdict::Ok);
    assert_eq!(verdict(50_000, &[(100, 900), (200_000, 100)]), Verdict::Degraded);
    assert_eq!(verdict(500_000, &[(3000, 1000)]), Verdict::Ok);
    assert_eq!(verdict(5000, &[(3000, 1000)]), Verdict::Degraded);
}

#[test]
fn each_kind_of_evidence_gives_a_reason_and_advice() {
    let sound = || Evidence {
        latency: spread(&[(10_000, 10)]),
        packets: 10_000,
        time_scale: 1.0,
        ..Evidence::default()
    };
    for (evidence, reason) in [
        (
            Evidence { wire_lateness: spread(&[(5000, 10)]), ..sound() },
            "packets were delivered 5.00 ms late",
        ),
        (Evidence { unplanned_drops: 11, ..sound() }, "dropped 11 packets"),
        (Evidence { shed_requests: 1, ..sound() }, "never started"),
        (Evidence { unsent_time: Span::from_secs(2), ..sound() }, "not generated in time"),
        (
            Evidence { cpu: CpuLoad { busiest_process: 0.99, ..CpuLoad::default() }, ..sound() },
            "busy 99%",
        ),
        (
            Evidence { cpu: CpuLoad { wait_ms: 1.5, ..CpuLoad::default() }, ..sound() },
            "waited 1.50 ms",
        ),
    ] {
        let fidelity = evidence.judge();
        assert!(fidelity.reasons.concat().contains(reason), "{fidelity:?}");
        assert_eq!((fidelity.verdict, fidelity.advice.len()), (Verdict::Degraded, 1));
    }
    assert_eq!(Evidence { unplanned_drops: 1, ..sound() }.judge().verdict, Verdict::Ok);
}

proptest! {
    #![proptest_config(ProptestConfig { rng_seed: RngSeed::Fixed(1), cases: 64, ..ProptestConfig::default() })]

    #[test]
    fn percentiles_do_not_depend_on_how_nodes_share_the_samples(
        by_node in prop::collection::vec(prop::collection::vec(0..100_000_000u64, 0..50), 1..6),
    ) {
        let answers = |micros: &Vec<u64>| micros.iter().map(|micros| answer(Served::Origin, *micros, 1)).collect();
        let apart = collect(&by_node.iter().map(answers).collect::<Vec<_>>());
        let together = collect(&[answers(&by_node.concat())]);
        prop_assert_eq!(apart.summary().latency_ms, together.summary().latency_ms);
        let sent = Latencies::decode(&apart.latencies().encode()).unwrap();
        prop_assert_eq!(spread(&sent.samples()).figures(), together.summary().latency_ms);
    }

    #[test]
    fn merging_in_any_order_gives_the_percentiles_of_all_samples(
        parts in prop::collection::vec(prop::collection::vec((0..1u64 << 40, 1..4u64), 1..30), 1..6),
    ) {
        let (mut forwards, mut backwards) = (Latencies::default(), Latencies::default());
        parts.iter().for_each(|part| forwards.add(&Latencies::decode(&spread(part).encode()).unwrap()));
        parts.iter().rev().for_each(|part| backwards.add(&spread(part)));
        prop_assert_eq!(forwards.samples(), backwards.samples());
        let mut sorted: Vec<_> = parts.concat().into_iter().flat_map(|(micros, count)| vec![micros; count as usize]).collect();
        sorted.sort();
        prop_assert_eq!(forwards.count(), sorted.len() as u64);
        for quantile in [0.25, 0.5, 0.875, 1.0] {
            let exact = sorted[(quantile * sorted.len() as f64).ceil() as usize - 1];
            prop_assert!((exact..=exact + exact / 1000).contains(&forwards.quantile(quantile).as_micros()));
        }
    }
}

#[test]
fn a_header_that_asks_for_gigabytes_is_damage() {
    let mut encoded = spread(&[(1000, 1)]).encode();
    encoded[4] = 0xff;
    assert_eq!(Latencies::decode(&encoded), None);
}

#[test]
fn a_report_that_comes_late_joins_its_own_interval() {
    let mut collector = Collector::new(Window::new(Span::ZERO, Span::from_secs(10), 1.0), 1);
    for (second, micros) in [(0, 1000), (8, 1200), (0, 2000), (9, 1400)] {
        let mut recorder = Recorder::default();
        recorder.record(answer(Served::Local, micros, 1));
        let time = Time::ZERO + Span::from_secs(second);
        collector.absorb(NodeId(0), time, &recorder.take().unwrap());
    }
    let first = &collector.time_points()[0];
    assert_eq!((first.requests, first.latency_ms.mean, first.latency_ms.max), (2, 1.5, 2.0));
}

#[test]
fn saturated_cores_cannot_excuse_themselves_by_the_latency_that_they_add() {
    let verdict = |busy, wait_ms| {
        let cpu = CpuLoad { busy, wait_ms, ..CpuLoad::default() };
        let latency = spread(&[(195_000, 1000)]);
        Evidence { latency, cpu, time_scale: 1.0, ..Evidence::default() }.judge().verdict
    };
    assert_eq!(verdict(0.97, 3.3), Verdict::Degraded);
    assert_eq!([verdict(0.97, 0.1), verdict(0.5, 3.3)], [Verdict::Ok; 2]);
}
