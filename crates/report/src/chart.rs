//! SVG charts. They use attributes and no style sheet, so that any program shows them alike.
//!
//! They are drawn here because the plotting crates give shapes no tooltips and no groups, and the
//! page needs both to keep many variants apart.

mod layout;
pub mod lines;
pub mod rows;
mod scale;
mod style;
pub mod topology;

use std::collections::HashSet;

use maud::{Markup, html};

pub use self::scale::Scale;
pub use self::style::Style;
use self::style::{FAINT, INK};
use crate::text::DEGRADED_MARK;

/// How each chart's file starts.
pub const SIGNATURE: &str = r#"<svg class="cachebed-chart""#;
const WIDTH: f64 = 580.0;
const MARGIN: f64 = 12.0;
const LINE_HEIGHT: f64 = 18.0;

pub struct Chart {
    pub file: String,
    pub svg: Markup,
}

/// A chart without its title, [`WIDTH`] wide.
pub struct Drawing {
    height: f64,
    body: Markup,
}

/// The charts of one report.
#[derive(Default)]
pub struct Gallery {
    pub charts: Vec<Chart>,
    files: HashSet<String>,
}

impl Gallery {
    /// Keeps a chart for its file, and gives it as a part of the page. `context` tells it from
    /// others with the same title.
    pub fn add(&mut self, title: &str, context: &str, drawing: Drawing) -> Markup {
        let title = capitalised(title);
        let top = if context.is_empty() { 32.0 } else { 48.0 };
        let has_note = drawing.body.0.contains(DEGRADED_MARK) || context.contains(DEGRADED_MARK);
        let height = top + drawing.height + if has_note { LINE_HEIGHT } else { 0.0 };
        let svg = |namespace: Option<&str>| {
            html! {
                svg class="cachebed-chart" xmlns=[namespace] role="img" aria-label=(title)
                    width=(WIDTH) height=(px(height)) viewBox={ "0 0 " (WIDTH) " " (px(height)) }
                    font-family="Helvetica, Arial, sans-serif" font-size="12" fill=(INK) {
                    rect width="100%" height="100%" fill="#fff" {}
                    text x=(MARGIN) y="22" font-size="14" font-weight="bold" {
                        (clipped(&title, WIDTH * 0.72))
                    }
                    @if !context.is_empty() {
                        text x=(MARGIN) y="39" fill=(FAINT) { (clipped(context, WIDTH - MARGIN)) }
                    }
                    g transform={ "translate(0 " (top) ")" } { (drawing.body) }
                    @if has_note {
                        text x=(MARGIN) y=(px(height - 8.0)) font-size="11" fill=(FAINT) {
                            (DEGRADED_MARK) " rests on a degraded trial"
                        }
                    }
                }
            }
        };
        let file = self.unused_file_name(&format!("{title} {context}"));
        let figure = html! { figure { (svg(None)) figcaption { "charts/" (file) } } };
        self.charts.push(Chart { file, svg: svg(Some("http://www.w3.org/2000/svg")) });
        figure
    }

    fn unused_file_name(&mut self, description: &str) -> String {
        let words = description.split(|c: char| !c.is_ascii_alphanumeric());
        let mut stem = words.filter(|word| !word.is_empty()).collect::<Vec<_>>().join("-");
        stem.make_ascii_lowercase();
        stem.truncate(100);
        let mut names = (1..).map(|number| match number {
            1 => format!("{stem}.svg"),
            _ => format!("{stem}-{number}.svg"),
        });
        names.find(|name| self.files.insert(name.clone())).expect("the numbers do not end")
    }
}

fn capitalised(text: &str) -> String {
    // `p99` is a name, and stays as it is.
    if text.chars().nth(1).is_some_and(|c| c.is_ascii_digit()) {
        return text.to_owned();
    }
    let mut letters = text.chars();
    letters.next().into_iter().flat_map(char::to_uppercase).chain(letters).collect()
}

fn px(length: f64) -> String {
    format!("{length:.1}")
}

/// A generous guess, since the reader's font is not known.
fn text_width(text: &str) -> f64 {
    let width = |c: char| match c {
        'i' | 'j' | 'l' | 't' | 'f' | 'r' | '.' | ',' | ':' | ' ' | '(' | ')' | '-' => 4.3,
        'm' | 'w' | '#'..='&' | '+' | '±' | '<'..='Z' => 9.5,
        '\u{2e80}'.. => 13.0,
        _ => 7.2,
    };
    text.chars().map(width).sum()
}

/// Cuts out the middle, since variants' names tend to differ at their ends.
fn clipped(text: &str, room: f64) -> String {
    if text_width(text) <= room {
        return text.to_owned();
    }
    let letters: Vec<_> = text.chars().collect();
    let keeping = |each: usize| -> String {
        letters[..each].iter().chain(&['…']).chain(&letters[letters.len() - each..]).collect()
    };
    let mut shorter = (0..=(letters.len() / 2).min(room as usize / 8)).rev().map(keeping);
    shorter.find(|text| text_width(text) <= room).unwrap_or_default()
}

/// Sets entries of these widths in lines from `top`. Gives each one's left end and middle height,
/// and the height at which the lines end.
fn flow(widths: impl Iterator<Item = f64>, top: f64) -> (Vec<(f64, f64)>, f64) {
    let (mut x, mut y) = (MARGIN, top + LINE_HEIGHT / 2.0);
    let places = widths.map(|width| {
        if x + width > WIDTH && x > MARGIN {
            (x, y) = (MARGIN, y + LINE_HEIGHT);
        }
        x += width;
        (x - width, y)
    });
    (places.collect(), y + LINE_HEIGHT / 2.0)
}
