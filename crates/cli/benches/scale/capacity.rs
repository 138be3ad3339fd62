//! How much load a lab takes.

use cachebed_testkit::Desk;

use crate::table::Table;

/// Nine requests in ten miss, and each miss is 98 datagrams over two links each.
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

fn highest_icp_rate(desk: &Desk, guess: f64) -> f64 {
    highest(guess, |rate| {
        let flags = ["--shaper", "userspace", "--set", &format!("workload.rate={rate}/s")];
        let trial = desk.start(ICP, &flags).finish().1.trial(0);
        trial["fidelity"]["verdict"] == "ok" && trial["errors"] == 0
    })
}

pub fn icp(desk: &Desk, baseline: Option<&Desk>, table: &mut Table) {
    let before = baseline.map(|desk| highest_icp_rate(desk, 500.0));
    let rate = highest_icp_rate(desk, before.map_or(1000.0, |before| 2.0 * before));
    table.note("50 sites under ICP, highest rate in 1 s that is ok", rate);
    if let Some(before) = before {
        table.note("the baseline's", before);
        table.at_least("  against the baseline", rate / before, 2.0);
    }
}
