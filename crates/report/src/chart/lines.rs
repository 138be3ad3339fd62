//! Curves over two axes, with error bars and events.

use maud::{Markup, html};

use super::style::{FAINT, GRID, INK};
use super::{Drawing, LINE_HEIGHT, MARGIN, Scale, Style, WIDTH, clipped, flow, px, text_width};

const LEFT: f64 = 72.0;
const RIGHT: f64 = WIDTH - 26.0;
const TOP: f64 = 18.0;
const BOTTOM: f64 = 238.0;
const LONGEST_LABEL: f64 = 235.0;
const MOST_LISTED_EVENTS: usize = 8;

#[derive(Clone, Copy)]
pub struct Point {
    pub x: f64,
    /// `None` leaves a gap.
    pub y: Option<f64>,
    pub margin: Option<f64>,
}

impl Point {
    pub fn at(x: f64, y: f64) -> Self {
        Self { x, y: Some(y), margin: None }
    }
}

pub struct Line {
    pub label: String,
    pub style: Style,
    pub points: Vec<Point>,
}

/// The heights that a scale must hold to show `lines` with their error bars.
pub fn heights(lines: &[Line]) -> impl Iterator<Item = f64> {
    let points = lines.iter().flat_map(|line| &line.points);
    points.filter_map(|point| Some(point.y? + point.margin.unwrap_or(0.0)))
}

#[derive(Clone, Copy, PartialEq)]
pub enum Kind {
    /// Many points, of which a few are marked.
    Curve,
    /// A marker for each point, joined.
    Measurements,
    /// A marker for each point, side by side and not joined.
    Categories,
}

pub struct Plot<'a> {
    pub kind: Kind,
    pub x: (&'a str, Scale),
    pub y: (&'a str, Scale),
    /// Each event's place on the x axis, in order, with what happened.
    pub events: &'a [(f64, String)],
}

impl Plot<'_> {
    pub fn draw(&self, lines: &[&Line]) -> Drawing {
        let labels: Vec<_> = lines.iter().map(|line| clipped(&line.label, LONGEST_LABEL)).collect();
        let (places, end) = flow(labels.iter().map(|l| text_width(l) + 42.0), BOTTOM + 44.0);
        let (events, end) = self.events(end + 2.0);
        let body = html! {
            (self.axes())
            (events)
            @for (number, (line, (x, y))) in lines.iter().zip(places).enumerate() {
                g.series {
                    title { (line.label) }
                    (self.line(line, (number as f64 + 0.5) / lines.len() as f64))
                    (stroke(&format!("M{} {}h26", px(x), px(y)), line.style))
                    (line.style.marker_at(x + 13.0, y))
                    text x=(px(x + 31.0)) y=(px(y + 4.0)) { (labels[number]) }
                }
            }
        };
        Drawing { height: end + 6.0, body }
    }

    fn across(&self, value: f64) -> f64 {
        self.x.1.place(value, LEFT, RIGHT)
    }

    fn up(&self, value: f64) -> f64 {
        self.y.1.place(value, BOTTOM, TOP)
    }

    fn axes(&self) -> Markup {
        let room = ((RIGHT - LEFT) / self.x.1.ticks.len() as f64).clamp(64.0, 160.0);
        let mut free_from = 0.0;
        let x_ticks = self.x.1.ticks.iter().map(|(value, label)| {
            let (x, label) = (self.across(*value), clipped(label, room));
            let half = text_width(&label) / 2.0;
            let fits = x - half >= free_from;
            if fits {
                free_from = x + half + 4.0;
            }
            (x, fits.then_some(label))
        });
        let x_ticks: Vec<_> = x_ticks.collect();
        html! {
            @for (value, label) in &self.y.1.ticks {
                @let y = self.up(*value);
                path d={ "M" (LEFT) " " (px(y)) "H" (RIGHT) } stroke=(GRID) {}
                text x=(LEFT - 6.0) y=(px(y + 4.0)) text-anchor="end" fill=(FAINT) { (label) }
            }
            @for (x, label) in x_ticks {
                path d={ "M" (px(x)) " " (TOP) "V" (BOTTOM + 4.0) } stroke=(GRID) {}
                @if let Some(label) = label {
                    text x=(px(x)) y=(BOTTOM + 17.0) text-anchor="middle" fill=(FAINT) { (label) }
                }
            }
            path d={ "M" (LEFT) " " (TOP) "V" (BOTTOM) "H" (RIGHT) } fill="none" stroke=(FAINT) {}
            text x=((LEFT + RIGHT) / 2.0) y=(BOTTOM + 35.0) text-anchor="middle" {
                (clipped(self.x.0, RIGHT - LEFT))
            }
            text transform={ "translate(20 " ((TOP + BOTTOM) / 2.0) ") rotate(-90)" }
                text-anchor="middle" { (clipped(self.y.0, BOTTOM)) }
        }
    }

    /// `phase`, from 0 to 1, moves its markers off those of lines that lie on top of it.
    fn line(&self, line: &Line, phase: f64) -> Markup {
        let shift = match self.kind {
            Kind::Categories => (phase - 0.5) * (200.0 / self.x.1.ticks.len() as f64).min(80.0),
            _ => 0.0,
        };
        let place = |point: &Point| Some((self.across(point.x) + shift, self.up(point.y?)));
        let mut path = String::new();
        for stretch in line.points.split(|point| point.y.is_none()) {
            for (number, (x, y)) in stretch.iter().filter_map(place).enumerate() {
                path += &format!("{}{} {}", if number == 0 { 'M' } else { 'L' }, px(x), px(y));
            }
        }
        let every = if self.kind == Kind::Curve { (line.points.len() / 6).max(1) } else { 1 };
        let marked = line.points.iter().skip((phase * every as f64) as usize).step_by(every);
        html! {
            @if self.kind != Kind::Categories { (stroke(&path, line.style)) }
            @for (point, (x, y)) in marked.filter_map(|point| Some((point, place(point)?))) {
                @if let Some((mean, margin)) = point.y.zip(point.margin) {
                    path.interval stroke=(line.style.colour) d={
                        "M" (px(x - 3.0)) " " (px(self.up(mean - margin))) "h6m-3 0"
                        "V" (px(self.up(mean + margin))) "m-3 0h6"
                    } fill="none" {}
                }
                (line.style.marker_at(x, y))
            }
        }
    }

    /// A numbered rule for each, and a key from `top`. Also gives the height at which that ends.
    fn events(&self, top: f64) -> (Markup, f64) {
        let shown: Vec<_> = self.events.iter().filter(|(at, _)| self.x.1.holds(*at)).collect();
        let mut key: Vec<_> =
            (1..).zip(&shown).map(|(number, (_, what))| format!("{number}: {what}")).collect();
        if key.len() > MOST_LISTED_EVENTS {
            key.truncate(MOST_LISTED_EVENTS - 1);
            key.push(format!("and {} more events", shown.len() - key.len()));
        }
        let mut free_from = 0.0;
        let rules = (1..).zip(&shown).map(|(number, (at, what))| {
            let x = self.across(*at);
            let fits = x >= free_from;
            if fits {
                free_from = x + 16.0;
            }
            (x, fits.then_some(number), what)
        });
        let rules: Vec<(f64, Option<usize>, _)> = rules.collect();
        let markup = html! {
            @for (x, number, what) in rules {
                g.event {
                    title { (what) }
                    path d={ "M" (px(x)) " " (TOP - 3.0) "V" (BOTTOM) } stroke=(INK)
                        stroke-dasharray="3 3" opacity="0.6" {}
                    @if let Some(number) = number {
                        text x=(px(x)) y=(TOP - 6.0) text-anchor="middle" font-size="11" { (number) }
                    }
                }
            }
            @for (row, entry) in key.iter().enumerate() {
                text x=(MARGIN) y=(px(top + 13.0 + row as f64 * LINE_HEIGHT)) fill=(FAINT) {
                    (clipped(entry, WIDTH - 2.0 * MARGIN))
                }
            }
        };
        (markup, top + key.len() as f64 * LINE_HEIGHT)
    }
}

fn stroke(path: &str, style: Style) -> Markup {
    html! {
        path d=(path) fill="none" stroke=(style.colour) stroke-width="1.8" stroke-linejoin="round"
            stroke-dasharray=[style.dashes] {}
    }
}
