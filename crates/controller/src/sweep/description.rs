//! What a results folder records of its experiment, to recognise it and to run it again.

use std::fs;

use cachebed_metrics::{FORMAT, Manifest};
use cachebed_spec::Experiment;
use cachebed_spec::tree::{Setting, Value};
use sha2::{Digest, Sha256};

use super::inputs::{self, Input};
use crate::{Prepared, Runtime};

pub struct Description {
    pub manifest: Manifest,
    /// An experiment file that runs the whole sweep.
    pub experiment: String,
}

impl Description {
    /// `overrides` are the `PATH=VALUE` with which the experiment was loaded.
    pub fn of(prepared: &Prepared, overrides: &[String], runtime: &dyn Runtime) -> Self {
        let experiment = &prepared.experiment;
        let settings = with_overrides_swept(experiment, overrides);
        let digested = inputs::replacing(experiment, &settings, |input, path| match input {
            // A trace may be huge, and the workload has its digest already.
            Input::Trace => Some("(see traces)".to_owned()),
            Input::Data => {
                let digest = Sha256::digest(fs::read(path).ok()?);
                Some(format!("a file with SHA-256 {digest:x}"))
            }
            Input::Argument => Some(path.file_name()?.to_string_lossy().into_owned()),
        });
        let workloads = prepared.variants.iter().filter_map(|variant| variant.workload.as_ref());
        let mut traces: Vec<_> = workloads.filter_map(|workload| workload.trace_sha256()).collect();
        traces.dedup();
        Self {
            manifest: Manifest {
                format: FORMAT,
                name: experiment.name.clone(),
                runtime: runtime.name().to_owned(),
                settings: digested.without(&["name", "repeats", "expect"]).to_json(),
                traces,
                trials: experiment.trials().map(|trial| trial.id).collect(),
            },
            experiment: inputs::runnable_anywhere(experiment, &settings).to_yaml(),
        }
    }
}

/// `--set protocol.timeout=1s` holds for every value of a swept `protocol`. A file can say that
/// only by sweeping the inner path over one value.
fn with_overrides_swept(experiment: &Experiment, overrides: &[String]) -> Setting {
    let mut settings = experiment.resolved.clone();
    let first = &experiment.variants[0];
    for (path, _) in overrides.iter().filter_map(|flag| flag.split_once('=')) {
        let path = path.trim();
        if first.params.iter().any(|(swept, _)| path.starts_with(&format!("{swept}."))) {
            let value = first.plan.resolved.nearest(path);
            let values = value.holding(Value::List(vec![value.clone()]));
            settings.set(&format!("sweep.{path}"), &values).expect("the sweep is a map");
        }
    }
    settings
}
