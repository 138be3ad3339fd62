//! The comparison as rows of text, for a terminal or Markdown.

use crate::Comparison;
use crate::comparison::Group;
use crate::metric::{HIT_RATIO, MEAN_LATENCY, Metric, ORIGIN_REQUESTS, P99_LATENCY};
use crate::statistics::{Estimate, Finding};
use crate::text::{Unit, flagged};
use crate::variant::Variant;

pub struct Table {
    pub headings: Vec<String>,
    pub rows: Vec<Vec<String>>,
}

/// Heading, path, decimals, and whether the margin is worth its width.
const COLUMNS: [(&str, &str, usize, bool); 9] = [
    ("requests", "requests", 0, false),
    ("errors", "errors", 0, false),
    ("hit ratio", HIT_RATIO, 3, true),
    ("mean ms", MEAN_LATENCY, 1, true),
    ("p50 ms", "latency_ms.p50", 1, false),
    ("p90 ms", "latency_ms.p90", 1, false),
    ("p99 ms", P99_LATENCY, 1, true),
    ("origin reqs", ORIGIN_REQUESTS, 0, false),
    ("control msgs", "control.messages", 0, false),
];

impl Comparison<'_> {
    /// A row for each variant, with its means over the repeats.
    pub fn figures(&self) -> Table {
        let row = |variant: &Variant<'_>| {
            let cells = COLUMNS.map(|(_, path, decimals, has_margin)| {
                let Some(Estimate { mean, margin, .. }) = variant.estimate(path) else {
                    return "-".to_owned();
                };
                // One error in three repeats is not none.
                let decimals = if mean > 0.0 && mean < 1.0 { decimals.max(2) } else { decimals };
                match margin.filter(|_| has_margin) {
                    Some(margin) => format!("{mean:.decimals$} ± {margin:.decimals$}"),
                    None => format!("{mean:.decimals$}"),
                }
            });
            variant.values.iter().cloned().chain(cells).chain([variant.verdict()]).collect()
        };
        let headings = COLUMNS.iter().map(|column| column.0).chain(["verdict"]);
        Table { headings: self.after_axes(headings), rows: self.variants().map(row).collect() }
    }

    /// A row for each variant but the baselines.
    pub fn differences(&self) -> Table {
        let metrics = self.deciding_and(&[P99_LATENCY, HIT_RATIO]);
        let mut rows = Vec::new();
        for group in &self.groups {
            for variant in &group.variants {
                let cells: Vec<_> = metrics.iter().map(|m| change(group, variant, m)).collect();
                if cells.iter().any(Option::is_some) {
                    let cells = cells.into_iter().map(|cell| cell.unwrap_or_else(|| "-".into()));
                    let baseline = self.name_of(group.baseline()).to_owned();
                    let names = variant.values.iter().cloned().chain([baseline]);
                    rows.push(names.chain(cells).collect());
                }
            }
        }
        let titles = metrics.iter().map(|metric| metric.title.as_str());
        Table { headings: self.after_axes(["against"].into_iter().chain(titles)), rows }
    }

    fn after_axes<'h>(&'h self, headings: impl Iterator<Item = &'h str>) -> Vec<String> {
        self.axes.iter().map(|axis| axis.path.as_str()).chain(headings).map(str::to_owned).collect()
    }
}

/// A variant's difference from its baseline, in per cent where that makes sense.
pub(crate) fn change(group: &Group<'_>, variant: &Variant<'_>, metric: &Metric) -> Option<String> {
    let difference = group.difference(variant, &metric.path)?;
    let amount = match difference.percent().filter(|_| metric.differs_in_percent()) {
        Some(percent) => Unit::Percent.change(percent),
        None => metric.unit.change(difference.absolute),
    };
    let has_repeats = group.variants.iter().any(|variant| variant.samples.len() > 1);
    let text = match difference.finding() {
        finding @ Finding::Same => finding.words().to_owned(),
        finding if has_repeats && !finding.is_clear() => format!("{amount}, {}", finding.words()),
        _ => amount,
    };
    Some(flagged(text, group.taints(variant)))
}
