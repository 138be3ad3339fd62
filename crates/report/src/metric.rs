//! The figures that are compared. Each is named by its path in a trial's summary.

use std::collections::BTreeSet;

use cachebed_metrics::{TrialSummary, counter};

use crate::text::{Unit, printable};

pub(crate) const MEAN_LATENCY: &str = "latency_ms.mean";
pub(crate) const P99_LATENCY: &str = "latency_ms.p99";
pub(crate) const HIT_RATIO: &str = "hit_ratio";
pub(crate) const ORIGIN_REQUESTS: &str = "origin.requests";
pub(crate) const CONTROL_BYTES: &str = "per_request.control_bytes";
pub(crate) const BYTE_HOPS: &str = "per_request.byte_hops";

/// Whether a trial has a figure at all. A summary holds zero for the latency of no requests.
type Condition = fn(&TrialSummary) -> bool;

const ALWAYS: Condition = |_| true;
const ASKED: Condition = |trial| trial.requests > 0;
const ANSWERED: Condition = |trial| trial.requests > trial.errors;
const CACHED: Condition = |trial| trial.cache_load.fairness > 0.0;

const STANDARD: [(&str, &str, Unit, Condition); 27] = [
    (MEAN_LATENCY, "mean latency", Unit::Millis, ANSWERED),
    ("latency_ms.p50", "median latency", Unit::Millis, ANSWERED),
    ("latency_ms.p90", "p90 latency", Unit::Millis, ANSWERED),
    (P99_LATENCY, "p99 latency", Unit::Millis, ANSWERED),
    ("latency_ms.p999", "p99.9 latency", Unit::Millis, ANSWERED),
    ("latency_ms.max", "maximum latency", Unit::Millis, ANSWERED),
    ("requests", "requests", Unit::Count, ALWAYS),
    ("errors", "errors", Unit::Count, ALWAYS),
    (HIT_RATIO, "hit ratio", Unit::Ratio, ASKED),
    ("byte_hit_ratio", "byte hit ratio", Unit::Ratio, ANSWERED),
    ("served.local", "local hits", Unit::Count, ALWAYS),
    ("served.peer", "peer hits", Unit::Count, ALWAYS),
    ("served.origin", "misses", Unit::Count, ALWAYS),
    (ORIGIN_REQUESTS, "origin requests", Unit::Count, ALWAYS),
    ("origin.bytes", "origin bytes", Unit::Bytes, ALWAYS),
    ("origin.refused", "origin refusals", Unit::Count, ALWAYS),
    ("cache_load.peak_to_mean", "busiest cache's load over the mean", Unit::Number, CACHED),
    ("cache_load.fairness", "fairness of cache load", Unit::Ratio, CACHED),
    ("counters.false_hits", "false hits", Unit::Count, ALWAYS),
    ("counters.stale_hits", "stale hits", Unit::Count, ALWAYS),
    ("control.messages", "control messages", Unit::Count, ALWAYS),
    ("control.bytes", "control bytes", Unit::Bytes, ALWAYS),
    ("per_request.control_messages", "control messages per request", Unit::Number, ASKED),
    (CONTROL_BYTES, "control bytes per request", Unit::Bytes, ASKED),
    ("levels.directory_bytes", "directory memory", Unit::Bytes, ALWAYS),
    ("byte_hops", "bytes × hops", Unit::Bytes, ALWAYS),
    (BYTE_HOPS, "bytes × hops per request", Unit::Bytes, ASKED),
];

/// Each has a mean, a median and a p99.
const DISTRIBUTIONS: [(&str, &str, Condition); 4] = [
    ("latency_ms_by_outcome.local", "latency of local hits", |trial| trial.served.local > 0),
    ("latency_ms_by_outcome.peer", "latency of peer hits", |trial| trial.served.peer > 0),
    ("latency_ms_by_outcome.origin", "latency of misses", |trial| trial.served.origin > 0),
    ("page_load_ms", "page-load time", |trial| trial.pages > 0),
];

const BEST_WHEN_HIGH: [&str; 6] = [
    HIT_RATIO,
    "byte_hit_ratio",
    "served.local",
    "served.peer",
    "counters.proxy_hits",
    "cache_load.fairness",
];

/// Counters that the summary also has under another path.
const REPEATED: [&str; 5] = [
    counter::ORIGIN_REQUESTS,
    counter::ORIGIN_BYTES,
    counter::ORIGIN_REFUSALS,
    counter::CONTROL_MESSAGES,
    counter::CONTROL_BYTES,
];

#[derive(Clone, Debug)]
pub(crate) struct Metric {
    pub path: String,
    pub title: String,
    pub unit: Unit,
    condition: Condition,
}

impl Metric {
    /// The standard metrics, then every other counter and level that one of `trials` has.
    pub fn all_in<'a>(trials: impl Iterator<Item = &'a TrialSummary>) -> Vec<Self> {
        let new = |path, title, unit, condition| Self { path, title, unit, condition };
        let mut metrics = Vec::from(
            STANDARD.map(|(path, title, unit, when)| new(path.into(), title.into(), unit, when)),
        );
        for (path, title, when) in DISTRIBUTIONS {
            metrics.extend([("mean", "mean"), ("p50", "median"), ("p99", "p99")].map(
                |(key, word)| {
                    new(format!("{path}.{key}"), format!("{word} {title}"), Unit::Millis, when)
                },
            ));
        }
        let mut others = BTreeSet::new();
        for trial in trials {
            let counters = trial.counters.keys().filter(|name| !REPEATED.contains(&name.as_str()));
            others.extend(counters.map(|name| ("counters", name)));
            others.extend(trial.levels.keys().map(|name| ("levels", name)));
        }
        for (kind, name) in others {
            let (path, title) = (printable(&format!("{kind}.{name}")), printable(name));
            if metrics.iter().all(|known| known.path != path) {
                let unit = if name.ends_with("bytes") { Unit::Bytes } else { Unit::Count };
                metrics.push(new(path, title.replace('_', " "), unit, ALWAYS));
            }
        }
        metrics
    }

    /// Ticks carry every unit but milliseconds.
    pub fn axis_title(&self) -> String {
        format!("{}{}", self.title, if self.unit == Unit::Millis { " (ms)" } else { "" })
    }

    pub fn is_best_when_high(&self) -> bool {
        BEST_WHEN_HIGH.contains(&self.path.as_str())
    }

    /// A ratio's differences are plain, and all others are in per cent of the baseline.
    pub fn differs_in_percent(&self) -> bool {
        self.unit != Unit::Ratio
    }

    /// `json` is `trial` as it is stored.
    pub fn read(&self, trial: &TrialSummary, json: &serde_json::Value) -> Option<f64> {
        let value = self.path.split('.').try_fold(json, |value, key| value.get(key))?;
        value.as_f64().filter(|_| (self.condition)(trial))
    }
}
