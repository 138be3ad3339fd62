//! Each setting of a link.

use cachebed_testkit::{Figures, assert_within, desk, public_data};

use crate::{assert_takes, ideal_goodput, is_in_guest, pair, shaper};

#[test]
fn netem_is_the_default_exactly_where_it_can_be_forced() {
    let desk = desk!();
    let chosen = desk.up_pair("delay: 1ms", &[]).status()["shaper"].clone();
    let forced = desk.cachebed(&["up", "lab.yaml", "--shaper", "netem"]);
    if chosen == "netem" {
        forced.exits(0);
        desk.cachebed(&["down", "lab"]).exits(0);
    } else {
        assert!(!is_in_guest(), "the guest's kernel has netem");
        forced.exits(3).complains("this kernel cannot shape with netem");
    }
}

#[test]
fn each_direction_has_its_own_delay_and_rate() {
    let desk = desk!(alone);
    let lab = pair(&desk, "forward: { delay: 20ms, rate: 400kbit }, reverse: { delay: 60ms }");
    // Only the way there carries the large frame, which takes 20 ms to send.
    assert_takes(
        "the round trip",
        lab.echo("--count 31 --gap 50ms --size 1000").quantile_ms(0.0),
        100.0,
    );
}

#[test]
fn jitter_follows_its_distribution() {
    let desk = desk!(alone);
    for (distribution, offsets) in [
        ("uniform", [-0.8, 0.0, 0.8]),
        ("normal", [-1.28, 0.0, 1.28]),
        ("pareto", [-0.5, -0.24, 0.79]),
    ] {
        let lab = pair(
            &desk,
            &format!(
                "forward: {{ delay: 400ms, jitter: {{ amount: 100ms, distribution: {distribution} }}, reorder: true }}"
            ),
        );
        let echoes = lab.echo("--count 1500 --gap 1ms");
        for (quantile, offset) in [0.1, 0.5, 0.9].into_iter().zip(offsets) {
            let expected = 400.0 + 100.0 * offset;
            assert_within(
                &format!("{distribution} at {quantile}"),
                echoes.quantile_ms(quantile),
                expected - 28.0..=expected + 35.0,
            );
        }
        assert!(!echoes.numbers.is_sorted(), "reordering was asked for");
    }
}

/// How many of 3,000 datagrams were lost, and in how many bursts.
fn losses(keys: &str) -> (f64, f64) {
    let desk = desk!();
    let lab = pair(&desk, &format!("forward: {{ loss: {keys} }}"));
    let mut numbers = lab.echo("--count 3000 --gap 1ms --wait 500ms").numbers;
    numbers.sort();
    let lost = 3000.0 - numbers.len() as f64;
    assert_eq!(lab.status().figure("links.0.forward.lost"), lost, "the link's own count");
    (lost, numbers.windows(2).filter(|pair| pair[1] > pair[0] + 1).count() as f64)
}

#[test]
fn random_loss_takes_its_share_one_packet_at_a_time() {
    let (lost, bursts) = losses("10%");
    // Five standard deviations.
    assert_within("packets lost", lost, 218.0..=382.0);
    assert_within("the mean burst", lost / bursts, 1.0..=1.25);
}

#[test]
fn bursty_loss_takes_its_share_in_bursts() {
    let (lost, bursts) = losses("{ mean: 25%, burst: 4 }");
    assert_within("packets lost", lost, 480.0..=1020.0);
    assert_within("the mean burst", lost / bursts, 2.8..=5.4);
}

#[test]
fn the_queue_is_bounded_in_packets_bytes_or_time() {
    let desk = desk!(alone);
    for queue in ["5 packets", "7570B", "1211.2ms"] {
        let lab = pair(&desk, &format!("forward: {{ rate: 50kbit, queue: {queue} }}"));
        // One is being sent, and five wait.
        assert_eq!(
            lab.echo("--count 20 --gap 0 --size 1514 --wait 600ms").numbers,
            [0, 1, 2, 3, 4, 5],
            "{queue}"
        );
        assert_eq!(lab.status().figure("links.0.forward.overflowed"), 14.0);
    }
}

#[test]
fn each_direction_has_its_own_mtu() {
    let desk = desk!();
    let lab = pair(&desk, "forward: { mtu: 9000 }");
    assert_eq!(lab.echo("--count 1 --size 9014").numbers.len(), 1);
    lab.probe("b", "echo a --count 1 --size 9014 --wait 100ms");
    let status = lab.status();
    // The way back carried the reply, then the same datagram in seven fragments, which `a` refused.
    assert_eq!(
        [status.figure("links.0.forward.packets"), status.figure("links.0.reverse.packets")],
        [2.0, 8.0]
    );
}

#[test]
fn background_traffic_takes_its_share() {
    let desk = desk!(alone);
    let goodput =
        pair(&desk, "delay: 5ms, rate: 5Mbit, background: 60%").goodput("--skip 2s --time 3s");
    assert_within("goodput over ideal", goodput / ideal_goodput(2.0), 0.9..=1.1);
}

#[test]
fn congestion_control_is_the_experiments_and_not_the_machines() {
    let desk = desk!();
    for (flags, expected) in [(&[][..], "cubic"), (&["--set", "congestion_control=reno"], "reno")] {
        let lab = desk.up_pair("rate: 2Mbit", &[&shaper(), flags].concat());
        assert_eq!(
            lab.probe("a", "stream b --skip 0 --time 100ms")["congestion_control"],
            expected
        );
    }
    desk.cachebed(&["up", "lab.yaml", "--set", "congestion_control=nonesuch"])
        .exits(3)
        .complains("congestion_control");
}

#[test]
fn a_delivery_trace_is_played_by_the_userspace_wire_and_refused_by_netem() {
    let desk = desk!(alone);
    desk.write("cell.trace", "4\n4\n12\n");
    let lab = desk.up_pair("delay: 5ms, forward: { trace: cell.trace }", &[]);
    assert_eq!(lab.status()["shaper"], "userspace");
    // Three packets in 12 ms.
    assert_within(
        "goodput over ideal",
        lab.goodput("--skip 2s --time 3s") / (3.0 * 1448.0 * 8e-6 / 0.012),
        0.9..=1.1,
    );
    drop(lab);
    desk.cachebed(&["up", "lab.yaml", "--shaper", "netem"])
        .exits(2)
        .complains("netem cannot play a delivery trace");
}

#[test]
#[ignore = "needs the public link traces in the folder named by CACHEBED_DATA"]
fn a_real_cellular_trace_delivers_what_its_lines_say() {
    let (desk, trace) = (desk!(alone), public_data("links/Verizon-LTE-short.down"));
    let lab = desk.up_pair(&format!("forward: {{ trace: {trace:?}, queue: 5000 packets }}"), &[]);
    // All wait from the start, so they leave on consecutive lines, from wherever the trace is by then.
    let echoes = lab.echo("--count 2000 --gap 0 --size 1514 --wait 3s");
    let lines: Vec<f64> =
        std::fs::read_to_string(trace).unwrap().lines().map(|line| line.parse().unwrap()).collect();
    let misfit = |first: usize| {
        let offsets = echoes
            .round_trips_ms
            .iter()
            .zip(&lines[first..])
            .skip(200)
            .map(|(measured, line)| measured - line);
        let mean = offsets.clone().sum::<f64>() / 1800.0;
        offsets.map(|offset| (offset - mean).abs()).sum::<f64>() / 1800.0
    };
    assert_eq!(echoes.numbers.len(), 2000);
    assert_within(
        "the mean error in ms",
        (0..5000).map(misfit).fold(f64::MAX, f64::min),
        0.0..=25.0,
    );
}
