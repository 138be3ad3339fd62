//! Whether the machine kept up well enough for a trial's numbers to be believed.

mod workers;

use cachebed_units::Span;
use serde::{Deserialize, Serialize};

pub use self::workers::{CutLink, WorkerFigures};
use crate::{Latencies, LatencyFigures};

/// Lateness is tolerated up to this share of the latency at the same quantile.
const TOLERATED_SHARE: f64 = 0.1;
/// The quantiles judged, each with the real time that no general-purpose kernel stays under. The
/// far tail is left out, so that one hiccup does not condemn a run.
const JUDGED: [(f64, &str, Span); 2] =
    [(0.5, "median", Span::from_micros(500)), (0.95, "p95", Span::from_millis(2))];
const TOLERATED_DROPS: f64 = 0.001;
/// Past this, a process's own queue makes up a large part of its answers' latency.
const SATURATED: f64 = 0.85;
/// Once the cores are saturated, each of the turns that a request takes on its way is waited for.
const TURNS_PER_REQUEST: f64 = 20.0;

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Verdict {
    #[default]
    Ok,
    Degraded,
}

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub struct Fidelity {
    pub verdict: Verdict,
    pub reasons: Vec<String>,
    pub advice: Vec<String>,
    /// How late requests started, in model time.
    pub generator_lag_ms: LatencyFigures,
    /// How late the links delivered, in model time.
    pub wire_lateness_ms: LatencyFigures,
    pub unplanned_drops: u64,
    /// Of several workers, the busiest's.
    pub cpu: CpuLoad,
    /// The swarm's machines that the lab ran on.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub workers: Vec<WorkerFigures>,
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub cut_links: Vec<CutLink>,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub struct CpuLoad {
    /// The share of the usable cores' time that was not idle.
    pub busy: f64,
    /// The share of time in which some task of the machine waited for a core, where the kernel tells.
    pub pressure: Option<f64>,
    /// The share of time that the busiest of the lab's own processes ran or waited to.
    pub busiest_process: f64,
    /// How long the lab's own processes waited for each turn on a core, on average, in model time.
    pub wait_ms: f64,
}

impl Fidelity {
    fn degrade(
        &mut self,
        reasons: impl IntoIterator<Item = String>,
        advice: impl IntoIterator<Item = String>,
    ) {
        for reason in reasons {
            self.verdict = Verdict::Degraded;
            self.reasons.push(reason);
        }
        for advice in advice {
            if !self.advice.contains(&advice) {
                self.advice.push(advice);
            }
        }
    }
}

/// What an emulated trial noticed about itself. Durations are in model time.
#[derive(Clone, Debug, Default)]
pub struct Evidence {
    pub latency: Latencies,
    pub generator_lag: Latencies,
    pub wire_lateness: Latencies,
    pub underlay_deviation: Latencies,
    pub time_scale: f64,
    /// Requests that never started, because their client was full.
    pub shed_requests: u64,
    /// The part of the workload that could not be generated in time.
    pub unsent_time: Span,
    pub packets: u64,
    pub unplanned_drops: u64,
    /// Frames lost on their way from other workers.
    pub underlay_drops: u64,
    pub cpu: CpuLoad,
}

impl Evidence {
    pub fn judge(&self) -> Fidelity {
        const LESS_WORK: &str =
            "lower the request rate or time_scale, use more cores, or use --runtime sim";
        const QUIETER: &str =
            "stop other work on this machine, or lower link rates, the request rate or time_scale";
        const BETTER_NETWORK: &str =
            "stop other work on the workers and on the network between them, or lower --split";
        let [dropped, lost] = [self.unplanned_drops, self.underlay_drops]
            .map(|drops| drops as f64 > TOLERATED_DROPS * self.packets as f64);
        let CpuLoad { busy, busiest_process, wait_ms, .. } = self.cpu;
        let waited_ms = wait_ms * if busy > SATURATED { TURNS_PER_REQUEST } else { 1.0 };
        let starved = waited_ms > self.tolerance(JUDGED[0].0, JUDGED[0].2).as_millis_f64();
        let findings = [
            (self.too_late(&self.generator_lag, "requests started", "late"), LESS_WORK),
            (self.too_late(&self.wire_lateness, "packets were delivered", "late"), QUIETER),
            (
                self.too_late(
                    &self.underlay_deviation,
                    "packets crossed to other workers",
                    "early or late",
                ),
                BETTER_NETWORK,
            ),
            (
                lost.then(|| format!("{} frames were lost between workers", self.underlay_drops)),
                BETTER_NETWORK,
            ),
            (
                (self.shed_requests > 0).then(|| {
                    format!("{} requests never started: their client was full", self.shed_requests)
                }),
                "lower the request rate; if the model itself is that slow, raise the clients' max_in_flight",
            ),
            (
                (!self.unsent_time.is_zero()).then(|| {
                    format!(
                        "the workload's last {:.1} s were not generated in time",
                        self.unsent_time.as_secs_f64()
                    )
                }),
                LESS_WORK,
            ),
            (
                dropped.then(|| {
                    format!(
                        "the machine dropped {} packets that the model did not",
                        self.unplanned_drops
                    )
                }),
                "lower the load, or raise net.core.rmem_max and net.core.netdev_max_backlog (see cachebed doctor)",
            ),
            (
                starved.then(|| format!("processes waited {wait_ms:.2} ms for each turn on a CPU")),
                QUIETER,
            ),
            (
                (busiest_process > SATURATED).then(|| {
                    format!("one process was busy {:.0}% of the time", 100.0 * busiest_process)
                }),
                LESS_WORK,
            ),
        ];
        let mut fidelity = Fidelity {
            generator_lag_ms: self.generator_lag.figures(),
            wire_lateness_ms: self.wire_lateness.figures(),
            unplanned_drops: self.unplanned_drops + self.underlay_drops,
            cpu: self.cpu,
            ..Fidelity::default()
        };
        for (reason, advice) in
            findings.into_iter().filter_map(|(reason, advice)| Some((reason?, advice.to_owned())))
        {
            fidelity.degrade([reason], [advice]);
        }
        fidelity
    }

    /// The floor does not grow with `time_scale`: a scale that magnifies the machine's noise is a fault.
    fn tolerance(&self, quantile: f64, floor: Span) -> Span {
        self.latency
            .quantile(quantile)
            .mul_f64(TOLERATED_SHARE)
            .max(floor.mul_f64(self.time_scale.min(1.0)))
    }

    fn too_late(&self, lateness: &Latencies, what: &str, how: &str) -> Option<String> {
        let (quantile, name, _) = JUDGED.iter().find(|(quantile, _, floor)| {
            lateness.quantile(*quantile) > self.tolerance(*quantile, *floor)
        })?;
        let [late, latency] = [lateness, &self.latency]
            .map(|durations| durations.quantile(*quantile).as_millis_f64());
        Some(format!("{what} {late:.2} ms {how} ({name}), against a latency of {latency:.2} ms"))
    }
}
