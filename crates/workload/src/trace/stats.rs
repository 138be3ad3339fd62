//! What `trace stats` reports.

use std::collections::BTreeMap;

use cachebed_spec::workload::TraceReplay;
use serde::Serialize;

use super::mapping::is_cacheable;
use super::record::{Skip, Stamp};
use super::scan::{File, Trace};
use super::tally::MalformedLine;

#[derive(Clone, Debug, Serialize)]
pub struct TraceStats {
    /// If the files differ, each format once, joined by `+`.
    pub format: String,
    /// The sum of `malformed`, `skipped` and `requests`.
    pub lines: u64,
    pub malformed: u64,
    /// Sound lines that are no request, by reason.
    pub skipped: BTreeMap<&'static str, u64>,
    pub requests: u64,
    pub uncacheable_requests: u64,
    pub objects: u64,
    /// Objects requested only once.
    pub one_timers: u64,
    pub clients: u64,
    /// The earliest request, in seconds since 1970 or since the trace's own zero.
    pub start_s: Option<f64>,
    pub duration_s: Option<f64>,
    pub backward_steps: u64,
    /// The exponent of Zipf's law that fits best.
    pub zipf_alpha: Option<f64>,
    /// The hit ratio of one unbounded cache in which nothing expires.
    pub hit_ceiling: Option<f64>,
    pub byte_hit_ceiling: Option<f64>,
    /// Of the objects that have a logged size.
    pub sizes: Option<SizeStats>,
    pub files: Vec<FileStats>,
}

/// In bytes. Each object counts once, except in `requested`.
#[derive(Clone, Debug, Serialize)]
pub struct SizeStats {
    pub objects: u64,
    pub min: u64,
    pub p50: u64,
    pub p90: u64,
    pub p99: u64,
    pub max: u64,
    pub mean: f64,
    pub total: u64,
    pub requested: u64,
}

#[derive(Clone, Debug, Serialize)]
pub struct FileStats {
    pub path: String,
    pub format: String,
    pub lines: u64,
    pub malformed: u64,
    pub first_malformed: Vec<MalformedLine>,
}

impl Trace {
    pub fn stats(&self) -> TraceStats {
        let total = |count: &dyn Fn(&File) -> u64| self.files.iter().map(count).sum::<u64>();
        let (mut uncacheable_requests, mut hits, mut hit_bytes, mut bytes) = (0, 0, 0.0, 0.0);
        for (url, object) in &self.objects {
            let size = object.size.unwrap_or_default().0 as f64;
            bytes += size * object.requests as f64;
            if is_cacheable(url, object.had_slash, &TraceReplay::UNCACHEABLE) {
                hits += object.requests - 1;
                hit_bytes += size * (object.requests - 1) as f64;
            } else {
                uncacheable_requests += object.requests;
            }
        }
        let mut formats: Vec<_> = self.files.iter().map(|file| file.format.to_string()).collect();
        formats.sort();
        formats.dedup();
        let skipped = Skip::ALL.map(|why| (why.name(), total(&|file| file.tally.skipped(why))));
        let popularity: Vec<_> = self.objects.values().map(|object| object.requests).collect();
        let sizes = self.objects.values().filter_map(|object| object.size.map(|size| size.0));
        let requests = self.requests();
        TraceStats {
            format: formats.join("+"),
            lines: total(&|file| file.tally.lines()),
            malformed: total(&|file| file.tally.malformed),
            skipped: skipped.into_iter().filter(|(_, count)| *count > 0).collect(),
            requests,
            uncacheable_requests,
            objects: self.objects.len() as u64,
            one_timers: popularity.iter().filter(|requests| **requests == 1).count() as u64,
            clients: self.named_clients() as u64,
            start_s: self.times().map(|(start, _)| start.0 as f64 / Stamp::SECOND as f64),
            duration_s: self.times().map(|(start, end)| end.since(start).as_secs_f64()),
            backward_steps: total(&|file| file.backward_steps),
            zipf_alpha: zipf_alpha(popularity),
            hit_ceiling: (requests > 0).then(|| hits as f64 / requests as f64),
            byte_hit_ceiling: (bytes > 0.0).then(|| hit_bytes / bytes),
            sizes: size_stats(sizes.collect(), bytes as u64),
            files: self.files.iter().map(file_stats).collect(),
        }
    }
}

fn file_stats(file: &File) -> FileStats {
    FileStats {
        path: file.path.display().to_string(),
        format: file.format.to_string(),
        lines: file.tally.lines(),
        malformed: file.tally.malformed,
        first_malformed: file.tally.first_malformed.clone(),
    }
}

fn size_stats(mut sizes: Vec<u64>, requested: u64) -> Option<SizeStats> {
    sizes.sort_unstable();
    let (&min, &max) = sizes.first().zip(sizes.last())?;
    let percentile = |percent: usize| sizes[(sizes.len() * percent).div_ceil(100) - 1];
    let total = sizes.iter().fold(0, |total: u64, size| total.saturating_add(*size));
    let (objects, [p50, p90, p99]) = (sizes.len() as u64, [50, 90, 99].map(percentile));
    let mean = total as f64 / objects as f64;
    Some(SizeStats { objects, min, p50, p90, p99, max, mean, total, requested })
}

/// Least squares of log requests on log rank. Ranks are taken evenly along the logarithmic axis,
/// and one-timers are left out, or else the long flat tail would decide the slope.
fn zipf_alpha(mut requests: Vec<u64>) -> Option<f64> {
    requests.retain(|requests| *requests > 1);
    requests.sort_unstable_by(|a, b| b.cmp(a));
    let ranks = std::iter::successors(Some(1_usize), |rank| Some(rank + rank.div_ceil(10)));
    let points: Vec<(f64, f64)> = ranks
        .map_while(|rank| Some(((rank as f64).ln(), (*requests.get(rank - 1)? as f64).ln())))
        .collect();
    let mean_x = points.iter().map(|(x, _)| x).sum::<f64>() / points.len() as f64;
    let covariance: f64 = points.iter().map(|(x, y)| (x - mean_x) * y).sum();
    let variance: f64 = points.iter().map(|(x, _)| (x - mean_x).powi(2)).sum();
    (points.len() >= 3).then(|| (covariance / variance).abs())
}
