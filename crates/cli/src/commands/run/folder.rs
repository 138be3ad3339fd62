//! Choosing and claiming a results folder.

use std::fs;
use std::io::ErrorKind;
use std::path::{Path, PathBuf};

use anyhow::{Result, anyhow};
use cachebed_metrics::{FolderError, Manifest, ResultsFolder};
use cachebed_spec::{Error, slug};

const HOME: &str = "results";

/// Without a `wanted` folder, takes a new `results/NAME-N`.
pub(crate) fn create(
    wanted: Option<&Path>,
    manifest: &Manifest,
    experiment: &str,
) -> Result<ResultsFolder> {
    // Runs that start together may go for the same number.
    let mut retries = 0..if wanted.is_none() { 100 } else { 0 };
    loop {
        let path = wanted.map_or_else(|| unused(&manifest.name), Path::to_owned);
        match ResultsFolder::create(&path, manifest, experiment) {
            Err(FolderError::Occupied | FolderError::Busy) if retries.next().is_some() => {}
            created => return created.map_err(|error| refusal(&path, error)),
        }
    }
}

/// Without a `wanted` folder, takes the last `results/NAME-N`.
pub(crate) fn resume(
    wanted: Option<&Path>,
    manifest: &Manifest,
    experiment: &str,
) -> Result<ResultsFolder> {
    let last = || numbered(&manifest.name, last_number(&manifest.name).max(1));
    let path = wanted.map_or_else(last, Path::to_owned);
    ResultsFolder::resume(&path, manifest, experiment).map_err(|error| refusal(&path, error))
}

/// The next `results/NAME-N`, or the last if a run that could not start left it empty.
pub(crate) fn unused(name: &str) -> PathBuf {
    let last = last_number(name);
    let is_free = |path: &PathBuf| {
        path.is_dir()
            && ResultsFolder::is_vacant(path)
            && fs::File::open(path).is_ok_and(|folder| folder.try_lock().is_ok())
    };
    Some(numbered(name, last)).filter(is_free).unwrap_or_else(|| numbered(name, last + 1))
}

fn numbered(name: &str, number: u64) -> PathBuf {
    Path::new(HOME).join(format!("{}-{number}", slug(name)))
}

fn last_number(name: &str) -> u64 {
    let prefix = format!("{}-", slug(name));
    let number =
        |entry: fs::DirEntry| entry.file_name().to_str()?.strip_prefix(&prefix)?.parse().ok();
    let numbers = fs::read_dir(HOME).into_iter().flatten().flatten().filter_map(number);
    numbers.max().map_or(0, |number: u32| number.into())
}

/// A full disk is the machine's fault, and anything else the user's choice of folder.
fn refusal(path: &Path, error: FolderError) -> anyhow::Error {
    let problem = format!("the results folder {} {error}", path.display());
    let advice = match error {
        FolderError::Io(error)
            if matches!(error.kind(), ErrorKind::StorageFull | ErrorKind::QuotaExceeded) =>
        {
            return anyhow!(problem);
        }
        FolderError::Occupied if ResultsFolder::holds_results(path) => ", or add --resume",
        _ => "",
    };
    Error::new(format!("{problem}; choose another --out{advice}")).into()
}
