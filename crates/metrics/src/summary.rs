//! `summary.json`. Fields may be added, with a default, but never changed or removed.

use std::collections::BTreeMap;

use serde::{Deserialize, Serialize};

use crate::{Fidelity, LatencyFigures, Verdict};

pub const FORMAT: u32 = 1;

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Summary {
    pub format: u32,
    pub name: String,
    pub trials: Vec<TrialSummary>,
}

impl Summary {
    /// Puts `trial` at its place in the plan's order, replacing any with its id.
    pub fn insert(&mut self, trial: TrialSummary) {
        match self.trials.binary_search_by(|other| other.plan_order().cmp(&trial.plan_order())) {
            Ok(at) => self.trials[at] = trial,
            Err(at) => self.trials.insert(at, trial),
        }
    }

    pub fn trial(&self, id: &str) -> Option<&TrialSummary> {
        self.trials.iter().find(|trial| trial.id == id)
    }
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Status {
    #[default]
    Complete,
    Failed,
    Interrupted,
}

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub struct TrialSummary {
    pub id: String,
    /// Each swept path with its value.
    pub params: serde_json::Map<String, serde_json::Value>,
    pub protocol: String,
    pub repeat: u32,
    pub seed: u64,
    pub runtime: String,
    pub shaper: String,
    pub status: Status,
    /// Why the trial failed.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub failure: Option<String>,
    /// The measured model time, without warm-up.
    pub duration_s: f64,
    pub time_scale: f64,
    pub requests: u64,
    pub errors: u64,
    pub errors_by_kind: BTreeMap<String, u64>,
    pub served: ServedCounts,
    pub hit_ratio: f64,
    pub byte_hit_ratio: f64,
    pub latency_ms: LatencyFigures,
    pub latency_ms_by_outcome: BTreeMap<String, LatencyFigures>,
    pub pages: u64,
    pub page_load_ms: LatencyFigures,
    pub origin: OriginLoad,
    pub control: ControlTraffic,
    pub byte_hops: u64,
    pub per_request: PerRequest,
    pub cache_load: CacheLoad,
    /// Each counter's sum over the nodes.
    pub counters: BTreeMap<String, u64>,
    /// Each level's peaks, summed over the nodes.
    pub levels: BTreeMap<String, u64>,
    pub fidelity: Fidelity,
    pub wall_s: WallTimes,
    pub machine: Machine,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub trace_sha256: Option<String>,
}

impl TrialSummary {
    pub fn is_complete(&self) -> bool {
        self.status == Status::Complete
    }

    /// Status and fidelity in one word.
    pub fn verdict(&self) -> &'static str {
        match (self.status, self.fidelity.verdict) {
            (Status::Failed, _) => "failed",
            (Status::Interrupted, _) => "interrupted",
            (Status::Complete, Verdict::Degraded) => "degraded",
            (Status::Complete, Verdict::Ok) => "ok",
        }
    }

    /// The variant's place in the sweep, with which an id starts.
    pub fn variant_number(&self) -> Option<usize> {
        self.id.split('-').next()?.parse().ok()
    }

    fn plan_order(&self) -> impl Ord + '_ {
        (self.repeat, self.variant_number(), &self.id)
    }
}

/// Costs divided by the number of requests; zero if there was none.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub struct PerRequest {
    pub control_messages: f64,
    pub control_bytes: f64,
    pub byte_hops: f64,
}

impl PerRequest {
    pub fn of(trial: &TrialSummary) -> Self {
        Self {
            control_messages: ratio(trial.control.messages, trial.requests),
            control_bytes: ratio(trial.control.bytes, trial.requests),
            byte_hops: ratio(trial.byte_hops, trial.requests),
        }
    }
}

/// How evenly the caches shared the requests; zero if no cache was asked.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub struct CacheLoad {
    /// The busiest cache's requests over the mean.
    pub peak_to_mean: f64,
    /// Jain's index: 1 when all are equal, 1/n when one of n takes everything.
    pub fairness: f64,
}

impl CacheLoad {
    pub fn of(requests_by_cache: &[u64]) -> Self {
        let loads = || requests_by_cache.iter().map(|requests| *requests as f64);
        let (caches, total) = (requests_by_cache.len() as f64, loads().sum::<f64>());
        if total == 0.0 {
            return Self::default();
        }
        Self {
            peak_to_mean: loads().fold(0.0, f64::max) * caches / total,
            fairness: total * total / (caches * loads().map(|load| load * load).sum::<f64>()),
        }
    }
}

pub(crate) fn ratio(part: u64, whole: u64) -> f64 {
    if whole == 0 { 0.0 } else { part as f64 / whole as f64 }
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub struct ServedCounts {
    pub local: u64,
    pub peer: u64,
    pub origin: u64,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(default)]
pub struct OriginLoad {
    /// All that arrived, with revalidations and those refused.
    pub requests: u64,
    /// Body bytes sent.
    pub bytes: u64,
    pub refused: u64,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(default)]
pub struct ControlTraffic {
    pub messages: u64,
    pub bytes: u64,
}

/// Real seconds.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub struct WallTimes {
    pub up: f64,
    pub run: f64,
    pub down: f64,
}

#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(default)]
pub struct Machine {
    /// cachebed's version.
    pub version: String,
    pub kernel: String,
    pub congestion_control: String,
}
