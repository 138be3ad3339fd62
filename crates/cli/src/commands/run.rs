//! `cachebed run`.

mod ci;
pub(super) mod folder;
mod progress;
mod swarm;
mod verdicts;

use std::path::{Path, PathBuf};

use anyhow::{Context, Result};
use cachebed_controller::{Description, Shard, run_trials, trials_to_run};
use cachebed_metrics::{StoredResults, write_whole};
use cachebed_protocols::Registry;
use cachebed_report::{Choices, Collection, Comparison};
use clap::Args;

use self::progress::ProgressDisplay;
use self::swarm::SwarmArgs;
use self::verdicts::Verdicts;
use super::report;
use crate::arguments::{ExperimentArgs, RuntimeArgs};
use crate::exit::Exit;
use crate::output::{say, say_json, tell};
use crate::signals;

/// Run an experiment, store its results and compare its variants
#[derive(Args)]
#[command(
    after_help = "Example:\n  cachebed run topologies/quickstart.yaml --set workload.rate=500/s --out results/faster"
)]
pub(crate) struct Run {
    #[command(flatten)]
    experiment: ExperimentArgs,
    #[command(flatten)]
    place: RuntimeArgs,
    /// A new or empty folder for the results [default: results/NAME-N]
    #[arg(long, value_name = "DIR")]
    out: Option<PathBuf>,
    /// Run only the trials that are not complete in --out [default: the last results/NAME-N]
    #[arg(long)]
    resume: bool,
    /// Run only the Kth of N parts of the sweep; `cachebed report` joins them
    #[arg(long, value_name = "K/N")]
    shard: Option<Shard>,
    /// Print summary.json in place of the table
    #[arg(long)]
    json: bool,
    /// Write each trial and expect line as a JUnit XML test case
    #[arg(long, value_name = "FILE")]
    junit: Option<PathBuf>,
    /// Write the table and the expect lines as Markdown
    #[arg(long, value_name = "FILE")]
    markdown: Option<PathBuf>,
    #[command(flatten)]
    swarm: SwarmArgs,
}

impl Run {
    pub fn execute(self, registry: &Registry) -> Result<Exit> {
        let prepared = self.experiment.prepare(registry)?;
        let runtime = self.swarm.runtime(&self.place)?;
        prepared.check_for(&*runtime)?;
        let interrupt = signals::interrupt()?;
        let Description { manifest, experiment } =
            Description::of(&prepared, &self.experiment.overrides, &*runtime);
        let claim = if self.resume { folder::resume } else { folder::create };
        let mut folder = claim(self.out.as_deref(), &manifest, &experiment)?;
        let shard = self.shard.unwrap_or(Shard::WHOLE);
        let trials = trials_to_run(&prepared.experiment, shard, folder.summary());
        let path = folder.path().to_owned();
        if self.resume || self.shard.is_some() {
            let (count, planned) = (trials.len(), manifest.trials.len());
            tell(format!("running {count} of {planned} trials in {}", path.display()));
        }
        let display = ProgressDisplay::new(trials.len());
        let summary = run_trials(&prepared, &trials, &*runtime, &mut folder, &display, &interrupt)?;
        drop((display, runtime));

        let verdicts = Verdicts::of(&prepared, &summary)?;
        let trials = summary.trials.clone();
        let stored = StoredResults { path, manifest, experiment, trials, warnings: Vec::new() };
        let collection = Collection::merge(vec![stored]);
        let comparison =
            Comparison::new(&collection, Choices::default()).map_err(anyhow::Error::msg)?;
        // Whether or not the report can be written, the outcome is told.
        let written = report::write(&comparison, folder.path());
        if self.json {
            say_json(&summary)?;
        } else {
            say(report::text(&comparison))?;
            say(format!("Results are in {}", folder.path().display()))?;
            written.iter().try_for_each(|page| say(format!("The report is {}", page.display())))?;
        }
        verdicts.complaints().iter().for_each(tell);
        // One file that cannot be written does not cost the other.
        let junit = self
            .junit
            .iter()
            .try_for_each(|path| write_report(path, &ci::junit(&summary, &verdicts)?));
        let markdown = self.markdown.iter().try_for_each(|path| {
            write_report(path, ci::markdown(&summary.name, &comparison, &verdicts).as_bytes())
        });
        junit.and(markdown).and(written)?;
        if interrupt.is_cancelled() {
            tell("interrupted; add --resume to the same command to run the rest");
            return Ok(Exit::INTERRUPTED);
        }
        Ok(verdicts.exit())
    }
}

/// What is no plain file, such as /dev/stderr, is written to and not replaced.
fn write_report(path: &Path, content: &[u8]) -> Result<()> {
    let written = match path.symlink_metadata() {
        Ok(found) if !found.is_file() => std::fs::write(path, content),
        _ => path
            .parent()
            .map_or(Ok(()), std::fs::create_dir_all)
            .and_then(|()| write_whole(path, content)),
    };
    written.with_context(|| format!("cannot write {}", path.display()))
}
