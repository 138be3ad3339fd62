//! What a trial's folder holds beside its summary.

use std::collections::BTreeMap;

use serde::{Deserialize, Serialize};

use crate::{LatencyFigures, ServedCounts, TrialSummary};

#[derive(Clone, Debug, Default)]
pub struct TrialRecord {
    pub summary: TrialSummary,
    /// An experiment file that runs just this trial.
    pub experiment: String,
    pub nodes: Vec<NodeFigures>,
    pub sites: Vec<SiteFigures>,
    pub links: Vec<LinkFigures>,
    pub time_series: TimeSeries,
    pub interval_log: Vec<u8>,
    /// Node name and output.
    pub logs: Vec<(String, Vec<u8>)>,
}

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub struct NodeFigures {
    pub name: String,
    pub role: String,
    pub address: String,
    /// A client's proxy.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub via: Option<String>,
    /// Requests that a client made.
    pub requests: u64,
    pub errors: u64,
    pub served: ServedCounts,
    pub latency_ms: LatencyFigures,
    pub counters: BTreeMap<String, u64>,
    pub levels: BTreeMap<String, u64>,
}

/// The requests of the clients that are attached to one LAN or other node.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub struct SiteFigures {
    pub name: String,
    pub clients: usize,
    pub requests: u64,
    pub errors: u64,
    pub served: ServedCounts,
    pub hit_ratio: f64,
    pub latency_ms: LatencyFigures,
}

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub struct LinkFigures {
    pub name: String,
    pub between: [String; 2],
    /// Forward and reverse, before any event; `None` where the rate is unlimited or follows a trace.
    pub bits_per_s: [Option<u64>; 2],
    /// From the first of `between` to the second.
    pub forward: DirectionFigures,
    pub reverse: DirectionFigures,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(default)]
pub struct DirectionFigures {
    /// Delivered, with Ethernet, IP and TCP headers.
    pub bytes: u64,
    pub packets: u64,
    /// Packets taken by the loss model or a cut.
    pub lost: u64,
    /// Packets that found the queue full.
    pub overflowed: u64,
    pub peak_queue_bytes: u64,
}

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct TimeSeries {
    pub points: Vec<TimePoint>,
    pub events: Vec<EventMark>,
}

/// The requests that ended in one interval. Times count from the start of warm-up.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub struct TimePoint {
    pub start_s: f64,
    pub length_s: f64,
    pub requests: u64,
    pub errors: u64,
    pub served: ServedCounts,
    pub hit_ratio: f64,
    pub latency_ms: LatencyFigures,
    pub counters: BTreeMap<String, u64>,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct EventMark {
    pub at_s: f64,
    pub label: String,
}
