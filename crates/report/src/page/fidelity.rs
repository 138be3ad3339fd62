//! Whether the numbers can be believed, and where they came from.

use cachebed_metrics::TrialSummary;
use maud::{Markup, html};

use crate::Comparison;
use crate::comparison::distinct;
use crate::text::{Unit, counted, printable};

pub const ABOUT: &str = "A trial is degraded if the machine started requests or delivered packets \
    too late, dropped packets of its own or ran out of CPU, or if a client was too full to ask.";

const MOST_ROWS: usize = 500;

pub fn verdicts(comparison: &Comparison<'_>) -> Markup {
    let trials = comparison.collection.trials.iter().map(|trial| &trial.summary);
    let (sound, faulty): (Vec<_>, Vec<_>) = trials.partition(|trial| trial.verdict() == "ok");
    html! {
        @if !faulty.is_empty() { (table(&faulty)) }
        @if !sound.is_empty() {
            details {
                summary { (counted(sound.len(), "trial")) " with the verdict ok" }
                (table(&sound))
            }
        }
    }
}

fn table(trials: &[&TrialSummary]) -> Markup {
    html! {
        div.wide { table {
            thead { tr {
                th.name { "trial" } th.name { "verdict" } th { "p99 start lag" }
                th { "p99 wire lateness" } th { "drops" } th { "CPU" } th {}
            } }
            @for trial in trials.iter().take(MOST_ROWS) {
                @let fidelity = &trial.fidelity;
                tr {
                    th.name { (printable(&trial.id)) }
                    td.name.fault[trial.verdict() != "ok"] { (trial.verdict()) }
                    // A simulation has no such evidence, nor has a trial that ended early.
                    @if fidelity.cpu.busy > 0.0 {
                        td { (Unit::Millis.value(fidelity.generator_lag_ms.p99)) }
                        td { (Unit::Millis.value(fidelity.wire_lateness_ms.p99)) }
                        td { (fidelity.unplanned_drops) }
                        td { (Unit::Percent.value(100.0 * fidelity.cpu.busy)) }
                    } @else {
                        @for _ in 0..4 { td { "–" } }
                    }
                    td.prose {
                        @let failure = trial.failure.iter().flat_map(|text| text.lines());
                        @for line in failure.chain(fidelity.reasons.iter().map(String::as_str)) {
                            div { (printable(line)) }
                        }
                        @for advice in &fidelity.advice { small { "Advice: " (printable(advice)) } }
                    }
                }
            }
        } }
        @if trials.len() > MOST_ROWS {
            p.about { "summary.json has the other " (trials.len() - MOST_ROWS) "." }
        }
    }
}

pub fn provenance(comparison: &Comparison<'_>) -> Markup {
    type Read = fn(&TrialSummary) -> String;
    let facts: [(&str, Read); 7] = [
        ("cachebed", |trial| trial.machine.version.clone()),
        ("runtime", |trial| trial.runtime.clone()),
        ("shaper", |trial| trial.shaper.clone()),
        ("kernel", |trial| trial.machine.kernel.clone()),
        ("congestion control", |trial| trial.machine.congestion_control.clone()),
        ("seeds", |trial| trial.seed.to_string()),
        ("trace SHA-256", |trial| trial.trace_sha256.clone().unwrap_or_default()),
    ];
    let collection = comparison.collection;
    html! {
        dl {
            @for (name, read) in facts {
                @let found = collection.trials.iter().map(|trial| read(&trial.summary));
                @let found = distinct(found.filter(|value| !value.is_empty()));
                @if !found.is_empty() { dt { (name) } dd { (printable(&found.join(", "))) } }
            }
        }
        @for experiment in collection.experiments.iter().filter(|e| !e.file.is_empty()) {
            details {
                summary {
                    @if collection.experiments.len() > 1 { (printable(&experiment.label)) "/" }
                    "experiment.yaml"
                }
                pre { @for line in experiment.file.lines() { (printable(line)) "\n" } }
            }
        }
    }
}
