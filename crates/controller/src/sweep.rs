//! Runs an experiment's trials, and stores each as it ends.

use std::time::SystemTime;

use anyhow::{Context, Result};
use cachebed_metrics::{FORMAT, ResultsFolder, Summary, TrialRecord};
use cachebed_spec::{Error, Trial};
use cachebed_workload::Workload;

use crate::{Job, Observer, Prepared, Runtime, record};

/// Cancelled when the user asks the run to stop.
pub type Interrupt = tokio_util::sync::CancellationToken;

impl Prepared {
    /// Refuses what `runtime` cannot run.
    pub fn check_for(&self, runtime: &dyn Runtime) -> Result<(), Error> {
        (0..self.variants.len()).try_for_each(|variant| {
            self.workload_of(variant).and_then(|_| runtime.check(&self.variants[variant].plan))
        })
    }

    fn workload_of(&self, variant: usize) -> Result<&Workload, Error> {
        let variant = &self.variants[variant];
        variant.workload.as_ref().ok_or_else(|| {
            variant.plan.error_at("workload", "`workload` is missing, so there is nothing to run")
        })
    }
}

pub fn run_trial(
    prepared: &Prepared,
    trial: &Trial,
    runtime: &dyn Runtime,
    observer: &dyn Observer,
    interrupt: &Interrupt,
) -> Result<TrialRecord> {
    let (plan, workload) =
        (&prepared.variants[trial.variant].plan, prepared.workload_of(trial.variant)?);
    let job = Job { trial, plan, workload, registry: &prepared.registry, observer, interrupt };
    let began = SystemTime::now();
    observer.began(trial);
    let record = record::assemble(prepared, &job, runtime.name(), began, runtime.run(&job)?);
    observer.ended(trial, &record.summary);
    Ok(record)
}

/// A trial that fails does not stop the others.
pub fn run_trials(
    prepared: &Prepared,
    runtime: &dyn Runtime,
    folder: &ResultsFolder,
    observer: &dyn Observer,
    interrupt: &Interrupt,
) -> Result<Summary> {
    let mut summary =
        Summary { format: FORMAT, name: prepared.experiment.name.clone(), trials: Vec::new() };
    for trial in prepared.experiment.trials() {
        let record = run_trial(prepared, &trial, runtime, observer, interrupt)
            .inspect_err(|_| folder.release_if_unused())?;
        summary.trials.push(record.summary.clone());
        let stored = folder.write_trial(&record).and_then(|()| folder.write_summary(&summary));
        stored.with_context(|| {
            format!("cannot store trial {} in {}", trial.id, folder.path().display())
        })?;
        if interrupt.is_cancelled() {
            break;
        }
    }
    Ok(summary)
}
