//! Histograms, counters and the results format.
//!
//! A node's [`Recorder`] yields an [`Interval`] at a time. The [`Collector`] merges those of all
//! nodes, and gives the figures that make up a [`TrialRecord`].

mod collector;
pub mod counter;
mod fidelity;
mod interval_log;
mod latency;
mod manifest;
mod record;
mod recorder;
mod store;
mod summary;

pub use collector::{Collector, Window};
pub use fidelity::*;
pub use latency::{Latencies, LatencyFigures};
pub use manifest::Manifest;
pub use record::{
    DirectionFigures, EventMark, LinkFigures, NodeFigures, SiteFigures, TimePoint, TimeSeries,
    TrialRecord,
};
pub use recorder::{Failure, Interval, Measurement, Recorder, Series, Served};
pub use store::{FolderError, ResultsFolder, StoredResults, TrialFolder, write_whole};
pub use summary::{
    CacheLoad, ControlTraffic, FORMAT, Machine, OriginLoad, PerRequest, ServedCounts, Status,
    Summary, TrialSummary, WallTimes,
};
