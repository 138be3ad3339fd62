//! `summary.json`. Fields may be added, with a default, but never changed or removed.

use std::collections::BTreeMap;

use serde::{Deserialize, Serialize};

use crate::{Fidelity, LatencyFigures};

pub const FORMAT: u32 = 1;

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Summary {
    pub format: u32,
    pub name: String,
    pub trials: Vec<TrialSummary>,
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

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub struct ServedCounts {
    pub local: u64,
    pub peer: u64,
    pub origin: u64,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub struct OriginLoad {
    /// All that arrived, with revalidations and those refused.
    pub requests: u64,
    /// Body bytes sent.
    pub bytes: u64,
    pub refused: u64,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub struct ControlTraffic {
    pub messages: u64,
    pub bytes: u64,
}

/// Real seconds.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct WallTimes {
    pub up: f64,
    pub run: f64,
    pub down: f64,
}

#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub struct Machine {
    /// cachebed's version.
    pub version: String,
    pub kernel: String,
    pub congestion_control: String,
}
