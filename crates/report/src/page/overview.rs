//! The variants side by side: bars and tables.

use maud::{Markup, html};

use super::grid;
use super::setting::{Setting, Shown};
use crate::Comparison;
use crate::chart::Gallery;
use crate::chart::rows::{self, Bar};
use crate::metric::{BYTE_HOPS, CONTROL_BYTES, HIT_RATIO, Metric, ORIGIN_REQUESTS, P99_LATENCY};
use crate::statistics::Finding;
use crate::tables::change;
use crate::text::{Unit, flagged};

pub const ABOUT: &str = "Under each figure is its difference from the baseline, paired by repeat. \
    A difference whose 95% interval holds zero is within the noise, and its bar is hollow.";

pub fn comparison(setting: &Setting<'_>, gallery: &mut Gallery) -> Markup {
    let comparison = setting.comparison;
    let metrics = comparison.deciding_and(&[
        P99_LATENCY,
        "page_load_ms.mean",
        HIT_RATIO,
        ORIGIN_REQUESTS,
        CONTROL_BYTES,
        "errors",
    ]);
    let mut figures = Vec::from_iter(levels(setting, &comparison.deciding, gallery));
    figures.extend(differences(setting, &comparison.deciding, gallery));
    figures.extend(outcomes(setting, gallery));
    for metric in &comparison.deciding_and(&[P99_LATENCY, CONTROL_BYTES, BYTE_HOPS])[1..] {
        figures.extend(levels(setting, metric, gallery));
    }
    html! {
        div.wide { table {
            thead { tr {
                th.name { (comparison.axes[comparison.compared].path) }
                @for metric in &metrics { th { (metric.title) } }
                th { "repeats" }
                th.name { "verdict" }
            } }
            @for shown in &setting.variants {
                tr {
                    th.name { (name(setting, shown)) }
                    @for metric in &metrics { (cell(setting, shown, metric)) }
                    td { (shown.variant.samples.len()) }
                    @let verdict = shown.variant.verdict();
                    td.name.fault[verdict != "ok"] { (verdict) }
                }
            }
        } }
        (grid(figures))
    }
}

/// Names what [`all_figures`] leaves out.
pub fn about_all(comparison: &Comparison<'_>) -> String {
    let unseen = comparison.metrics().iter().filter(|metric| !comparison.has_seen(metric));
    let titles: Vec<_> = unseen.map(|metric| metric.title.as_str()).collect();
    match titles.is_empty() {
        true => String::new(),
        false => format!("Zero or not measured in every trial: {}.", titles.join(", ")),
    }
}

pub fn all_figures(setting: &Setting<'_>, _: &mut Gallery) -> Markup {
    /// As many as fit across the page.
    const COLUMNS: usize = 5;
    let comparison = setting.comparison;
    let metrics: Vec<_> = comparison.metrics().iter().filter(|m| comparison.has_seen(m)).collect();
    let table = |variants: &[Shown<'_>]| {
        html! {
            div.wide { table {
                thead { tr { th {} @for shown in variants { th { (name(setting, shown)) } } } }
                @for metric in &metrics {
                    tr {
                        th.name title=(metric.path) { (metric.title) }
                        @for shown in variants { (cell(setting, shown, metric)) }
                    }
                }
            } }
        }
    };
    html! {
        @for variants in setting.variants.chunks(COLUMNS).filter(|_| !metrics.is_empty()) {
            @if setting.variants.len() <= COLUMNS { (table(variants)) }
            @else {
                @let labels: Vec<_> = variants.iter().map(|shown| shown.label.as_str()).collect();
                details { summary { (labels.join(", ")) } (table(variants)) }
            }
        }
    }
}

fn name(setting: &Setting<'_>, shown: &Shown<'_>) -> Markup {
    html! {
        (shown.style.swatch()) (shown.label)
        @if setting.variants.len() > 1 && setting.group.is_baseline(shown.variant) {
            small { "baseline" }
        }
    }
}

fn cell(setting: &Setting<'_>, shown: &Shown<'_>, metric: &Metric) -> Markup {
    let Some(estimate) = shown.variant.estimate(&metric.path) else {
        return html! { td { "–" } };
    };
    let finding = setting.group.difference(shown.variant, &metric.path).map(|d| d.finding());
    html! {
        td {
            (flagged(metric.unit.estimate(estimate), shown.variant.is_degraded()))
            @if let Some(change) = change(setting.group, shown.variant, metric) {
                small.clear[finding.is_some_and(Finding::is_clear)] { (change) }
            }
        }
    }
}

fn levels(setting: &Setting<'_>, metric: &Metric, gallery: &mut Gallery) -> Option<Markup> {
    let rows = setting.rows(|shown| {
        let estimate = shown.variant.estimate(&metric.path)?;
        Some((Bar { estimate, is_hollow: false }, metric.unit.estimate(estimate)))
    });
    let drawing = rows.first().map(|_| rows::bars(&rows, &metric.axis_title(), metric.unit))?;
    Some(gallery.add(&metric.title, setting.label(), drawing))
}

fn differences(setting: &Setting<'_>, metric: &Metric, gallery: &mut Gallery) -> Option<Markup> {
    let in_percent = metric.differs_in_percent();
    let unit = if in_percent { Unit::Percent } else { metric.unit };
    let rows = setting.rows(|shown| {
        let difference = setting.group.difference(shown.variant, &metric.path)?;
        let estimate = if in_percent { difference.percent()? } else { difference.absolute };
        let finding = difference.finding();
        let mut note = unit.change(estimate);
        if !finding.is_clear() {
            note += &format!(", {}", finding.words());
        }
        let note = flagged(note, setting.group.taints(shown.variant));
        Some((Bar { estimate, is_hollow: !finding.is_clear() }, note))
    });
    let drawing = rows.first().map(|_| rows::bars(&rows, "paired difference", unit))?;
    let title = format!("{} against {}", metric.title, setting.variants[0].label);
    Some(gallery.add(&title, setting.label(), drawing))
}

fn outcomes(setting: &Setting<'_>, gallery: &mut Gallery) -> Option<Markup> {
    let rows = setting.rows(|shown| {
        let parts = ["served.local", "served.peer", "served.origin", "errors"]
            .map(|path| shown.variant.estimate(path).map_or(0.0, |estimate| estimate.mean));
        parts.iter().any(|part| *part > 0.0).then(|| (parts, String::new()))
    });
    let drawing = rows.first().map(|_| rows::outcomes(&rows))?;
    Some(gallery.add("Who served the requests", setting.label(), drawing))
}
