//! How close links come to their settings. Run it on a quiet machine; it exits 1 if a target is missed.
//! Further arguments go to cachebed, as in `cargo bench --bench links -- --shaper userspace`.

use std::ops::RangeInclusive;
use std::process::ExitCode;

use cachebed_testkit::{Figures, desk};

const DIRECT: &str = "\
nodes: { user: { role: client }, web: { role: origin } }
links: { far: { between: [user, web], delay: 25ms } }
protocol: direct
workload: { kind: zipf, objects: 1000, size: 1KiB, rate: 200/s, warmup: 1s, duration: 4s }
";

fn main() -> ExitCode {
    let arguments: Vec<String> =
        std::env::args().skip(1).filter(|argument| argument != "--bench").collect();
    let (desk, flags, mut missed) =
        (desk!(alone), arguments.iter().map(String::as_str).collect::<Vec<_>>(), false);
    let mut report = |what: String, measured: f64, target: RangeInclusive<f64>| {
        let (is_met, (low, high)) = (target.contains(&measured), target.into_inner());
        println!(
            "{what:<48}{measured:>9.3}   {low:.2} to {high:.2}{}",
            if is_met { "" } else { "   MISSED" }
        );
        missed |= !is_met;
    };
    println!(
        "{:<48}{:>9}   target",
        format!("shaper: {}", desk.up_pair("", &flags).status()["shaper"]),
        "measured"
    );

    for round_trip in [2.0, 10.0, 50.0, 100.0, 400.0] {
        let median = desk
            .up_pair(&format!("delay: {}ms", round_trip / 2.0), &flags)
            .echo("--count 201 --gap 7ms")
            .quantile_ms(0.5);
        report(
            format!("median round trip in ms, set to {round_trip}"),
            median,
            round_trip - 0.5..=round_trip + 0.5,
        );
    }
    let median = desk.run(DIRECT, &flags).trial(0).figure("latency_ms.p50");
    report("median request in ms, direct over 25 ms".into(), median, 50.0..=51.5);

    for mbit in [1.0, 10.0, 100.0, 1000.0] {
        let goodput = desk
            .up_pair(&format!("delay: 5ms, rate: {mbit}Mbit"), &flags)
            .goodput("--skip 3s --time 6s");
        report(
            format!("TCP goodput over ideal, {mbit} Mbit/s and 5 ms"),
            goodput / (mbit * 1448.0 / 1514.0),
            0.97..=1.03,
        );
    }

    const SENT: f64 = 20_000.0;
    // The normal quantile of a 99% interval.
    const Z: f64 = 2.576;
    for (seed, percent) in [(1, 0.1), (2, 1.0), (3, 10.0)] {
        let seed = format!("seed={seed}");
        let lab = desk.up_pair(
            &format!("forward: {{ loss: {percent}% }}"),
            &[&flags[..], &["--set", &seed]].concat(),
        );
        let arrived =
            lab.echo(&format!("--count {SENT} --gap 100us --wait 200ms")).numbers.len() as f64;
        let margin = Z * (percent * (100.0 - percent) / SENT).sqrt();
        report(
            format!("loss in % of {SENT} packets, set to {percent}"),
            100.0 * (1.0 - arrived / SENT),
            percent - margin..=percent + margin,
        );
    }
    ExitCode::from(u8::from(missed))
}
