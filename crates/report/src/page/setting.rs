//! One group of variants, ready to be drawn.

use maud::Markup;

use super::MOST_VARIANTS;
use crate::Comparison;
use crate::chart::lines::{Line, Plot, Point};
use crate::chart::rows::Row;
use crate::chart::{Gallery, Style};
use crate::comparison::Group;
use crate::pooled::{Damage, Pooled};
use crate::variant::Variant;

pub(super) struct Setting<'a> {
    pub comparison: &'a Comparison<'a>,
    pub group: &'a Group<'a>,
    /// The baseline is first.
    pub variants: Vec<Shown<'a>>,
}

pub(super) struct Shown<'a> {
    pub variant: &'a Variant<'a>,
    /// Marked if it is degraded.
    pub label: String,
    pub style: Style,
    pub pooled: Pooled,
}

impl<'a> Setting<'a> {
    pub fn new(comparison: &'a Comparison<'a>, group: &'a Group<'a>, damage: &Damage) -> Self {
        let others = group.variants.iter().filter(|variant| !group.is_baseline(variant));
        let shown = |variant| Shown {
            variant,
            label: comparison.flagged_name_of(variant),
            style: style_of(comparison, comparison.name_of(variant)),
            pooled: Pooled::of(variant, damage),
        };
        let variants = [group.baseline()].into_iter().chain(others).take(MOST_VARIANTS);
        Self { comparison, group, variants: variants.map(shown).collect() }
    }

    pub fn label(&self) -> &str {
        &self.group.label
    }

    /// A line for each variant that has points.
    pub fn lines(&self, points: impl Fn(&Pooled) -> Vec<Point>) -> Vec<Line> {
        let line = |shown: &Shown<'_>| Line {
            label: shown.label.clone(),
            style: shown.style,
            points: points(&shown.pooled),
        };
        let has_points = |line: &Line| line.points.iter().any(|point| point.y.is_some());
        self.variants.iter().map(line).filter(has_points).collect()
    }

    /// A row for each variant that has content, which comes with its note.
    pub fn rows<'s, T>(
        &'s self,
        content: impl Fn(&'s Shown<'a>) -> Option<(T, String)>,
    ) -> Vec<Row<T>> {
        let row = |shown: &'s Shown<'a>| {
            let (content, note) = content(shown)?;
            Some(Row { label: shown.label.clone(), style: shown.style, content, note })
        };
        self.variants.iter().filter_map(row).collect()
    }
}

/// A value of the compared axis looks the same throughout the report.
pub(super) fn style_of(comparison: &Comparison<'_>, name: &str) -> Style {
    let axis = &comparison.axes[comparison.compared];
    let baseline = axis.place_of(comparison.name_of(comparison.groups[0].baseline()));
    match axis.place_of(name) {
        place if place == baseline => Style::BASELINE,
        place => Style::nth(place - usize::from(place > baseline)),
    }
}

/// More lines than there are colours are shared among several charts on the same scales, with the
/// first line in each.
pub(super) fn panels(
    gallery: &mut Gallery,
    title: &str,
    context: &str,
    plot: &Plot<'_>,
    lines: &[Line],
) -> Vec<Markup> {
    let Some((first, others)) = lines.split_first() else { return Vec::new() };
    let count = others.len().div_ceil(Style::DISTINCT).max(1);
    let panel = |number: usize| {
        let own = others.iter().skip(number * Style::DISTINCT).take(Style::DISTINCT);
        let part = if count > 1 { format!(" ({} of {count})", number + 1) } else { String::new() };
        let drawing = plot.draw(&[first].into_iter().chain(own).collect::<Vec<_>>());
        gallery.add(&format!("{title}{part}"), context, drawing)
    };
    (0..count).map(panel).collect()
}
