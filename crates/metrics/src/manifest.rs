//! `run.json`: which experiment a results folder belongs to.

use serde::{Deserialize, Serialize};
use serde_json::Value;

/// It names no path, so it is the same on every machine that runs a shard.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub struct Manifest {
    pub format: u32,
    pub name: String,
    pub runtime: String,
    /// All that decides what a trial measures, with digests in place of the files it names.
    pub settings: Value,
    /// The digest of each different trace that the variants replay.
    pub traces: Vec<String>,
    /// The id of every planned trial, in all shards.
    pub trials: Vec<String>,
}

impl Manifest {
    /// Why trials of `other` do not belong with these. More or fewer repeats are no reason.
    pub fn difference(&self, other: &Self) -> Option<String> {
        let unlike = |what: &str, here: &String, there: &String| {
            (here != there).then(|| format!("{what} was {here}, and is now {there}"))
        };
        let mut ids = self.trials.iter().zip(&other.trials);
        unlike("the name", &self.name, &other.name)
            .or_else(|| unlike("the runtime", &self.runtime, &other.runtime))
            .or_else(|| first_difference("", &self.settings, &other.settings))
            .or_else(|| (self.traces != other.traces).then(|| "the trace has changed".into()))
            .or_else(|| ids.find_map(|(here, there)| unlike("a trial's id", here, there)))
    }
}

fn first_difference(path: &str, old: &Value, new: &Value) -> Option<String> {
    let (Value::Object(old_keys), Value::Object(new_keys)) = (old, new) else {
        let show = |value: &Value| match value {
            Value::Null => "not set".to_owned(),
            _ => value.to_string().replace('"', ""),
        };
        return (old != new)
            .then(|| format!("`{path}` was {}, and is now {}", show(old), show(new)));
    };
    let within = |key: &String| {
        first_difference(format!("{path}.{key}").trim_start_matches('.'), &old[key], &new[key])
    };
    // These number the nodes, links and variants, and so decide who asks for what.
    let is_reordered =
        matches!(path, "nodes" | "links" | "sweep") && !old_keys.keys().eq(new_keys.keys());
    (old_keys.keys().chain(new_keys.keys()).find_map(within))
        .or_else(|| is_reordered.then(|| format!("`{path}` is in another order")))
}
