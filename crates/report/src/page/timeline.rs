//! The figures interval by interval, with the events.

use maud::Markup;

use super::grid;
use super::setting::{Setting, panels};
use crate::chart::lines::{Kind, Plot, Point, heights};
use crate::chart::{Gallery, Scale};
use crate::comparison::grouped;
use crate::pooled::Moment;
use crate::text::{Unit, printable};

pub const ABOUT: &str = "Requests count in the interval in which they ended, with the repeats \
    merged. Time runs from the start of warm-up, which is not shown. Dashed rules are events.";

type Read = fn(&Moment) -> Option<f64>;

const SERIES: [(&str, &str, Unit, Read); 5] = [
    ("Mean latency", "ms", Unit::Millis, |moment| moment.mean_ms),
    ("p99 latency", "ms", Unit::Millis, |moment| moment.p99_ms),
    ("Hit ratio", "hit ratio", Unit::Ratio, |moment| per(moment.hits, moment.requests)),
    ("Origin load", "requests per second", Unit::Count, |m| per(m.origin_requests, m.seconds)),
    ("Errors", "errors per second", Unit::Count, |moment| per(moment.errors, moment.seconds)),
];

fn per(part: f64, whole: f64) -> Option<f64> {
    (whole > 0.0).then(|| part / whole)
}

pub fn charts(setting: &Setting<'_>, gallery: &mut Gallery) -> Markup {
    let moments = || setting.variants.iter().flat_map(|shown| &shown.pooled.moments);
    let start = moments().map(|moment| moment.start_s).fold(f64::INFINITY, f64::min);
    let end = moments().map(|moment| moment.end_s).fold(0.0, f64::max);
    let events = events(setting);
    let mut figures = Vec::new();
    for (title, axis, unit, read) in SERIES {
        let point = |m: &Moment| Point { x: (m.start_s + m.end_s) / 2.0, y: read(m), margin: None };
        let lines = setting.lines(|pooled| pooled.moments.iter().map(point).collect());
        if heights(&lines).any(|height| height > 0.0) {
            let plot = Plot {
                kind: Kind::Curve,
                x: ("time (s)", Scale::spanning(start, end, Unit::Number)),
                y: (axis, Scale::linear(heights(&lines), unit)),
                events: &events,
            };
            let title = format!("{title} over time");
            figures.extend(panels(gallery, &title, setting.label(), &plot, &lines));
        }
    }
    grid(figures)
}

/// An event that only some variants have says which.
fn events(setting: &Setting<'_>) -> Vec<(f64, String)> {
    let drawn = || setting.variants.iter().filter(|shown| !shown.pooled.moments.is_empty());
    let all = drawn().flat_map(|shown| shown.pooled.events.iter().map(move |event| (event, shown)));
    let alike = grouped(all, |(event, _)| (event.at_s.to_bits(), &event.label));
    let mut events = Vec::new();
    for (_, cases) in alike {
        let (event, _) = cases[0];
        let mut text = format!("{} at {} s", printable(&event.label), event.at_s);
        if cases.len() < drawn().count() {
            let names: Vec<_> = cases.iter().map(|(_, shown)| shown.label.as_str()).collect();
            text += &format!(", in {}", names.join(", "));
        }
        events.push((event.at_s, text));
    }
    events.sort_by(|one, other| one.0.total_cmp(&other.0));
    events
}
