//! `cachebed agree`.

mod comparison;

use anyhow::{Result, bail};
use cachebed_controller::{Interrupt, Prepared, Runtime, RuntimeKind, ShaperChoice, run_trial};
use cachebed_metrics::{Status, TrialSummary};
use cachebed_protocols::Registry;
use cachebed_spec::{Error, Trial};
use clap::Args;

use self::comparison::{Agreement, Pair};
use crate::arguments::{ExperimentArgs, RuntimeArgs};
use crate::exit::Exit;
use crate::output::{say, say_json, tell};
use crate::signals;

/// Run an experiment in emulation and in the simulator, and compare the two
///
/// They agree if hit ratios are within 0.02, control messages within 5% and mean latencies within
/// 10%, or 20% if a link loses packets. Repeats are pooled. The exit status is 1 if they disagree.
#[derive(Args)]
#[command(
    after_help = "Example:\n  cachebed agree topologies/agreement/lossy.yaml --set repeats=3"
)]
pub(crate) struct Agree {
    #[command(flatten)]
    experiment: ExperimentArgs,
    #[command(flatten)]
    place: RuntimeArgs,
    /// Print the comparison as JSON
    #[arg(long)]
    json: bool,
}

impl Agree {
    pub fn execute(self, registry: &Registry) -> Result<Exit> {
        if self.place.runtime() == RuntimeKind::Sim {
            bail!(Error::new(
                "--runtime names the emulation to compare the simulator with, so it cannot be sim"
            ));
        }
        let prepared = self.experiment.prepare(registry)?;
        let emulation = self.place.runtime().create(self.place.shaper());
        let simulator = RuntimeKind::Sim.create(ShaperChoice::Auto);
        prepared.check_for(&*simulator)?;
        prepared.check_for(&*emulation)?;
        let (interrupt, mut pairs) = (signals::interrupt()?, Vec::new());
        let count = prepared.experiment.trials().count();
        for (number, trial) in (1..).zip(prepared.experiment.trials()) {
            tell(format!("trial {number} of {count}, {}", trial.id));
            let Some(simulated) = measure(&prepared, &trial, &*simulator, &interrupt)? else {
                return Ok(Exit::INTERRUPTED);
            };
            let Some(emulated) = measure(&prepared, &trial, &*emulation, &interrupt)? else {
                return Ok(Exit::INTERRUPTED);
            };
            pairs.push(Pair { variant: trial.variant, emulated, simulated });
        }
        let agreement = Agreement::of(&prepared, &pairs);
        if self.json { say_json(&agreement) } else { say(&agreement) }?;
        Ok(if agreement.agrees { Exit::DONE } else { Exit::EXPECTATION_FAILED })
    }
}

/// `None` if it was interrupted.
fn measure(
    prepared: &Prepared,
    trial: &Trial,
    runtime: &dyn Runtime,
    interrupt: &Interrupt,
) -> Result<Option<TrialSummary>> {
    let summary = run_trial(prepared, trial, runtime, &(), interrupt)?.summary;
    if summary.status == Status::Failed {
        bail!(
            "trial {} failed on {}: {}",
            trial.id,
            runtime.name(),
            summary.failure.unwrap_or_default()
        );
    }
    Ok((!interrupt.is_cancelled()).then_some(summary))
}
