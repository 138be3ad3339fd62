//! The order of trials, and what one trial's fate means for the others, on a runtime that only
//! pretends.

use std::sync::Mutex;

use anyhow::{Result, bail};
use cachebed_controller::{
    Description, Interrupt, Job, Measured, Prepared, Runtime, Shard, run_trials, trials_to_run,
};
use cachebed_metrics::{ResultsFolder, Status};
use cachebed_spec::{Error, Experiment, Plan};
use cachebed_testkit::{Desk, desk, eventually};

use crate::{SWEEP, results};

struct Pretence<F> {
    parallelism: usize,
    /// Is given a trial's id, and the ids of all that have begun.
    fate: F,
    begun: Mutex<Vec<String>>,
}

impl<F: Fn(&str, &Mutex<Vec<String>>) -> Result<Status> + Sync> Runtime for Pretence<F> {
    fn name(&self) -> &'static str {
        "pretence"
    }

    fn parallelism(&self) -> usize {
        self.parallelism
    }

    fn check(&self, _: &Plan) -> Result<(), Error> {
        Ok(())
    }

    fn run(&self, job: &Job<'_>) -> Result<Measured> {
        self.begun.lock().unwrap().push(job.trial.id.clone());
        Ok(Measured { status: (self.fate)(&job.trial.id, &self.begun)?, ..Measured::blank(job) })
    }
}

/// Runs or resumes the sweep. Gives the ids in the order they began, and whether it ended well.
fn pretend(
    desk: &Desk,
    parallelism: usize,
    fate: impl Fn(&str, &Mutex<Vec<String>>) -> Result<Status> + Sync,
) -> (Vec<String>, bool) {
    let runtime = Pretence { parallelism, fate, begun: Mutex::default() };
    let experiment = Experiment::parse(&desk.path("sweep.yaml"), SWEEP, &[]).unwrap();
    let prepared = Prepared::new(experiment, &cachebed::Registry::built_in()).unwrap();
    let Description { manifest, experiment } = Description::of(&prepared, &[], &runtime);
    let mut folder = ResultsFolder::resume(&desk.path("r"), &manifest, &experiment).unwrap();
    let trials = trials_to_run(&prepared.experiment, Shard::WHOLE, folder.summary());
    let ran = run_trials(&prepared, &trials, &runtime, &mut folder, &(), &Interrupt::new());
    (runtime.begun.into_inner().unwrap(), ran.is_ok())
}

fn stored(desk: &Desk, key: &str) -> Vec<serde_json::Value> {
    results(desk, "r").trials().iter().map(|trial| trial[key].clone()).collect()
}

#[test]
fn variants_take_turns_and_a_failure_stops_no_other() {
    let desk = desk!();
    let fate = |id: &str| if id == "001-icp-r0" { Status::Failed } else { Status::Complete };
    let (begun, is_ok) = pretend(&desk, 1, |id, _| Ok(fate(id)));
    let variants: Vec<_> = begun.iter().map(|id| &id[2..3]).collect();
    assert_eq!((variants.concat().as_str(), is_ok), ("011001", true));
    assert_eq!(stored(&desk, "status")[..3], ["complete", "failed", "complete"]);
}

#[test]
fn trials_run_side_by_side_and_are_stored_in_the_plans_order() {
    let desk = desk!();
    let (_, is_ok) = pretend(&desk, 3, |id, begun| {
        // Three must be under way together, and the first ends only when the last has begun.
        let wanted = if id == "000-standalone-r0" { 6 } else { 3 };
        eventually("other trials", || (begun.lock().unwrap().len() >= wanted).then_some(()));
        Ok(Status::Complete)
    });
    assert!(is_ok);
    assert_eq!(stored(&desk, "repeat"), [0, 0, 1, 1, 2, 2]);
    assert_eq!(stored(&desk, "protocol"), ["standalone", "icp"].repeat(3));
}

#[test]
fn a_broken_runtime_ends_the_run_and_keeps_what_was_done() {
    let desk = desk!();
    let (begun, is_ok) = pretend(&desk, 1, |id, _| match id {
        "001-icp-r1" => bail!("the machine is broken"),
        _ => Ok(Status::Complete),
    });
    assert_eq!((begun.len(), is_ok), (3, false));
    assert_eq!(stored(&desk, "id"), ["000-standalone-r0", "001-icp-r0"]);
}
