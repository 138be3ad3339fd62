//! The verdict of a trial that ran on a swarm's workers.

use serde::{Deserialize, Serialize};

use super::{CpuLoad, Evidence, Fidelity};
use crate::{Latencies, LatencyFigures};

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub struct WorkerFigures {
    pub name: String,
    pub wire_lateness_ms: LatencyFigures,
    /// How far the way to other workers was from what was taken off the cut links, in model time.
    pub underlay_deviation_ms: LatencyFigures,
    pub unplanned_drops: u64,
    pub cpu: CpuLoad,
}

/// A link whose ends were on different workers.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub struct CutLink {
    pub name: String,
    pub workers: [String; 2],
    /// The part of its delay that was the real network's, in model time.
    pub underlay_ms: f64,
}

impl Evidence {
    /// Judges the clients' evidence, and each worker's by itself against the clients' latency, so
    /// that a quiet machine cannot hide a loaded one.
    pub fn judge_with(&self, workers: Vec<(&str, Self)>) -> Fidelity {
        let (mut fidelity, mut lateness) = (self.judge(), Latencies::default());
        for (name, worker) in workers {
            let worker =
                Self { latency: self.latency.clone(), time_scale: self.time_scale, ..worker };
            let Fidelity { reasons, advice, wire_lateness_ms, unplanned_drops, cpu, .. } =
                worker.judge();
            fidelity.degrade(
                reasons.iter().map(|reason| format!("on worker `{name}`: {reason}")),
                advice,
            );
            lateness.add(&worker.wire_lateness);
            fidelity.unplanned_drops += unplanned_drops;
            if cpu.busy >= fidelity.cpu.busy {
                fidelity.cpu = cpu;
            }
            fidelity.workers.push(WorkerFigures {
                name: name.to_owned(),
                wire_lateness_ms,
                underlay_deviation_ms: worker.underlay_deviation.figures(),
                unplanned_drops,
                cpu,
            });
        }
        Fidelity { wire_lateness_ms: lateness.figures(), ..fidelity }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::Verdict;

    #[test]
    fn one_troubled_worker_degrades_the_trial_and_is_named() {
        let micros = |samples: &[(u64, u64)]| {
            let mut latencies = Latencies::default();
            latencies.extend(samples);
            latencies
        };
        let clients =
            Evidence { latency: micros(&[(20_000, 100)]), time_scale: 1.0, ..Evidence::default() };
        let quiet = Evidence {
            wire_lateness: micros(&[(1_000, 1_000_000)]),
            packets: 1_000_000,
            ..Evidence::default()
        };
        let with = |other| clients.judge_with(vec![("big", quiet.clone()), ("small", other)]);
        assert_eq!(with(Evidence::default()).verdict, Verdict::Ok);
        for troubled in [
            Evidence { wire_lateness: micros(&[(5_000, 10)]), ..Evidence::default() },
            Evidence { underlay_deviation: micros(&[(5_000, 10)]), ..Evidence::default() },
            Evidence { underlay_drops: 5, packets: 100, ..Evidence::default() },
            Evidence { unplanned_drops: 5, packets: 100, ..Evidence::default() },
        ] {
            let Fidelity { verdict, reasons, .. } = with(troubled);
            assert_eq!((verdict, reasons.len()), (Verdict::Degraded, 1));
            assert!(reasons[0].starts_with("on worker `small`: "), "{reasons:?}");
        }
    }
}
