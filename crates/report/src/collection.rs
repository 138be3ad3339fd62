//! The trials of one or more results folders, each once.

use std::collections::{HashMap, HashSet};
use std::io;

use cachebed_metrics::{
    FORMAT, Manifest, PerRequest, ResultsFolder, StoredResults, Summary, TrialFolder, TrialSummary,
};
use serde_json::Map;

use crate::text::{counted, printable};
use crate::variant::settings_of;

/// The one axis of a collection of different experiments.
const RESULTS_AXIS: &str = "results";

#[derive(Clone, Debug)]
pub(crate) struct Trial {
    pub summary: TrialSummary,
    pub folder: TrialFolder,
}

/// One experiment's trials, from any number of its folders.
#[derive(Debug)]
pub(crate) struct Experiment {
    /// The first of those folders.
    pub label: String,
    pub manifest: Manifest,
    pub file: String,
}

#[derive(Debug)]
pub struct Collection {
    pub(crate) experiments: Vec<Experiment>,
    pub(crate) trials: Vec<Trial>,
    /// What is missing, damaged or there twice.
    pub(crate) warnings: Vec<String>,
}

impl Collection {
    /// Shards of one experiment are joined. Different experiments are set side by side.
    pub fn merge(folders: Vec<StoredResults>) -> Self {
        let mut by_experiment: Vec<Vec<StoredResults>> = Vec::new();
        for folder in folders {
            let belongs = |others: &&mut Vec<StoredResults>| {
                others[0].manifest.difference(&folder.manifest).is_none()
            };
            match by_experiment.iter_mut().find(belongs) {
                Some(others) => others.push(folder),
                None => by_experiment.push(vec![folder]),
            }
        }
        let mut merged = Self { experiments: Vec::new(), trials: Vec::new(), warnings: Vec::new() };
        let is_mixed = by_experiment.len() > 1;
        by_experiment.into_iter().for_each(|shards| merged.add_experiment(&shards, is_mixed));
        merged.warnings.iter_mut().for_each(|warning| *warning = printable(warning));
        merged
    }

    fn add_experiment(&mut self, shards: &[StoredResults], is_mixed: bool) {
        let longest = shards.iter().rev().max_by_key(|shard| shard.manifest.trials.len());
        let StoredResults { manifest, experiment, .. } = longest.unwrap_or(&shards[0]).clone();
        let label = shards[0].path.display().to_string();
        if let Some(first) = self.experiments.first() {
            let why = first.manifest.difference(&manifest).unwrap_or_default();
            self.warnings.push(format!(
                "{label} is a different experiment from {} ({why}), so their trials are kept apart",
                first.label
            ));
        }
        let mut trials = self.distinct_trials(shards);
        let found: HashSet<_> = trials.iter().map(|trial| &trial.summary.id).collect();
        let missing: Vec<_> = manifest.trials.iter().filter(|id| !found.contains(id)).collect();
        if let Some(first) = missing.first() {
            self.warnings.push(format!(
                "missing: {} of {}, starting with {first}",
                missing.len(),
                counted(manifest.trials.len(), "planned trial"),
            ));
        }
        for Trial { summary, .. } in &mut trials {
            // Older results lack it.
            summary.per_request = PerRequest::of(summary);
            if is_mixed {
                let values: Vec<_> = settings_of(summary).into_iter().map(|(_, v)| v).collect();
                let value = format!("{label}: {}", values.join(", "));
                summary.params = Map::from_iter([(RESULTS_AXIS.to_owned(), value.into())]);
                summary.id = format!("./{label}/{}", summary.id).replace("././", "./");
            }
        }
        self.trials.extend(trials);
        self.experiments.push(Experiment { label, manifest, file: experiment });
    }

    /// In the plan's order. Of two attempts at a trial, the first complete one counts.
    fn distinct_trials(&mut self, shards: &[StoredResults]) -> Vec<Trial> {
        let (mut trials, mut places) = (Vec::<Trial>::new(), HashMap::new());
        for shard in shards {
            self.warnings.extend(shard.warnings.iter().cloned());
            let mut again = Vec::new();
            for summary in &shard.trials {
                let folder = TrialFolder::of(&shard.path, &summary.id);
                let trial = Trial { summary: summary.clone(), folder };
                let place = *places.entry(&summary.id).or_insert(trials.len());
                let Some(known) = trials.get_mut(place) else {
                    trials.push(trial);
                    continue;
                };
                again.push(&summary.id);
                if summary.is_complete() && !known.summary.is_complete() {
                    *known = trial;
                }
            }
            if let Some(first) = again.first() {
                self.warnings.push(format!(
                    "given twice: {} of {}, starting with {first}; the first complete one counts",
                    counted(again.len(), "trial"),
                    shard.path.display()
                ));
            }
        }
        trials.sort_by_key(|trial| (trial.summary.repeat, trial.summary.variant_number()));
        trials
    }

    pub fn name(&self) -> String {
        let mut names: Vec<_> = self.experiments.iter().map(|e| e.manifest.name.as_str()).collect();
        names.dedup();
        names.join(" and ")
    }

    pub fn warnings(&self) -> &[String] {
        &self.warnings
    }

    pub fn summary(&self) -> Summary {
        let trials = self.trials.iter().map(|trial| trial.summary.clone()).collect();
        Summary { format: FORMAT, name: self.name(), trials }
    }

    /// The manifest and the file of the experiment, if all trials are of one.
    pub fn sole_experiment(&self) -> Option<(&Manifest, &str)> {
        let [experiment] = &self.experiments[..] else { return None };
        Some((&experiment.manifest, &experiment.file))
    }

    /// Adds to `folder` the trials that it lacks.
    pub fn copy_into(&self, folder: &mut ResultsFolder) -> io::Result<()> {
        self.trials
            .iter()
            .try_for_each(|trial| folder.copy_trial(&trial.summary, &trial.folder))?;
        folder.write_summary()
    }
}
