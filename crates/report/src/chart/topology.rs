//! The network, with each link as heavy as its load.

use std::collections::HashMap;

use cachebed_metrics::{LinkFigures, NodeFigures};
use maud::{Markup, html};

use super::layout::{Place, arrange};
use super::scale::extent;
use super::style::{BLUE, CIRCLE, DIAMOND, FAINT, GREEN, INK, PURPLE, SKY, SQUARE, TRIANGLE};
use super::{Drawing, LINE_HEIGHT, MARGIN, Style, WIDTH, clipped, flow, px, text_width};
use crate::text::{Unit, printable};

const HEIGHT: f64 = 340.0;
const MOST_NAMED: usize = 40;
const LISTED_LINKS: usize = 3;
/// From idle to the greatest load. They darken steadily, so no hue is needed to read them.
const SHADES: [&str; 5] = ["#c9ced6", "#f2b46b", "#e5822a", "#c24e00", "#7f2704"];
const ROLES: [(&str, Style); 7] = [
    ("origin", Style::solid(INK, SQUARE)),
    ("proxy", Style::solid(BLUE, DIAMOND)),
    ("client", Style::solid(GREEN, CIRCLE)),
    ("switch", Style::solid(PURPLE, TRIANGLE)),
    ("router", Style::solid(FAINT, CIRCLE)),
    ("lan", Style::solid(SKY, SQUARE)),
    ("host", Style::solid(FAINT, TRIANGLE)),
];

/// A link with the bits per second that it carried each way.
pub type LoadedLink = (LinkFigures, [f64; 2]);

/// Draws networks to one scale of load, and lays each out once.
pub struct Cartographer {
    greatest_load: f64,
    layouts: HashMap<(usize, Vec<[usize; 2]>), Vec<Place>>,
}

impl Cartographer {
    pub fn new<'a>(links: impl Iterator<Item = &'a LoadedLink>) -> Self {
        Self { greatest_load: links.map(load_of).fold(1.0, f64::max), layouts: HashMap::new() }
    }

    pub fn draw(&mut self, nodes: &[NodeFigures], links: &[LoadedLink]) -> Drawing {
        let numbers: HashMap<_, _> = nodes.iter().map(|node| &node.name).zip(0..).collect();
        let ends_of = |link: &LinkFigures| {
            Some([*numbers.get(&link.between[0])?, *numbers.get(&link.between[1])?])
        };
        let mut links: Vec<_> = links.iter().filter_map(|l| Some((ends_of(&l.0)?, l))).collect();
        let shape = (nodes.len(), links.iter().map(|(ends, _)| *ends).collect());
        let layout = self.layouts.entry(shape);
        let places = layout.or_insert_with_key(|(nodes, links)| fitted(&arrange(*nodes, links)));
        let places = places.clone();
        links.sort_by(|one, other| load_of(one.1).total_cmp(&load_of(other.1)));
        let size = (9.0 / (nodes.len() as f64).sqrt()).clamp(0.35, 1.4);
        let (key, end) = self.key(nodes);
        let busiest: Vec<_> = links.iter().rev().take(LISTED_LINKS).collect();
        let mut origins_last: Vec<_> = nodes.iter().zip(&places).collect();
        origins_last.sort_by_key(|(node, _)| node.role == "origin");
        let body = html! {
            @for ([from, to], link) in &links {
                @let ((x1, y1), (x2, y2)) = (places[*from], places[*to]);
                @let (shade, width) = self.look_of(load_of(link));
                path d={ "M" (px(x1)) " " (px(y1)) "L" (px(x2)) " " (px(y2)) } stroke=(shade)
                    stroke-width=(px(width * size.clamp(0.6, 1.0))) stroke-linecap="round" {
                    title { (describe(link)) }
                }
            }
            @for (node, (x, y)) in origins_last {
                @let style = ROLES.iter().find(|role| role.0 == node.role).unwrap_or(&ROLES[6]).1;
                @let size = if node.role == "origin" { size.max(1.0) } else { size };
                g transform={ "translate(" (px(*x)) " " (px(*y)) ") scale(" (px(size)) ")" } {
                    title { (printable(&node.name)) }
                    (style.marker_at(0.0, 0.0))
                }
            }
            @for (node, (x, y)) in nodes.iter().zip(&places).filter(|_| nodes.len() <= MOST_NAMED) {
                text x=(px(*x)) y=(px(y + 18.0)) text-anchor="middle" font-size="11" stroke="#fff"
                    stroke-width="3" stroke-linejoin="round" paint-order="stroke" {
                    (clipped(&printable(&node.name), 90.0))
                }
            }
            (key)
            @for (row, (_, link)) in busiest.iter().enumerate() {
                text x=(MARGIN) y=(px(end + 15.0 + row as f64 * LINE_HEIGHT)) fill=(FAINT) {
                    (clipped(&describe(link), WIDTH - 2.0 * MARGIN))
                }
            }
        };
        Drawing { height: end + 8.0 + busiest.len() as f64 * LINE_HEIGHT, body }
    }

    /// Colour and width. The root keeps small loads visible beside a backbone's.
    fn look_of(&self, load: f64) -> (&'static str, f64) {
        let weight = (load / self.greatest_load).sqrt().min(1.0);
        (SHADES[(weight * (SHADES.len() - 1) as f64).round() as usize], 1.0 + 6.0 * weight)
    }

    fn key(&self, nodes: &[NodeFigures]) -> (Markup, f64) {
        let roles: Vec<_> =
            ROLES.iter().filter(|(role, _)| nodes.iter().any(|node| node.role == *role)).collect();
        let (role_places, end) = flow(roles.iter().map(|r| text_width(r.0) + 28.0), HEIGHT + 4.0);
        let loads = [0.0, 0.0625, 0.25, 1.0].map(|share| share * self.greatest_load);
        let (load_places, end) = flow(loads.iter().map(|l| text_width(&bit_rate(*l)) + 42.0), end);
        let markup = html! {
            @for ((role, style), (x, y)) in roles.iter().zip(role_places) {
                (style.marker_at(x + 5.0, y))
                text x=(px(x + 15.0)) y=(px(y + 4.0)) { (role) }
            }
            @for (load, (x, y)) in loads.iter().zip(load_places) {
                @let (shade, width) = self.look_of(*load);
                path d={ "M" (px(x)) " " (px(y)) "h22" } stroke=(shade) stroke-width=(px(width)) {}
                text x=(px(x + 28.0)) y=(px(y + 4.0)) { (bit_rate(*load)) }
            }
        };
        (markup, end)
    }
}

fn fitted(places: &[Place]) -> Vec<Place> {
    let (xs, ys) = (extent(places.iter().map(|p| p.0)), extent(places.iter().map(|p| p.1)));
    // A layout less than a hop across is a line, which should not be stretched into a zigzag.
    let fit = |value: f64, extent: Option<(f64, f64)>, start: f64, end: f64| {
        let (low, high) = extent.unwrap_or_default();
        (start + end) / 2.0 + (end - start) * (value - (low + high) / 2.0) / (high - low).max(1.0)
    };
    let place =
        |(x, y): &Place| (fit(*x, xs, 50.0, WIDTH - 50.0), fit(*y, ys, 14.0, HEIGHT - 24.0));
    places.iter().map(place).collect()
}

fn load_of((_, [forward, reverse]): &LoadedLink) -> f64 {
    forward.max(*reverse)
}

/// The busier direction.
fn describe((link, loads): &LoadedLink) -> String {
    let side = usize::from(loads[1] > loads[0]);
    let used = link.bits_per_s[side].map(|rate| {
        format!(", {} of its rate", Unit::Percent.value(100.0 * loads[side] / rate.max(1) as f64))
    });
    let (from, to, load) = (&link.between[side], &link.between[1 - side], bit_rate(loads[side]));
    printable(&format!("{} ({from} to {to}): {load}{}", link.name, used.unwrap_or_default()))
}

fn bit_rate(bits_per_s: f64) -> String {
    Unit::Bytes.value(bits_per_s).replace('B', "bit/s")
}
