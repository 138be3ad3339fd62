//! The results folder. A file or trial folder appears whole or not at all.

mod reading;
mod trial_folder;
mod whole;

use std::fs::{self, File, TryLockError};
use std::io;
use std::path::{Path, PathBuf};

pub use self::reading::StoredResults;
pub use self::trial_folder::TrialFolder;
pub use self::whole::write_whole;
use self::whole::{is_leftover, json, tidy};
use crate::{FORMAT, Manifest, Status, Summary, TrialRecord, TrialSummary};

const MANIFEST: &str = "run.json";
const SUMMARY: &str = "summary.json";
const EXPERIMENT: &str = "experiment.yaml";
const TRIALS: &str = "trials";

/// Why a folder cannot be used. Each message follows the folder's name.
#[derive(Debug, thiserror::Error)]
pub enum FolderError {
    #[error("already exists, and results are never overwritten")]
    Occupied,
    #[error("is in use by another run")]
    Busy,
    #[error("belongs to a different experiment: {0}")]
    Different(String),
    #[error("is not a results folder: {0}")]
    NotResults(String),
    #[error("holds results in format {0}, and this cachebed reads format {FORMAT}; upgrade it")]
    Newer(u64),
    #[error("cannot be used ({0})")]
    Io(#[from] io::Error),
}

/// A results folder that only this process may add to.
#[derive(Debug)]
pub struct ResultsFolder {
    path: PathBuf,
    summary: Summary,
    /// The kernel lets go of it however the process ends.
    _lock: File,
}

impl ResultsFolder {
    /// Claims `path`, which must be new or empty, for the `experiment` file that `manifest` describes.
    pub fn create(path: &Path, manifest: &Manifest, experiment: &str) -> Result<Self, FolderError> {
        let folder = Self::lock(path, manifest)?;
        if !Self::is_vacant(path) {
            return Err(FolderError::Occupied);
        }
        folder.describe(manifest, experiment).inspect_err(|_| folder.release_if_unused())?;
        Ok(folder)
    }

    /// Like [`Self::create`], but also takes up a folder of the same experiment.
    pub fn resume(path: &Path, manifest: &Manifest, experiment: &str) -> Result<Self, FolderError> {
        let mut folder = Self::lock(path, manifest)?;
        if !Self::is_vacant(path) {
            let stored = reading::manifest(path)?
                .ok_or_else(|| FolderError::NotResults(format!("it has no {MANIFEST}")))?;
            let fewer = (stored.trials.len() > manifest.trials.len())
                .then(|| "`repeats` was higher".to_owned());
            if let Some(difference) = stored.difference(manifest).or(fewer) {
                return Err(FolderError::Different(difference));
            }
        }
        folder.describe(manifest, experiment)?;
        tidy(&path.join(TRIALS))?;
        let whole = TrialFolder::all_in(path).into_iter().filter(TrialFolder::is_whole);
        for trial in whole.filter_map(|trial| trial.summary().ok().flatten()) {
            folder.summary.insert(trial);
        }
        Ok(folder)
    }

    /// Whether `path` is missing, or holds nothing of anyone's.
    pub fn is_vacant(path: &Path) -> bool {
        let mut names = fs::read_dir(path).into_iter().flatten().flatten().map(|e| e.file_name());
        names.all(|name| name == "lost+found" || is_leftover(&name.to_string_lossy()))
    }

    /// Whether `path` has any of the files that make a folder one of results.
    pub fn holds_results(path: &Path) -> bool {
        [MANIFEST, SUMMARY, TRIALS].iter().any(|name| path.join(name).exists())
    }

    fn lock(path: &Path, manifest: &Manifest) -> Result<Self, FolderError> {
        fs::create_dir_all(path).map_err(|error| match error.kind() {
            io::ErrorKind::AlreadyExists => FolderError::Occupied,
            _ => error.into(),
        })?;
        let lock = File::open(path)?;
        // A file system without locks can still hold results.
        if let Err(TryLockError::WouldBlock) = lock.try_lock() {
            return Err(FolderError::Busy);
        }
        let summary = Summary { format: FORMAT, name: manifest.name.clone(), trials: Vec::new() };
        Ok(Self { path: path.to_owned(), summary, _lock: lock })
    }

    /// The manifest comes first: with it, a folder can be resumed whenever its run was killed.
    fn describe(&self, manifest: &Manifest, experiment: &str) -> io::Result<()> {
        write_whole(&self.path.join(MANIFEST), &json(manifest))?;
        write_whole(&self.path.join(EXPERIMENT), experiment.as_bytes())?;
        fs::create_dir_all(self.path.join(TRIALS))
    }

    pub fn path(&self) -> &Path {
        &self.path
    }

    /// The stored trials, in the plan's order.
    pub fn summary(&self) -> &Summary {
        &self.summary
    }

    /// Empties the folder again if no trial was stored, so that the same command can be tried again.
    pub fn release_if_unused(&self) {
        let trials = self.path.join(TRIALS);
        if !trials.exists() || fs::remove_dir(trials).is_ok() {
            for name in [SUMMARY, EXPERIMENT, MANIFEST] {
                let _ = fs::remove_file(self.path.join(name));
            }
        }
    }

    pub fn write_summary(&self) -> io::Result<()> {
        write_whole(&self.path.join(SUMMARY), &json(&self.summary))
    }

    /// Stores a trial, unless the folder has a better attempt at it.
    pub fn add_trial(&mut self, record: &TrialRecord) -> io::Result<()> {
        self.add(&record.summary, |folder| folder.write(record))
    }

    /// Like [`Self::add_trial`], for a trial that is stored elsewhere.
    pub fn copy_trial(&mut self, trial: &TrialSummary, from: &TrialFolder) -> io::Result<()> {
        self.add(trial, |folder| folder.copy(trial, from))
    }

    fn add(
        &mut self,
        trial: &TrialSummary,
        write: impl FnOnce(&TrialFolder) -> io::Result<()>,
    ) -> io::Result<()> {
        /// Rewriting a long summary after every trial would take quadratic time.
        const TRIALS_PER_SKIP: usize = 200;
        let earlier = self.summary.trial(&trial.id);
        if earlier.is_some_and(|old| old.is_complete() || trial.status == Status::Interrupted) {
            return Ok(());
        }
        write(&TrialFolder::of(&self.path, &trial.id))?;
        self.summary.insert(trial.clone());
        let stored = self.summary.trials.len();
        if stored.is_multiple_of(1 + stored / TRIALS_PER_SKIP) {
            self.write_summary()?;
        }
        Ok(())
    }
}
