//! Colours, dashes and markers. The colours are Okabe and Ito's, which people with any common
//! colour blindness tell apart; their yellow, too faint on white, gives way to Tol's wine.

use maud::{Markup, html};

use super::px;

pub const INK: &str = "#1a1a1a";
pub const FAINT: &str = "#5f6670";
pub const GRID: &str = "#e4e7eb";
pub const BLUE: &str = "#0072b2";
pub const VERMILION: &str = "#d55e00";
pub const GREEN: &str = "#009e73";
pub const ORANGE: &str = "#e69f00";
pub const PURPLE: &str = "#cc79a7";
pub const SKY: &str = "#56b4e9";
const WINE: &str = "#882255";

const COLOURS: [&str; 7] = [BLUE, VERMILION, GREEN, ORANGE, PURPLE, SKY, WINE];
const DASHES: [Option<&str>; 4] = [None, Some("7 3"), Some("2 3"), Some("9 3 2 3")];

/// Each is a path from the marker's centre.
pub const CIRCLE: &str = "m-3.6 0a3.6 3.6 0 1 0 7.2 0a3.6 3.6 0 1 0-7.2 0";
pub const SQUARE: &str = "m-3.2-3.2h6.4v6.4h-6.4z";
pub const DIAMOND: &str = "m0-4.6l4.6 4.6-4.6 4.6-4.6-4.6z";
pub const TRIANGLE: &str = "m0-4.6l4.4 7.8h-8.8z";
const MARKERS: [&str; 7] = [
    SQUARE,
    TRIANGLE,
    DIAMOND,
    "m0 4.6l4.4-7.8h-8.8z",
    "m-1.5-4.5h3v3h3v3h-3v3h-3v-3h-3v-3h3z",
    "m-4.6 0l7.8-4.4v8.8z",
    "m4.6 0l-7.8-4.4v8.8z",
];

/// How one variant looks, in every chart.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Style {
    pub(super) colour: &'static str,
    pub(super) dashes: Option<&'static str>,
    pub(super) marker: &'static str,
}

impl Style {
    pub const BASELINE: Self = Self::solid("#333333", CIRCLE);
    /// How many variants beside the baseline have a colour of their own.
    pub const DISTINCT: usize = COLOURS.len();

    pub(super) const fn solid(colour: &'static str, marker: &'static str) -> Self {
        Self { colour, dashes: None, marker }
    }

    pub fn nth(number: usize) -> Self {
        let round = number / COLOURS.len();
        Self {
            colour: COLOURS[number % COLOURS.len()],
            dashes: DASHES[round % DASHES.len()],
            marker: MARKERS[(number + 3 * round) % MARKERS.len()],
        }
    }

    /// Hollow where the line is dashed.
    pub(super) fn marker_at(self, x: f64, y: f64) -> Markup {
        let fill = if self.dashes.is_some() { "#fff" } else { self.colour };
        html! {
            path d={ "M" (px(x)) " " (px(y)) (self.marker) } fill=(fill) stroke=(self.colour) {}
        }
    }

    /// The marker alone, for the page's tables.
    pub fn swatch(self) -> Markup {
        html! {
            svg.swatch width="12" height="12" aria-hidden="true" { (self.marker_at(6.0, 6.0)) }
        }
    }
}
