//! The files of one trial.

use std::fs;
use std::io;
use std::path::{Path, PathBuf};

use cachebed_units::Span;
use serde::de::DeserializeOwned;

use super::whole::{json, replace_folder, write_synced};
use super::{EXPERIMENT, TRIALS};
use crate::{
    Latencies, LinkFigures, NodeFigures, SiteFigures, TimeSeries, TrialRecord, TrialSummary,
    interval_log,
};

const SUMMARY: &str = "trial.json";
const NODES: &str = "nodes.json";
const SITES: &str = "sites.json";
const LINKS: &str = "links.json";
const TIME_SERIES: &str = "timeseries.json";
const INTERVAL_LOG: &str = "latency.hlog";
const LOGS: &str = "logs";
const DETAILS: [&str; 6] = [EXPERIMENT, NODES, SITES, LINKS, TIME_SERIES, INTERVAL_LOG];

/// `None` for a file that is not there. The error names a damaged one.
type Read<T> = Result<Option<T>, String>;

#[derive(Clone, Debug)]
pub struct TrialFolder(PathBuf);

impl TrialFolder {
    /// An id may come from someone else's summary, so it is kept from leading out of `results`.
    pub fn of(results: &Path, id: &str) -> Self {
        let name = if matches!(id, "" | "." | "..") { "_".into() } else { id.replace('/', "_") };
        Self(results.join(TRIALS).join(name))
    }

    pub(super) fn all_in(results: &Path) -> Vec<Self> {
        let entries = fs::read_dir(results.join(TRIALS)).into_iter().flatten().flatten();
        let visible = entries.filter(|entry| !entry.file_name().to_string_lossy().starts_with('.'));
        visible.map(|entry| Self(entry.path())).filter(|folder| folder.0.is_dir()).collect()
    }

    /// Whether every file beside the summary is there and can be read.
    pub(super) fn is_whole(&self) -> bool {
        DETAILS.iter().all(|name| self.0.join(name).exists())
            && self.nodes().is_ok()
            && self.sites().is_ok()
            && self.links().is_ok()
            && self.time_series().is_ok()
            && self.intervals().is_ok()
    }

    /// `None` also for a copy that someone keeps under another name.
    pub(super) fn summary(&self) -> Read<TrialSummary> {
        let summary = self.read_json::<TrialSummary>(SUMMARY)?;
        Ok(summary.filter(|trial| self.0.file_name().is_some_and(|name| *name == *trial.id)))
    }

    pub fn nodes(&self) -> Read<Vec<NodeFigures>> {
        self.read_json(NODES)
    }

    pub fn sites(&self) -> Read<Vec<SiteFigures>> {
        self.read_json(SITES)
    }

    pub fn links(&self) -> Read<Vec<LinkFigures>> {
        self.read_json(LINKS)
    }

    pub fn time_series(&self) -> Read<TimeSeries> {
        self.read_json(TIME_SERIES)
    }

    /// Each interval's start, with its latencies.
    pub fn intervals(&self) -> Read<Vec<(Span, Latencies)>> {
        self.read(INTERVAL_LOG, interval_log::read)
    }

    fn read_json<T: DeserializeOwned>(&self, name: &str) -> Read<T> {
        self.read(name, |text| serde_json::from_slice(text).map_err(|error| error.to_string()))
    }

    fn read<T>(&self, name: &str, parse: impl Fn(&[u8]) -> Result<T, String>) -> Read<T> {
        let path = self.0.join(name);
        let parsed = match fs::read(&path) {
            Ok(content) => parse(&content).map(Some),
            Err(error) if error.kind() == io::ErrorKind::NotFound => Ok(None),
            Err(error) => Err(error.to_string()),
        };
        parsed.map_err(|cause| format!("{} is left out: {cause}", path.display()))
    }

    pub(super) fn write(&self, record: &TrialRecord) -> io::Result<()> {
        replace_folder(&self.0, |draft| {
            for (name, content) in [
                (SUMMARY, &json(&record.summary)[..]),
                (EXPERIMENT, record.experiment.as_bytes()),
                (NODES, &json(&record.nodes)),
                (SITES, &json(&record.sites)),
                (LINKS, &json(&record.links)),
                (TIME_SERIES, &json(&record.time_series)),
                (INTERVAL_LOG, &record.interval_log),
            ] {
                write_synced(&draft.join(name), content)?;
            }
            fs::create_dir_all(draft.join(LOGS))?;
            // Thousands of logs are not worth a disk flush each.
            let mut logs = record.logs.iter();
            logs.try_for_each(|(node, log)| {
                fs::write(draft.join(format!("{LOGS}/{node}.log")), log)
            })
        })
    }

    pub(super) fn copy(&self, trial: &TrialSummary, from: &Self) -> io::Result<()> {
        replace_folder(&self.0, |draft| {
            write_synced(&draft.join(SUMMARY), &json(trial))?;
            for name in DETAILS.iter().filter(|name| from.0.join(name).exists()) {
                write_synced(&draft.join(name), &fs::read(from.0.join(name))?)?;
            }
            fs::create_dir_all(draft.join(LOGS))?;
            let mut logs = fs::read_dir(from.0.join(LOGS)).into_iter().flatten().flatten();
            logs.try_for_each(|log| {
                fs::copy(log.path(), draft.join(LOGS).join(log.file_name())).map(drop)
            })
        })
    }
}
