//! Merges what all nodes measured, in memory that does not grow with the trial's length.

mod tally;
mod timeline;

use std::collections::BTreeMap;
use std::time::SystemTime;

use cachebed_units::{NodeId, Span, Time};

use self::tally::{Tally, entry};
use self::timeline::Timeline;
use crate::summary::ratio;
use crate::{
    ControlTraffic, Failure, Interval, Latencies, NodeFigures, OriginLoad, Series, SiteFigures,
    TimePoint, TrialSummary, counter, interval_log,
};

const MOST_INTERVALS: u64 = 240;

/// The measured part of a trial, in model time, and how it is divided.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Window {
    pub start: Time,
    pub end: Time,
    pub interval: Span,
}

impl Window {
    /// Intervals are whole seconds, and at least a tenth of a real second.
    pub fn new(warmup: Span, length: Span, time_scale: f64) -> Self {
        let seconds =
            ((length - warmup).as_secs_f64() / MOST_INTERVALS as f64).max(time_scale / 10.0).ceil();
        Self {
            start: Time::ZERO + warmup,
            end: Time::ZERO + length,
            interval: Span::from_secs((seconds as u64).max(1)),
        }
    }

    /// Which interval `time` falls in. What ends after the window counts for the last.
    pub fn index_of(self, time: Time) -> usize {
        let within = time.min(self.end - Span::from_nanos(1)) - self.start;
        (within.as_nanos() / self.interval.as_nanos()) as usize
    }

    pub fn start_of(self, index: usize) -> Time {
        self.start + self.interval * index as u64
    }

    fn length_of(self, index: usize) -> Span {
        self.interval.min(self.end - self.start_of(index))
    }
}

#[derive(Clone, Debug)]
pub struct Collector {
    window: Window,
    total: Tally,
    by_series: [Latencies; Series::ALL.len()],
    by_node: Vec<Tally>,
    peaks_by_node: Vec<BTreeMap<String, u64>>,
    by_time: Timeline,
    bytes_from_caches: u64,
    bytes_from_origins: u64,
}

impl Collector {
    pub fn new(window: Window, nodes: usize) -> Self {
        Self {
            window,
            total: Tally::new(Latencies::default),
            by_series: Default::default(),
            by_node: vec![Tally::new(Latencies::coarse); nodes],
            peaks_by_node: vec![BTreeMap::new(); nodes],
            by_time: Timeline::default(),
            bytes_from_caches: 0,
            bytes_from_origins: 0,
        }
    }

    /// Adds what `node` measured in the interval that holds `time`.
    pub fn absorb(&mut self, node: NodeId, time: Time, interval: &Interval) {
        self.total.add(interval);
        self.by_node[node.index()].add(interval);
        self.by_time.add(self.window.index_of(time), interval);
        self.by_series
            .iter_mut()
            .zip(&interval.samples)
            .for_each(|(latencies, samples)| latencies.extend(samples));
        for (name, level) in &interval.levels {
            let peak = entry(&mut self.peaks_by_node[node.index()], name);
            *peak = (*peak).max(*level);
        }
        self.bytes_from_caches += interval.bytes_from_caches;
        self.bytes_from_origins += interval.bytes_from_origins;
    }

    /// Counts as failed those of the `given` measured requests that `client` never reported.
    pub fn settle(&mut self, client: NodeId, given: u64, time: Time) {
        let mut missing = Interval::default();
        missing.failures[Failure::ClientDown as usize] =
            given.saturating_sub(self.by_node[client.index()].requests());
        if missing != Interval::default() {
            self.absorb(client, time, &missing);
        }
    }

    /// The latencies of all answered requests.
    pub fn latencies(&self) -> Latencies {
        self.total.latencies.clone().unwrap_or_default()
    }

    pub fn series(&self, series: Series) -> &Latencies {
        &self.by_series[series as usize]
    }

    /// A summary with the figures so far, and everything else left blank.
    pub fn summary(&self) -> TrialSummary {
        let total = &self.total;
        let mut counters: BTreeMap<_, _> =
            counter::STANDARD.iter().map(|name| (name.to_string(), 0)).collect();
        counters.extend(total.counts.clone());
        let mut levels = BTreeMap::from([(counter::DIRECTORY_BYTES.to_owned(), 0)]);
        self.peaks_by_node
            .iter()
            .flatten()
            .for_each(|(name, peak)| *entry(&mut levels, name) += peak);
        TrialSummary {
            requests: total.requests(),
            errors: total.errors(),
            errors_by_kind: Failure::ALL
                .iter()
                .map(|kind| (kind.name().into(), total.failures[*kind as usize]))
                .collect(),
            served: total.served(),
            hit_ratio: total.hit_ratio(),
            byte_hit_ratio: ratio(
                self.bytes_from_caches,
                self.bytes_from_caches + self.bytes_from_origins,
            ),
            latency_ms: total.latency_ms(),
            latency_ms_by_outcome: Series::REQUESTS
                .iter()
                .map(|s| (s.name().into(), self.series(*s).figures()))
                .collect(),
            pages: self.series(Series::Page).count(),
            page_load_ms: self.series(Series::Page).figures(),
            origin: OriginLoad {
                requests: total.count(counter::ORIGIN_REQUESTS),
                bytes: total.count(counter::ORIGIN_BYTES),
                refused: total.count(counter::ORIGIN_REFUSALS),
            },
            control: ControlTraffic {
                messages: total.count(counter::CONTROL_MESSAGES),
                bytes: total.count(counter::CONTROL_BYTES),
            },
            counters,
            levels,
            duration_s: (self.window.end - self.window.start).as_secs_f64(),
            ..TrialSummary::default()
        }
    }

    /// One node's figures, with what describes the node left blank.
    pub fn node(&self, node: NodeId) -> NodeFigures {
        let tally = &self.by_node[node.index()];
        NodeFigures {
            requests: tally.requests(),
            errors: tally.errors(),
            served: tally.served(),
            latency_ms: tally.latency_ms(),
            counters: tally.counts.clone(),
            levels: self.peaks_by_node[node.index()].clone(),
            ..NodeFigures::default()
        }
    }

    /// The requests of `clients` together, with percentiles from their merged histograms.
    pub fn site(&self, name: &str, clients: &[NodeId]) -> SiteFigures {
        let mut tally = Tally::new(Latencies::coarse);
        clients.iter().for_each(|client| tally.add_requests_of(&self.by_node[client.index()]));
        SiteFigures {
            name: name.to_owned(),
            clients: clients.len(),
            requests: tally.requests(),
            errors: tally.errors(),
            served: tally.served(),
            hit_ratio: tally.hit_ratio(),
            latency_ms: tally.latency_ms(),
        }
    }

    pub fn time_points(&self) -> Vec<TimePoint> {
        (0..self.by_time.len()).map(|index| self.time_point(index)).collect()
    }

    /// The newest interval but one, since nodes may still be adding to the newest.
    pub fn recent(&self) -> Option<TimePoint> {
        self.by_time.len().checked_sub(2).map(|index| self.time_point(index))
    }

    fn time_point(&self, index: usize) -> TimePoint {
        let tally = self.by_time.tally(index);
        TimePoint {
            start_s: self.window.start_of(index).elapsed().as_secs_f64(),
            length_s: self.window.length_of(index).as_secs_f64(),
            requests: tally.requests(),
            errors: tally.errors(),
            served: tally.served(),
            hit_ratio: tally.hit_ratio(),
            latency_ms: tally.latency_ms(),
            counters: tally.counts.clone(),
        }
    }

    /// The content of `latency.hlog`, for a trial that `began` then.
    pub fn interval_log(&self, began: SystemTime) -> Vec<u8> {
        let intervals = (0..self.by_time.len()).filter_map(|index| {
            Some((
                self.window.start_of(index).elapsed(),
                self.window.length_of(index),
                self.by_time.tally(index).latencies?,
            ))
        });
        interval_log::write(began, intervals)
    }
}
