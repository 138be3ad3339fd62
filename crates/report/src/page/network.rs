//! Where in the network the load and the latency are.

use maud::{Markup, html};

use super::grid;
use super::setting::{Setting, Shown};
use crate::chart::topology::Cartographer;
use crate::chart::{Gallery, rows};
use crate::pooled::Pooled;
use crate::text::Unit;

pub const ABOUT_SPREAD: &str = "Each marker is one site or one cache; point at it for its name. \
    The highest is named. A site is the clients on one LAN or router.";
pub const ABOUT_MAPS: &str = "Each link is as heavy as the mean load of its busier direction, on \
    one scale for all variants. The busiest links are listed; point at any other for its load.";

/// Nodes and links in the whole page, which keeps it to a few megabytes. The first setting has its
/// baseline and its best variant drawn whatever their size.
const MOST_SHAPES: usize = 12_000;

pub fn spread(setting: &Setting<'_>, gallery: &mut Gallery) -> Markup {
    type Dots = fn(&Pooled) -> &[(String, f64)];
    let charts: [(&str, &str, Unit, Dots); 2] = [
        ("Mean latency by site", "mean latency (ms)", Unit::Millis, |pooled| &pooled.sites),
        ("Load by cache", "requests in a trial", Unit::Count, |pooled| &pooled.caches),
    ];
    grid(charts.into_iter().filter_map(|(title, axis, unit, dots)| {
        let rows = setting.rows(|shown| {
            let dots = dots(&shown.pooled);
            let (_, least) = dots.iter().min_by(|one, other| one.1.total_cmp(&other.1))?;
            let (name, most) = dots.iter().max_by(|one, other| one.1.total_cmp(&other.1))?;
            let range = format!("{} to {} ({name})", unit.value(*least), unit.value(*most));
            Some((dots, if least < most { range } else { unit.value(*most) }))
        });
        let has_spread = rows.iter().any(|row| row.content.len() > 1);
        has_spread.then(|| gallery.add(title, setting.label(), rows::strips(&rows, axis, unit)))
    }))
}

pub fn maps(setting: &Setting<'_>, gallery: &mut Gallery) -> Markup {
    let comparison = setting.comparison;
    let best = setting.group.ranked(&comparison.deciding).first().map(|best| &best.values);
    let size_of = |shown: &Shown<'_>| shown.pooled.nodes.len() + shown.pooled.links.len();
    let mut variants: Vec<_> =
        setting.variants.iter().filter(|shown| !shown.pooled.links.is_empty()).collect();
    variants.sort_by_key(|shown| {
        (!setting.group.is_baseline(shown.variant), Some(&shown.variant.values) != best)
    });
    let largest = variants.iter().map(|shown| size_of(shown)).max().unwrap_or(1);
    let affordable = MOST_SHAPES / comparison.groups.len().min(super::MOST_SETTINGS) / largest;
    let is_first = setting.label() == comparison.groups[0].label;
    let left_out =
        variants.split_off(affordable.max(if is_first { 2 } else { 0 }).min(variants.len()));
    let mut cartographer = Cartographer::new(variants.iter().flat_map(|shown| &shown.pooled.links));
    let mut map = |shown: &&Shown<'_>| {
        let drawing = cartographer.draw(&shown.pooled.nodes, &shown.pooled.links);
        gallery.add(&format!("Link load with {}", shown.label), setting.label(), drawing)
    };
    let (first, others) = variants.split_at(variants.len().min(2));
    html! {
        (grid(first.iter().map(&mut map)))
        @if !others.is_empty() {
            details { summary { "The other variants" } (grid(others.iter().map(&mut map))) }
        }
        @if !left_out.is_empty() {
            p.about {
                "To keep the page small, " (left_out.len()) " of the variants are not drawn. "
                "Each trial's links.json has their loads."
            }
        }
    }
}
