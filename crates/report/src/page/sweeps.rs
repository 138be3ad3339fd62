//! How the figures move along each swept axis.

use maud::Markup;

use super::setting::{panels, style_of};
use super::{MOST_SETTINGS, MOST_VARIANTS, folded, grid};
use crate::Comparison;
use crate::chart::lines::{Kind, Line, Plot, Point, heights};
use crate::chart::{Gallery, Scale, Style};
use crate::comparison::{Axis, describe, grouped};
use crate::metric::{HIT_RATIO, Metric, ORIGIN_REQUESTS, P99_LATENCY};
use crate::text::flagged;
use crate::variant::Variant;

pub const ABOUT: &str = "Each point is a mean over the repeats, and each error bar a 95% interval.";

pub fn charts(comparison: &Comparison<'_>, gallery: &mut Gallery) -> Markup {
    let varied: Vec<_> =
        (0..comparison.axes.len()).filter(|at| comparison.axes[*at].values.len() > 1).collect();
    // Alternatives by name, and nothing else, are a bar chart, which the page has already.
    let has_curve = |at: &usize| {
        *at != comparison.compared
            || comparison.axes[*at].quantities().is_some() && varied.len() == 1
    };
    let mut parts = Vec::new();
    for along in varied.iter().copied().filter(has_curve) {
        let left_out = [along, comparison.compared];
        let facets = grouped(comparison.variants(), |v| describe(&comparison.axes, v, &left_out));
        for (context, variants) in facets.into_iter().take(MOST_SETTINGS / varied.len() + 1) {
            let curves = Curves { comparison, along, variants, context: &context };
            let metrics = comparison.deciding_and(&[P99_LATENCY, HIT_RATIO, ORIGIN_REQUESTS]);
            let part = grid(metrics.iter().flat_map(|metric| curves.draw(metric, gallery)));
            let label = format!("{}, with {context}", comparison.axes[along].path);
            parts.push((if context.is_empty() { context } else { label }, part));
        }
    }
    folded(parts.iter().map(|(label, part)| (label.as_str(), part.clone())))
}

/// Variants that differ only on the compared axis and the one `along` which they are drawn.
struct Curves<'a> {
    comparison: &'a Comparison<'a>,
    along: usize,
    variants: Vec<&'a Variant<'a>>,
    context: &'a str,
}

impl Curves<'_> {
    fn draw(&self, metric: &Metric, gallery: &mut Gallery) -> Vec<Markup> {
        let axis = &self.comparison.axes[self.along];
        let (kind, places, scale) = spread_out(axis);
        let is_alone = self.along == self.comparison.compared;
        let by_name = grouped(self.variants.iter().copied(), |variant| match is_alone {
            true => metric.title.as_str(),
            false => self.comparison.name_of(variant),
        });
        let line = |(name, variants): (&str, Vec<&Variant<'_>>)| {
            let point = |variant: &&Variant<'_>| {
                let estimate = variant.estimate(&metric.path);
                Point {
                    x: places[axis.place_of(&variant.values[self.along])],
                    y: estimate.map(|estimate| estimate.mean),
                    margin: estimate.and_then(|estimate| estimate.margin),
                }
            };
            let mut points: Vec<_> = variants.iter().map(point).collect();
            points.sort_by(|one, other| one.x.total_cmp(&other.x));
            Line {
                label: flagged(name, variants.iter().any(|variant| variant.is_degraded())),
                style: if is_alone { Style::nth(0) } else { style_of(self.comparison, name) },
                points,
            }
        };
        let mut lines: Vec<_> = by_name.into_iter().map(line).collect();
        lines.retain(|line| line.points.iter().any(|point| point.y.is_some()));
        lines.sort_by_key(|line| line.style != Style::BASELINE);
        lines.truncate(MOST_VARIANTS);
        let y_title = metric.axis_title();
        let y = (y_title.as_str(), Scale::linear(heights(&lines), metric.unit));
        let plot = Plot { kind, x: (&axis.path, scale), y, events: &[] };
        panels(gallery, &format!("{} by {}", metric.title, axis.path), self.context, &plot, &lines)
    }
}

/// Where each of an axis's values lies. Quantities keep their distances, on a logarithmic scale if
/// they span much; names are evenly spaced.
fn spread_out(axis: &Axis) -> (Kind, Vec<f64>, Scale) {
    let (kind, places, padding) = match axis.quantities() {
        Some(quantities) => (Kind::Measurements, quantities, 0.05),
        None => {
            let places = (0..axis.values.len()).map(|place| place as f64).collect();
            (Kind::Categories, places, 0.5 / (axis.values.len() - 1) as f64)
        }
    };
    let least = places.iter().copied().fold(f64::INFINITY, f64::min);
    let is_logarithmic = least > 0.0 && places.iter().any(|place| *place >= 15.0 * least);
    let ticks = places.iter().copied().zip(axis.values.iter().cloned()).collect();
    (kind, places, Scale::labelled(ticks, is_logarithmic, padding))
}
