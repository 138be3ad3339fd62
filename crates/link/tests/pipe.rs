use cachebed_link::{Capacity, Frame, Jitter, JitterDistribution, Loss, Pipe, QueueLimit, Shape};
use cachebed_units::{ByteSize, Seed, Share, Span, Time};
use proptest::prelude::*;
use proptest::test_runner::RngSeed;

fn ms(millis: u64) -> Time {
    Time::ZERO + Span::from_millis(millis)
}

fn at_rate(rate: &str) -> Shape {
    Shape { capacity: Capacity::Rate(rate.parse().unwrap()), ..Shape::default() }
}

fn frame(number: usize, size: u64) -> Frame<usize> {
    Frame { payload: number, size: ByteSize(size), packets: 1 }
}

/// Wakes only when asked to, and checks that no frame was due earlier.
fn drain(pipe: &mut Pipe<usize>) -> Vec<(usize, Time)> {
    let mut arrived = Vec::new();
    while let Some(wake) = pipe.next_wake() {
        while let Some((number, at)) = pipe.take_arrived(wake) {
            assert_eq!(at, wake);
            arrived.push((number, at));
        }
    }
    arrived
}

/// Offers `count` frames of `size` bytes, `gap` apart.
fn carry(shape: Shape, count: usize, size: u64, gap: Span) -> Vec<(usize, Time)> {
    let mut pipe = Pipe::new(shape, Seed(1), Time::ZERO);
    (0..count).for_each(|number| pipe.offer(frame(number, size), Time::ZERO + gap * number as u64));
    drain(&mut pipe)
}

#[test]
fn delay_and_rate_add_up() {
    let shape = Shape { delay: Span::from_millis(40), ..at_rate("1Mbit") };
    assert_eq!(carry(shape, 3, 1250, Span::ZERO), [(0, ms(50)), (1, ms(60)), (2, ms(70))]);
}

#[test]
fn background_traffic_takes_its_share() {
    let shape = Shape { background: Share::percent(75.0), ..at_rate("1Mbit") };
    assert_eq!(carry(shape, 1, 1250, Span::ZERO), [(0, ms(40))]);
}

#[test]
fn frames_in_flight_are_not_the_queue() {
    let shape = Shape {
        delay: Span::from_secs(1),
        queue: Some(QueueLimit::Packets(1)),
        ..at_rate("1Gbit")
    };
    assert_eq!(carry(shape, 50_000, 1250, Span::from_micros(10)).len(), 50_000);
}

#[test]
fn the_queue_is_bounded_in_each_unit() {
    for limit in [
        QueueLimit::Packets(5),
        QueueLimit::Bytes(ByteSize(6250)),
        QueueLimit::Time(Span::from_millis(50)),
    ] {
        let shape = Shape { queue: Some(limit), ..at_rate("1Mbit") };
        assert_eq!(carry(shape, 100, 1250, Span::ZERO).len(), 6, "{limit:?}");
    }
}

#[test]
fn the_default_queue_never_holds_seconds() {
    for rate in ["56kbit", "1Mbit", "1Gbit"] {
        let (_, last) = *carry(at_rate(rate), 100_000, 1514, Span::ZERO).last().unwrap();
        assert!(last < ms(750), "{rate}: {last:?}");
    }
}

#[test]
fn a_new_rate_applies_to_the_frame_being_sent() {
    let mut pipe = Pipe::new(at_rate("10kbit"), Seed(1), Time::ZERO);
    pipe.offer(frame(0, 1250), Time::ZERO);
    pipe.reshape(at_rate("1Mbit"), ms(500));
    assert_eq!(drain(&mut pipe), [(0, ms(505))]);
}

#[test]
fn jitter_has_the_stated_mean_and_spread() {
    use JitterDistribution::{Normal, Pareto, Uniform};
    // Cutting the Pareto tail at four deviations leaves about 0.72 of its spread.
    for (distribution, spread) in [(Uniform, 0.577), (Normal, 1.0), (Pareto, 0.72)] {
        let jitter = Jitter { amount: Span::from_millis(1), distribution };
        let shape = Shape { delay: Span::from_millis(10), jitter, ..Shape::default() };
        let arrived = carry(shape, 50_000, 100, Span::from_millis(100));
        let offsets: Vec<f64> = arrived
            .iter()
            .map(|(n, at)| (*at - ms(100 * *n as u64)).as_millis_f64() - 10.0)
            .collect();
        let mean = offsets.iter().sum::<f64>() / 50_000.0;
        let deviation =
            (offsets.iter().map(|offset| offset * offset).sum::<f64>() / 50_000.0).sqrt();
        assert!(
            mean.abs() < 0.02 && (deviation - spread).abs() < 0.03,
            "{distribution:?}: {mean} {deviation}"
        );
    }
}

#[test]
fn jitter_reorders_only_when_asked() {
    for reorder in [false, true] {
        let jitter = Jitter { amount: Span::from_millis(5), ..Jitter::default() };
        let shape = Shape { delay: Span::from_millis(10), jitter, reorder, ..Shape::default() };
        let arrived = carry(shape, 1000, 100, Span::from_micros(100));
        assert_eq!(arrived.is_sorted_by_key(|(number, _)| *number), !reorder);
    }
}

#[test]
fn bursty_loss_has_its_mean_and_burst_length() {
    let loss = Loss { enter: Share::percent(1.0), leave: Share::percent(19.0), ..Loss::NONE };
    let arrived = carry(Shape { loss, ..Shape::default() }, 200_000, 100, Span::ZERO);
    let lost = (200_000 - arrived.len()) as f64;
    let bursts = arrived.windows(2).filter(|pair| pair[1].0 > pair[0].0 + 1).count() as f64;
    assert!((lost / 200_000.0 - 0.05).abs() < 0.005, "{lost}");
    assert!((lost / bursts - 1.0 / 0.19).abs() < 0.4, "{bursts}");
}

#[test]
fn a_trace_delivers_on_its_lines_and_repeats() {
    let shape =
        Shape { capacity: Capacity::Trace("2\n2\n10\n".parse().unwrap()), ..Shape::default() };
    let times =
        |arrived: Vec<(usize, Time)>| arrived.into_iter().map(|(_, at)| at).collect::<Vec<_>>();
    assert_eq!(times(carry(shape.clone(), 5, 1514, Span::ZERO)), [2, 2, 10, 12, 12].map(ms));
    // Small packets share an opportunity; unused ones are not saved up.
    assert_eq!(times(carry(shape.clone(), 4, 500, Span::ZERO)), [2, 2, 2, 2].map(ms));
    assert_eq!(times(carry(shape, 3, 1514, Span::from_millis(25))), [2, 30, 50].map(ms));
}

#[test]
fn a_bad_trace_names_its_line() {
    let refusal = |text: &str| text.parse::<cachebed_link::DeliveryTrace>().unwrap_err();
    assert!(refusal("1\nx\n").contains("line 2"));
    assert!(refusal("5\n\n4\n").contains("backwards at line 3"));
    assert!(refusal("0\n").contains("at least a millisecond"));
}

#[test]
fn offload_frames_shrink_with_rate_and_loss() {
    assert_eq!(Shape::default().packets_per_frame(), None);
    assert_eq!(at_rate("10Mbit").packets_per_frame(), Some(1));
    assert_eq!(at_rate("1Gbit").packets_per_frame(), Some(20));
    let lossy = Shape { loss: Loss::random(Share::percent(0.1)), ..at_rate("1Gbit") };
    assert_eq!(lossy.packets_per_frame(), Some(1));
}

proptest! {
    #![proptest_config(ProptestConfig { rng_seed: RngSeed::Fixed(1), ..ProptestConfig::default() })]

    #[test]
    fn every_packet_is_accounted_for_in_order_and_within_the_rate(
        offers in prop::collection::vec((60..1515u64, 0..3000u64), 1..200),
        queue in 1..50u32,
        loss in 0.0..30.0f64,
        jitter in 0..5000u64,
    ) {
        let shape = Shape {
            delay: Span::from_millis(10),
            jitter: Jitter { amount: Span::from_micros(jitter), ..Jitter::default() },
            queue: Some(QueueLimit::Packets(queue)),
            loss: Loss::random(Share::percent(loss)),
            ..at_rate("2Mbit")
        };
        let mut pipe = Pipe::new(shape, Seed(7), Time::ZERO);
        let mut now = Time::ZERO;
        for (number, (size, gap)) in offers.iter().enumerate() {
            now += Span::from_micros(*gap);
            pipe.offer(frame(number, *size), now);
        }
        let arrived = drain(&mut pipe);
        let counters = pipe.counters();
        prop_assert_eq!(counters.packets + counters.lost + counters.overflowed, offers.len() as u64);
        prop_assert!(arrived.is_sorted());
        let end = arrived.last().map_or(Time::ZERO, |(_, at)| *at);
        prop_assert!(counters.bytes as f64 * 8.0 <= 2e6 * end.elapsed().as_secs_f64());
    }

    #[test]
    fn no_sequence_of_changes_loses_count_or_depends_on_when_frames_are_collected(
        steps in prop::collection::vec((0..3000u64, 60..1515u64, prop::option::weighted(0.1, any_shape())), 1..150),
    ) {
        let play = |is_eager: bool| {
            let (mut pipe, mut now, mut arrived) = (Pipe::new(at_rate("2Mbit"), Seed(7), Time::ZERO), Time::ZERO, Vec::new());
            for (number, (gap, size, change)) in steps.iter().enumerate() {
                now += Span::from_micros(*gap);
                change.iter().for_each(|shape| pipe.reshape(shape.clone(), now));
                pipe.offer(frame(number, *size), now);
                arrived.extend(std::iter::from_fn(|| pipe.take_arrived(Some(now).filter(|_| is_eager)?)));
            }
            arrived.extend(drain(&mut pipe));
            arrived.sort();
            (arrived, pipe.counters(), pipe.bytes_inside())
        };
        let (arrived, counters, left) = play(true);
        prop_assert_eq!(counters.packets + counters.lost + counters.overflowed, steps.len() as u64);
        prop_assert_eq!(counters.bytes, arrived.iter().map(|(number, _)| steps[*number].1).sum::<u64>());
        prop_assert_eq!(left, 0);
        prop_assert_eq!(play(false), (arrived, counters, left));
    }
}

fn any_shape() -> impl Strategy<Value = Shape> {
    let capacities = prop::sample::select(vec![
        Capacity::Unlimited,
        at_rate("56kbit").capacity,
        at_rate("1Gbit").capacity,
        Capacity::Trace("1\n1\n7\n".parse().unwrap()),
    ]);
    (capacities, 0..20u64, 0..5u64, any::<bool>(), 0.0..30.0, prop::bool::weighted(0.2)).prop_map(
        |(capacity, delay, jitter, reorder, loss, cut)| Shape {
            delay: Span::from_millis(delay),
            jitter: Jitter { amount: Span::from_millis(jitter), ..Jitter::default() },
            loss: Loss::random(Share::percent(loss)),
            capacity,
            reorder,
            cut,
            ..Shape::default()
        },
    )
}
