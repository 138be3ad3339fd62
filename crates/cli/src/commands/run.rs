//! `cachebed run`.

mod ci;
mod progress;
mod table;
mod verdicts;

use std::io::ErrorKind;
use std::path::{Path, PathBuf};

use anyhow::{Context, Result};
use cachebed_controller::run_trials;
use cachebed_metrics::{ResultsFolder, write_whole};
use cachebed_protocols::Registry;
use cachebed_spec::{Error, Experiment, slug};
use clap::Args;

use self::progress::ProgressDisplay;
use self::verdicts::Verdicts;
use crate::arguments::{ExperimentArgs, RuntimeArgs};
use crate::exit::Exit;
use crate::output::{say, say_json};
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
    /// Print summary.json in place of the table
    #[arg(long)]
    json: bool,
    /// Write each trial and expect line as a JUnit XML test case
    #[arg(long, value_name = "FILE")]
    junit: Option<PathBuf>,
    /// Write the table and the expect lines as Markdown
    #[arg(long, value_name = "FILE")]
    markdown: Option<PathBuf>,
}

impl Run {
    pub fn execute(self, registry: &Registry) -> Result<Exit> {
        let prepared = self.experiment.prepare(registry)?;
        let runtime = self.place.runtime().create(self.place.shaper());
        prepared.check_for(&*runtime)?;
        let interrupt = signals::interrupt()?;
        let folder = claim_folder(self.out.as_deref(), &prepared.experiment)?;
        let summary = run_trials(
            &prepared,
            &*runtime,
            &folder,
            &ProgressDisplay::new(&prepared),
            &interrupt,
        )?;
        let verdicts = Verdicts::of(&prepared, &summary)?;
        if self.json {
            say_json(&summary)?;
        } else {
            say(format!(
                "{}\n\nResults are in {}",
                table::text(&summary),
                folder.path().display()
            ))?;
        }
        verdicts.complaints().iter().for_each(|complaint| eprintln!("{complaint}"));
        if let Some(path) = &self.junit {
            write_report(path, &ci::junit(&summary, &verdicts)?)?;
        }
        if let Some(path) = &self.markdown {
            write_report(path, ci::markdown(&summary, &verdicts).as_bytes())?;
        }
        Ok(if interrupt.is_cancelled() { Exit::INTERRUPTED } else { verdicts.exit() })
    }
}

fn claim_folder(wanted: Option<&Path>, experiment: &Experiment) -> Result<ResultsFolder> {
    let text = experiment.resolved.to_yaml();
    for number in 1.. {
        let path = wanted.map_or_else(
            || format!("results/{}-{number}", slug(&experiment.name)).into(),
            Path::to_owned,
        );
        let cause = match ResultsFolder::create(&path, &text) {
            Ok(folder) => return Ok(folder),
            Err(error) if error.kind() == ErrorKind::StorageFull => {
                return Err(error).context("cannot make the results folder");
            }
            Err(error) if error.kind() != ErrorKind::AlreadyExists => {
                format!("cannot be made ({error})")
            }
            Err(_) if wanted.is_some() => {
                "already exists, and results are never overwritten".to_owned()
            }
            Err(_) => continue,
        };
        return Err(Error::new(format!(
            "the results folder {} {cause}; choose another --out",
            path.display()
        ))
        .into());
    }
    unreachable!("a folder cannot hold every number")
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
