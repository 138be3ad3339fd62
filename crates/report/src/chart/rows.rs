//! Charts with a named row for each variant, which stay readable however many there are.

use maud::{Markup, html};

use super::style::{BLUE, FAINT, GRID, INK, ORANGE, SKY};
use super::{Drawing, MARGIN, Scale, Style, WIDTH, clipped, flow, px, text_width};
use crate::statistics::Estimate;
use crate::text::Unit;

const ROW_HEIGHT: f64 = 24.0;
const LONGEST_LABEL: f64 = 170.0;
const LONGEST_NOTE: f64 = 230.0;

pub struct Row<T> {
    pub label: String,
    pub style: Style,
    pub content: T,
    /// Written at the row's end.
    pub note: String,
}

pub struct Bar {
    pub estimate: Estimate,
    /// For a difference that may be noise.
    pub is_hollow: bool,
}

/// Bars from zero, each with its interval.
pub fn bars(rows: &[Row<Bar>], axis: &str, unit: Unit) -> Drawing {
    let means = || rows.iter().map(|row| row.content.estimate.mean);
    let ends = rows.iter().filter_map(|row| row.content.estimate.interval());
    // Two repeats can give an interval so wide that no bar would be seen beside it.
    let reach = 2.5 * means().map(f64::abs).fold(0.0, f64::max);
    let may_be_negative =
        rows.iter().any(|row| row.content.is_hollow || row.content.estimate.mean < 0.0);
    let least = if may_be_negative { -reach } else { 0.0 };
    let ends = ends.flat_map(|(low, high)| [low, high]).map(|end| end.max(least).min(reach));
    let scale = Scale::linear(means().chain(ends), unit);
    frame(rows, axis, &scale, |row, across, y| {
        let Bar { estimate, is_hollow } = row.content;
        let cap = |end: f64| if scale.holds(end) { "m0-4v8m0-4" } else { "" };
        html! {
            path stroke=(row.style.colour) fill=(row.style.colour)
                fill-opacity=(if is_hollow { "0" } else { "0.6" })
                d={ "M" (px(across(0.0))) " " (px(y - 7.0)) "H" (px(across(estimate.mean))) "v14"
                    "H" (px(across(0.0))) "z" } {}
            @if let Some((low, high)) = estimate.interval() {
                path.interval stroke=(INK) fill="none" d={
                    "M" (px(across(low))) " " (px(y)) (cap(low)) "H" (px(across(high))) (cap(high))
                } {}
            }
        }
    })
}

/// A marker for each named value.
pub fn strips(rows: &[Row<&[(String, f64)]>], axis: &str, unit: Unit) -> Drawing {
    let scale = Scale::linear(rows.iter().flat_map(|row| row.content).map(|dot| dot.1), unit);
    frame(rows, axis, &scale, |row, across, y| {
        let mut taken = std::collections::HashSet::new();
        // Of markers that would hide each other, one is enough.
        let visible = row.content.iter().filter(|dot| taken.insert(across(dot.1) as i64 / 2));
        html! {
            @for (name, value) in visible {
                g opacity="0.65" {
                    title { (name) ": " (unit.value(*value)) }
                    (row.style.marker_at(across(*value), y))
                }
            }
        }
    })
}

/// Local hits, peer hits, misses and errors, as parts of a whole.
pub fn outcomes(rows: &[Row<[f64; 4]>]) -> Drawing {
    const PARTS: [(&str, &str); 4] =
        [("first cache", BLUE), ("another cache", SKY), ("origin", ORANGE), ("error", INK)];
    let scale = Scale::linear([100.0], Unit::Percent);
    let Drawing { height, body } = frame(rows, "share of requests", &scale, |row, across, y| {
        let shares = row.content.map(|part| 100.0 * part / row.content.iter().sum::<f64>());
        html! {
            @for (at, (name, colour)) in PARTS.iter().enumerate().filter(|(at, _)| shares[*at] > 0.0) {
                @let start = shares[..at].iter().sum::<f64>();
                @let (left, right) = (across(start), across(start + shares[at]));
                rect x=(px(left)) y=(px(y - 8.0)) width=(px(right - left)) height="16" fill=(colour) {
                    title { (name) ": " (Unit::Percent.value(shares[at])) }
                }
                @if right - left > 34.0 {
                    text x=(px((left + right) / 2.0)) y=(px(y + 4.0)) text-anchor="middle"
                        font-size="11" fill=(if [BLUE, INK].contains(colour) { "#fff" } else { INK }) {
                        (format!("{:.0}%", shares[at]))
                    }
                }
            }
        }
    });
    let (places, end) = flow(PARTS.iter().map(|(name, _)| text_width(name) + 30.0), height - 4.0);
    let body = html! {
        (body)
        @for ((name, colour), (x, y)) in PARTS.iter().zip(places) {
            rect x=(px(x)) y=(px(y - 6.0)) width="12" height="12" fill=(colour) {}
            text x=(px(x + 17.0)) y=(px(y + 4.0)) { (name) }
        }
    };
    Drawing { height: end + 6.0, body }
}

/// `content` draws a row, given where values lie and the row's middle height.
fn frame<T>(
    rows: &[Row<T>],
    axis: &str,
    scale: &Scale,
    content: impl Fn(&Row<T>, &dyn Fn(f64) -> f64, f64) -> Markup,
) -> Drawing {
    let widest = |text: fn(&Row<T>) -> &str| {
        rows.iter().map(|row| text_width(text(row))).fold(0.0, f64::max)
    };
    let left = MARGIN + widest(|row| &row.label).min(LONGEST_LABEL) + 10.0;
    let right = WIDTH - MARGIN - widest(|row| &row.note).min(LONGEST_NOTE) - 14.0;
    let bottom = 6.0 + rows.len() as f64 * ROW_HEIGHT;
    let across = |value: f64| scale.place(value, left, right);
    let tick_width = scale.ticks.iter().map(|(_, label)| text_width(label)).fold(0.0, f64::max);
    let spacing = (right - left) / (scale.ticks.len().max(2) - 1) as f64;
    let every = ((tick_width + 6.0) / spacing).ceil().max(1.0) as usize;
    let zero = scale.ticks.iter().position(|(value, _)| *value == 0.0).unwrap_or(0);
    let body = html! {
        @for (number, (value, label)) in scale.ticks.iter().enumerate() {
            path d={ "M" (px(across(*value))) " 2V" (px(bottom + 2.0)) }
                stroke=(if *value == 0.0 { FAINT } else { GRID }) {}
            @if number % every == zero % every {
                text x=(px(across(*value))) y=(px(bottom + 16.0)) text-anchor="middle" fill=(FAINT) {
                    (label)
                }
            }
        }
        text x=(px((left + right) / 2.0)) y=(px(bottom + 34.0)) text-anchor="middle" { (axis) }
        @for (number, row) in rows.iter().enumerate() {
            @let y = 4.0 + (number as f64 + 0.5) * ROW_HEIGHT;
            text x=(px(left - 8.0)) y=(px(y + 4.0)) text-anchor="end" {
                title { (row.label) }
                (clipped(&row.label, LONGEST_LABEL))
            }
            (content(row, &across, y))
            text x=(WIDTH - MARGIN) y=(px(y + 4.0)) text-anchor="end" {
                (clipped(&row.note, LONGEST_NOTE))
            }
        }
    };
    Drawing { height: bottom + 44.0, body }
}
