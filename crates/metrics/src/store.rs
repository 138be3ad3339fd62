//! The results folder. A file or trial folder appears whole or not at all.

use std::fs::{self, File};
use std::io::{self, Write};
use std::path::{Path, PathBuf};

use serde::Serialize;

use crate::{Summary, TrialRecord};

#[derive(Debug)]
pub struct ResultsFolder {
    path: PathBuf,
}

impl ResultsFolder {
    /// Claims `path`, which must be new or empty, for `experiment`. Otherwise the error's kind is
    /// `AlreadyExists`.
    pub fn create(path: &Path, experiment: &str) -> io::Result<Self> {
        fs::create_dir_all(path)?;
        if fs::read_dir(path)?.next().is_some() {
            return Err(io::ErrorKind::AlreadyExists.into());
        }
        // Of two runs that both found the folder empty, only one can make this.
        fs::create_dir(path.join("trials"))?;
        write_whole(&path.join("experiment.yaml"), experiment.as_bytes())?;
        Ok(Self { path: path.to_owned() })
    }

    pub fn path(&self) -> &Path {
        &self.path
    }

    /// Empties the folder again if no trial was stored, so that the same command can be tried again.
    pub fn release_if_unused(&self) {
        if fs::remove_dir(self.path.join("trials")).is_ok() {
            let _ = fs::remove_file(self.path.join("experiment.yaml"));
        }
    }

    pub fn write_summary(&self, summary: &Summary) -> io::Result<()> {
        write_whole(&self.path.join("summary.json"), &json(summary))
    }

    pub fn write_trial(&self, record: &TrialRecord) -> io::Result<()> {
        let folder = self.path.join("trials").join(&record.summary.id);
        let draft = draft_of(&folder);
        let written = write_trial_files(&draft, record).and_then(|()| fs::rename(&draft, &folder));
        written.inspect_err(|_| drop(fs::remove_dir_all(&draft)))
    }
}

fn write_trial_files(folder: &Path, record: &TrialRecord) -> io::Result<()> {
    fs::create_dir_all(folder.join("logs"))?;
    for (name, content) in [
        ("trial.json", &json(&record.summary)[..]),
        ("experiment.yaml", record.experiment.as_bytes()),
        ("nodes.json", &json(&record.nodes)),
        ("links.json", &json(&record.links)),
        ("timeseries.json", &json(&record.time_series)),
        ("latency.hlog", &record.interval_log),
    ] {
        write_synced(&folder.join(name), content)?;
    }
    // Thousands of logs are not worth a disk flush each.
    record
        .logs
        .iter()
        .try_for_each(|(node, log)| fs::write(folder.join("logs").join(format!("{node}.log")), log))
}

/// Replaces the file at `path` in one step.
pub fn write_whole(path: &Path, content: &[u8]) -> io::Result<()> {
    let draft = draft_of(path);
    let written = write_synced(&draft, content).and_then(|()| fs::rename(&draft, path));
    written.inspect_err(|_| drop(fs::remove_file(&draft)))
}

fn draft_of(path: &Path) -> PathBuf {
    path.with_file_name(format!(
        ".{}.partial",
        path.file_name().unwrap_or_default().to_string_lossy()
    ))
}

fn write_synced(path: &Path, content: &[u8]) -> io::Result<()> {
    let mut file = File::create(path)?;
    file.write_all(content)?;
    file.sync_data()
}

fn json(value: &impl Serialize) -> Vec<u8> {
    let mut text = serde_json::to_vec_pretty(value).expect("results have only text as keys");
    text.push(b'\n');
    text
}
