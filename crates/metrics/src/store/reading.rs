//! Reads a results folder, however old or unfinished, without changing it.

use std::collections::HashMap;
use std::fs;
use std::io::ErrorKind;
use std::path::{Path, PathBuf};

use serde::de::DeserializeOwned;
use serde_json::Value;

use super::{EXPERIMENT, FolderError, MANIFEST, SUMMARY, TrialFolder};
use crate::{FORMAT, Manifest, Summary, TrialSummary};

#[derive(Clone, Debug)]
pub struct StoredResults {
    pub path: PathBuf,
    /// Made up from the other files for a folder that has none; it then plans no trials.
    pub manifest: Manifest,
    /// The experiment file; empty if it is missing.
    pub experiment: String,
    /// In the order of `summary.json`, then those that only have a folder.
    pub trials: Vec<TrialSummary>,
    /// What could not be read.
    pub warnings: Vec<String>,
}

impl StoredResults {
    pub fn read(path: &Path) -> Result<Self, FolderError> {
        fs::read_dir(path).map_err(|error| FolderError::NotResults(error.to_string()))?;
        let mut damage = Vec::new();
        let manifest = salvage(manifest(path), &mut damage)?;
        let summary = salvage(document::<Summary>(path, SUMMARY), &mut damage)?;
        let mut warnings: Vec<_> =
            damage.iter().map(|cause| format!("in {}, {cause}", path.display())).collect();
        let (name, trials) = summary.map(|summary| (summary.name, summary.trials)).unzip();
        let mut trials = trials.unwrap_or_default();
        add_trial_folders(path, &mut trials, &mut warnings);
        if manifest.is_none() && name.is_none() && trials.is_empty() {
            let cause = damage.pop().unwrap_or_else(|| format!("it has no {SUMMARY}"));
            return Err(FolderError::NotResults(cause));
        }
        if trials.iter().any(|trial| trial.id.is_empty()) {
            return Err(FolderError::NotResults(format!("a trial in {SUMMARY} has no id")));
        }
        let experiment = fs::read_to_string(path.join(EXPERIMENT)).unwrap_or_default();
        let manifest = manifest.unwrap_or_else(|| Manifest {
            format: FORMAT,
            name: name.unwrap_or_else(|| path.display().to_string()),
            runtime: trials.first().map(|trial| trial.runtime.clone()).unwrap_or_default(),
            settings: experiment.clone().into(),
            ..Manifest::default()
        });
        Ok(Self { path: path.to_owned(), manifest, experiment, trials, warnings })
    }
}

/// A run that was killed may have stored a trial and not yet its summary.
fn add_trial_folders(path: &Path, trials: &mut Vec<TrialSummary>, warnings: &mut Vec<String>) {
    let listed: HashMap<_, _> = trials.iter().map(|trial| trial.id.clone()).zip(0..).collect();
    for folder in TrialFolder::all_in(path) {
        match folder.summary() {
            Ok(Some(trial)) => match listed.get(&trial.id).map(|at: &usize| &mut trials[*at]) {
                Some(known) if known.is_complete() => {}
                Some(known) => *known = trial,
                None => trials.push(trial),
            },
            Ok(None) => {}
            Err(damage) => warnings.push(damage),
        }
    }
}

/// One damaged file does not spoil the others.
fn salvage<T>(
    read: Result<Option<T>, FolderError>,
    damage: &mut Vec<String>,
) -> Result<Option<T>, FolderError> {
    let Err(FolderError::NotResults(cause)) = read else { return read };
    damage.push(cause);
    Ok(None)
}

pub(super) fn manifest(folder: &Path) -> Result<Option<Manifest>, FolderError> {
    document(folder, MANIFEST)
}

/// The format is checked first, since nothing else about a newer one is known.
fn document<T: DeserializeOwned>(folder: &Path, name: &str) -> Result<Option<T>, FolderError> {
    let text = match fs::read(folder.join(name)) {
        Err(error) if error.kind() == ErrorKind::NotFound => return Ok(None),
        text => text?,
    };
    let damaged = |cause| FolderError::NotResults(format!("{name} cannot be read ({cause})"));
    let value: Value = serde_json::from_slice(&text).map_err(|error| damaged(error.to_string()))?;
    match value["format"].as_u64() {
        None => Err(damaged("it has no `format`".into())),
        Some(format) if format > FORMAT.into() => Err(FolderError::Newer(format)),
        Some(_) => serde_json::from_value(value).map_err(|error| damaged(error.to_string())),
    }
}
