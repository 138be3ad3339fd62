//! The figures as tidy CSV: an observation to a row, and a column for each axis of the sweep.

use std::io;

use cachebed_metrics::{LatencyFigures, ServedCounts, TrialSummary, counter};

use crate::Comparison;
use crate::pooled::Damage;
use crate::statistics::Estimate;
use crate::text::printable;
use crate::variant::Variant;

const TRIAL: &str = "trial repeat seed verdict";
const OUTCOMES: &str = "requests errors local peer origin hit_ratio mean_ms p50_ms p90_ms p99_ms";
const STATISTICS: &str = "metric repeats mean ci95_low ci95_high degraded_trials \
    baseline pairs difference difference_ci95_low difference_ci95_high difference_percent finding \
    baseline_degraded_trials";

/// Each file's name and content.
pub(crate) fn all(
    comparison: &Comparison<'_>,
    damage: &Damage,
) -> io::Result<[(&'static str, Vec<u8>); 4]> {
    Ok([
        ("trials.csv", trials(comparison)?),
        ("comparison.csv", statistics(comparison)?),
        ("timeseries.csv", time_series(comparison, damage)?),
        ("sites.csv", sites(comparison, damage)?),
    ])
}

fn trials(comparison: &Comparison<'_>) -> io::Result<Vec<u8>> {
    let mut sheet = Sheet::new(comparison, &[TRIAL, "metric value"])?;
    for variant in comparison.variants() {
        for sample in &variant.samples {
            for metric in comparison.metrics() {
                let Some(value) = sample.figures.get(&metric.path) else { continue };
                let cells = [metric.path.clone(), value.to_string()];
                sheet.row(variant, &[&identify(&sample.trial.summary), &cells])?;
            }
        }
    }
    sheet.finish()
}

fn statistics(comparison: &Comparison<'_>) -> io::Result<Vec<u8>> {
    let mut sheet = Sheet::new(comparison, &[STATISTICS])?;
    let optional = |value: Option<f64>| value.map(|value| value.to_string()).unwrap_or_default();
    let described = |estimate: Estimate| {
        let (low, high) = estimate.interval().unzip();
        [estimate.samples.to_string(), estimate.mean.to_string(), optional(low), optional(high)]
    };
    for group in &comparison.groups {
        let baseline = group.baseline();
        for variant in &group.variants {
            for path in comparison.metrics().iter().map(|metric| &metric.path) {
                let Some(estimate) = variant.estimate(path) else { continue };
                let difference = group.difference(variant, path);
                let cells: [&[String]; 5] = [
                    std::slice::from_ref(path),
                    &described(estimate),
                    &[variant.degraded().to_string(), comparison.name_of(baseline).to_owned()],
                    &difference.map(|found| described(found.absolute)).unwrap_or_default(),
                    &[
                        optional(difference.and_then(|found| Some(found.percent()?.mean))),
                        difference.map_or("", |found| found.finding().words()).to_owned(),
                        baseline.degraded().to_string(),
                    ],
                ];
                sheet.row(variant, &cells)?;
            }
        }
    }
    sheet.finish()
}

fn time_series(comparison: &Comparison<'_>, damage: &Damage) -> io::Result<Vec<u8>> {
    let mut sheet = Sheet::new(comparison, &[TRIAL, "start_s length_s origin_requests", OUTCOMES])?;
    for variant in comparison.variants() {
        for trial in variant.samples.iter().map(|sample| sample.trial) {
            for point in damage.or_empty(trial.folder.time_series()).points {
                let origin = point.counters.get(counter::ORIGIN_REQUESTS).copied().unwrap_or(0);
                let when = [point.start_s, point.length_s, origin as f64].map(|n| n.to_string());
                let what = outcomes(point.errors, point.served, point.hit_ratio, point.latency_ms);
                sheet.row(variant, &[&identify(&trial.summary), &when, &what])?;
            }
        }
    }
    sheet.finish()
}

fn sites(comparison: &Comparison<'_>, damage: &Damage) -> io::Result<Vec<u8>> {
    let mut sheet = Sheet::new(comparison, &[TRIAL, "site clients", OUTCOMES])?;
    for variant in comparison.variants() {
        for trial in variant.samples.iter().map(|sample| sample.trial) {
            for site in damage.or_empty(trial.folder.sites()) {
                let what = outcomes(site.errors, site.served, site.hit_ratio, site.latency_ms);
                let place = [site.name, site.clients.to_string()];
                sheet.row(variant, &[&identify(&trial.summary), &place, &what])?;
            }
        }
    }
    sheet.finish()
}

fn identify(trial: &TrialSummary) -> [String; 4] {
    [trial.id.clone(), trial.repeat.to_string(), trial.seed.to_string(), trial.verdict().into()]
}

/// What was not measured is an empty cell, not zero.
fn outcomes(errors: u64, served: ServedCounts, hit_ratio: f64, ms: LatencyFigures) -> Vec<String> {
    let [errors, local, peer, origin] =
        [errors, served.local, served.peer, served.origin].map(|count| count as f64);
    let answered = local + peer + origin;
    let counts = [answered + errors, errors, local, peer, origin].map(Some);
    let ratio = (answered + errors > 0.0).then_some(hit_ratio);
    let latencies = [ms.mean, ms.p50, ms.p90, ms.p99].map(|ms| (answered > 0.0).then_some(ms));
    let cells = counts.into_iter().chain([ratio]).chain(latencies);
    cells.map(|cell| cell.map(|value| value.to_string()).unwrap_or_default()).collect()
}

struct Sheet(csv::Writer<Vec<u8>>);

impl Sheet {
    fn new(comparison: &Comparison<'_>, columns: &[&str]) -> io::Result<Self> {
        let columns: Vec<_> = columns.iter().flat_map(|names| names.split_whitespace()).collect();
        let axes = comparison.axes.iter().map(|axis| match axis.path.as_str() {
            taken if columns.contains(&taken) => format!("sweep.{taken}"),
            path => inert(path),
        });
        let mut writer = csv::Writer::from_writer(Vec::new());
        writer.write_record(axes.chain(columns.iter().map(|name| name.to_string())))?;
        Ok(Self(writer))
    }

    fn row(&mut self, variant: &Variant<'_>, cells: &[&[String]]) -> io::Result<()> {
        let cells = variant.values.iter().chain(cells.iter().copied().flatten());
        Ok(self.0.write_record(cells.map(|cell| inert(cell)))?)
    }

    fn finish(self) -> io::Result<Vec<u8>> {
        self.0.into_inner().map_err(|error| error.into_error())
    }
}

/// A spreadsheet runs a cell that starts like a formula, unless an apostrophe comes first.
fn inert(cell: &str) -> String {
    if cell.parse().is_ok_and(f64::is_finite) {
        return cell.to_owned();
    }
    let guard = if cell.trim_start().starts_with(['=', '+', '-', '@']) { "'" } else { "" };
    format!("{guard}{}", printable(cell))
}
