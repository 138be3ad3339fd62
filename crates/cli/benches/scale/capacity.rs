//! How much load a lab takes.

use cachebed_testkit::{Desk, Figures};

use crate::table::Table;

/// Nearly every request misses at its own proxy, and each miss is 98 datagrams over two links each.
const ICP: &str = "
nodes:
  web:   { role: origin }
  core:  { role: router }
  cache: { role: proxy, count: 50, capacity: 64MiB }
  users: { role: client, count: 50 }
links:
  backbone: { between: [web, core], delay: 40ms }
  uplink:   { between: [cache, core], delay: 5ms, rate: 100Mbit }
  access:   { between: [users, cache] }
protocol: icp
workload: { kind: zipf, objects: 10000, alpha: 0.8, size: 8KiB, rate: 1/s, warmup: 1s, duration: 3s }
";

/// The highest rate that `is_borne`, to within 5%, searched for from `guess`.
pub fn highest(guess: f64, mut is_borne: impl FnMut(f64) -> bool) -> f64 {
    const STEP: f64 = 1.45;
    let (mut borne, mut too_high, mut rate) = (0.0, f64::INFINITY, guess.round());
    while too_high > borne * 1.05 && rate >= 10.0 {
        *(if is_borne(rate) { &mut borne } else { &mut too_high }) = rate;
        rate = match (borne > 0.0, too_high.is_finite()) {
            (true, true) => (borne * too_high).sqrt(),
            (true, false) => borne * STEP,
            (false, _) => too_high / STEP,
        }
        .round();
    }
    borne
}

/// The verdict is itself checked: the median latency must be within a tenth of the simulator's.
fn highest_icp_rate(desk: &Desk, guess: f64) -> f64 {
    highest(guess, |rate| {
        let rate = format!("--set=workload.rate={rate}/s");
        let run = |flag| desk.start(ICP, &[&rate, flag]).finish().1.trial(0);
        let trial = run("--shaper=userspace");
        trial["fidelity"]["verdict"] == "ok"
            && trial["errors"] == 0
            && trial.figure("latency_ms.p50") < 1.1 * run("--runtime=sim").figure("latency_ms.p50")
    })
}

pub fn icp(desk: &Desk, baseline: Option<&Desk>, table: &mut Table) {
    let before = baseline.map(|desk| highest_icp_rate(desk, 250.0));
    let rate = highest_icp_rate(desk, before.map_or(500.0, |before| 2.0 * before));
    table.note("50 sites under ICP, highest rate in 1 s that is ok", rate);
    if let Some(before) = before {
        table.note("the baseline's", before);
        table.at_least("  against the baseline", rate / before, 2.0);
    }
}
