//! Runs an experiment's trials, and stores each as it ends.

mod description;
pub(crate) mod inputs;
mod schedule;

use std::sync::Mutex;
use std::thread;
use std::time::SystemTime;

use anyhow::{Context, Result};
use cachebed_metrics::{ResultsFolder, Summary, TrialRecord};
use cachebed_spec::{Error, Trial};
use cachebed_workload::Workload;

pub use self::description::Description;
pub use self::schedule::{Shard, trials_to_run};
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

/// Runs `trials` in order, as many at once as the runtime allows, and gives all that `folder` then
/// holds. A trial that fails does not stop the others. After an error no more are begun, and those
/// under way are still stored.
pub fn run_trials(
    prepared: &Prepared,
    trials: &[Trial],
    runtime: &dyn Runtime,
    folder: &mut ResultsFolder,
    observer: &dyn Observer,
    interrupt: &Interrupt,
) -> Result<Summary> {
    /// As much as the main thread has.
    const STACK_BYTES: usize = 8 << 20;
    const POISONED: &str = "another trial's thread panicked";
    if !trials.is_empty() {
        runtime.open(interrupt).inspect_err(|_| folder.release_if_unused())?;
    }
    let (waiting, shared_folder) = (Mutex::new(trials.iter()), Mutex::new(&mut *folder));
    let next = || waiting.lock().expect(POISONED).next();
    let work = || {
        while let Some(trial) = next() {
            let stored = run_trial(prepared, trial, runtime, observer, interrupt)
                .and_then(|record| store(&record, &mut shared_folder.lock().expect(POISONED)));
            if stored.is_err() || interrupt.is_cancelled() {
                *waiting.lock().expect(POISONED) = [].iter();
                return stored;
            }
        }
        Ok(())
    };
    let worked = thread::scope(|scope| {
        // If the machine refuses a thread, the others take its share.
        let spawn = |_| thread::Builder::new().stack_size(STACK_BYTES).spawn_scoped(scope, work);
        let others: Vec<_> = (1..runtime.parallelism().min(trials.len())).flat_map(spawn).collect();
        others.into_iter().fold(work(), |worked, other| worked.and(other.join().expect(POISONED)))
    });
    let summarised = folder.write_summary();
    worked.inspect_err(|_| folder.release_if_unused())?;
    summarised.with_context(|| format!("cannot write to {}", folder.path().display()))?;
    Ok(folder.summary().clone())
}

fn store(record: &TrialRecord, folder: &mut ResultsFolder) -> Result<()> {
    folder.add_trial(record).with_context(|| {
        format!(
            "cannot store trial {} in {} (earlier trials are whole, and --resume runs the rest)",
            record.summary.id,
            folder.path().display()
        )
    })
}
