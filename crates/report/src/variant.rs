//! The repeats of one point of a sweep.

use std::collections::HashMap;

use cachebed_metrics::{TrialSummary, Verdict};
use serde_json::Value;

use crate::collection::Trial;
use crate::metric::Metric;
use crate::statistics::{Difference, Estimate};
use crate::text::printable;

/// A complete trial's figures, by their metrics' paths.
pub(crate) struct Sample<'a> {
    pub trial: &'a Trial,
    pub figures: HashMap<String, f64>,
}

pub(crate) struct Variant<'a> {
    /// Its value on each axis.
    pub values: Vec<String>,
    pub trials: Vec<&'a Trial>,
    /// Unfinished trials are in no figure.
    pub samples: Vec<Sample<'a>>,
}

impl<'a> Variant<'a> {
    pub fn new(values: Vec<String>, trials: Vec<&'a Trial>, metrics: &[Metric]) -> Self {
        let sample = |trial: &&'a Trial| {
            let json = serde_json::to_value(&trial.summary).unwrap_or_default();
            let read =
                |metric: &Metric| Some((metric.path.clone(), metric.read(&trial.summary, &json)?));
            Sample { trial, figures: metrics.iter().filter_map(read).collect() }
        };
        let samples = trials.iter().filter(|t| t.summary.is_complete()).map(sample).collect();
        Self { values, trials, samples }
    }

    pub fn estimate(&self, path: &str) -> Option<Estimate> {
        Estimate::of(&self.by_repeat(path).map(|(_, value)| value).collect::<Vec<_>>())
    }

    /// Over the repeats that both have.
    pub fn difference_from(&self, baseline: &Self, path: &str) -> Option<Difference> {
        let baselines: HashMap<_, _> = baseline.by_repeat(path).collect();
        let pairs =
            self.by_repeat(path).filter_map(|(r, value)| Some((value, *baselines.get(&r)?)));
        Difference::of(&pairs.collect::<Vec<_>>())
    }

    fn by_repeat(&self, path: &str) -> impl Iterator<Item = (u32, f64)> {
        let samples = self.samples.iter();
        samples.filter_map(move |s| Some((s.trial.summary.repeat, *s.figures.get(path)?)))
    }

    pub fn summaries(&self) -> impl Iterator<Item = &'a TrialSummary> {
        self.samples.iter().map(|sample| &sample.trial.summary)
    }

    /// How many of the trials behind its figures are degraded.
    pub fn degraded(&self) -> usize {
        self.summaries().filter(|trial| trial.fidelity.verdict == Verdict::Degraded).count()
    }

    pub fn is_degraded(&self) -> bool {
        self.degraded() > 0
    }

    /// `ok`, or what is wrong with how many of its trials.
    pub fn verdict(&self) -> String {
        let all = self.trials.len();
        let faults =
            ["failed", "interrupted", "degraded"].into_iter().filter_map(|word| {
                match self.trials.iter().filter(|trial| trial.summary.verdict() == word).count() {
                    0 => None,
                    count if count == all => Some(word.to_owned()),
                    count => Some(format!("{count} of {all} {word}")),
                }
            });
        faults.reduce(|some, more| format!("{some}, {more}")).unwrap_or_else(|| "ok".into())
    }
}

/// Each swept path with its value; without a sweep, the protocol.
pub(crate) fn settings_of(trial: &TrialSummary) -> Vec<(String, String)> {
    if trial.params.is_empty() {
        return vec![("protocol".into(), printable(&trial.protocol))];
    }
    trial.params.iter().map(|(path, value)| (printable(path), printable(&label(value)))).collect()
}

fn label(value: &Value) -> String {
    let joined = |parts: Vec<String>| parts.join(", ");
    match value {
        Value::String(text) => text.clone(),
        Value::Array(items) => format!("[{}]", joined(items.iter().map(label).collect())),
        Value::Object(entries) => {
            let options = entries.iter().filter(|(key, _)| *key != "name");
            let options = joined(options.map(|(k, v)| format!("{k}: {}", label(v))).collect());
            match entries.get("name").map(label) {
                Some(name) => format!("{name} {{{options}}}"),
                None => format!("{{{options}}}"),
            }
        }
        _ => value.to_string(),
    }
}
