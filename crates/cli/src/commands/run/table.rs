//! The table that ends a run.

use cachebed_metrics::{Status, Summary, TrialSummary, Verdict};

const FIGURES: [&str; 9] = [
    "requests",
    "errors",
    "hit ratio",
    "p50 ms",
    "p90 ms",
    "p99 ms",
    "origin reqs",
    "control msgs",
    "verdict",
];

/// The headings, and a row for each trial.
pub(super) fn cells(summary: &Summary) -> (Vec<String>, Vec<Vec<String>>) {
    let mut paths: Vec<String> = summary
        .trials
        .first()
        .map(|trial| trial.params.keys().cloned().collect())
        .unwrap_or_default();
    let has_repeats = summary.trials.iter().any(|trial| trial.repeat > 0);
    if paths.is_empty() {
        paths.push("protocol".into());
    }
    let row = |trial: &TrialSummary| {
        let values = paths.iter().map(|path| {
            trial
                .params
                .get(path)
                .map_or(trial.protocol.clone(), |value| value.to_string().replace('"', ""))
        });
        values.chain(has_repeats.then(|| trial.repeat.to_string())).chain(figures(trial)).collect()
    };
    let rows = summary.trials.iter().map(row).collect();
    (
        paths
            .iter()
            .cloned()
            .chain(has_repeats.then(|| "repeat".into()))
            .chain(FIGURES.map(str::to_owned))
            .collect(),
        rows,
    )
}

pub(super) fn text(summary: &Summary) -> String {
    let (headings, rows) = cells(summary);
    crate::output::table(&headings, &rows)
}

fn figures(trial: &TrialSummary) -> [String; FIGURES.len()] {
    let latency = |millis: f64| {
        if trial.requests > trial.errors { format!("{millis:.1}") } else { "-".into() }
    };
    [
        trial.requests.to_string(),
        trial.errors.to_string(),
        format!("{:.3}", trial.hit_ratio),
        latency(trial.latency_ms.p50),
        latency(trial.latency_ms.p90),
        latency(trial.latency_ms.p99),
        trial.origin.requests.to_string(),
        trial.control.messages.to_string(),
        verdict(trial).to_owned(),
    ]
}

pub(super) fn verdict(trial: &TrialSummary) -> &'static str {
    match (trial.status, trial.fidelity.verdict) {
        (Status::Failed, _) => "failed",
        (Status::Interrupted, _) => "interrupted",
        (Status::Complete, Verdict::Degraded) => "degraded",
        (Status::Complete, Verdict::Ok) => "ok",
    }
}
