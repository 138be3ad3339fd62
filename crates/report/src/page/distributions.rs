//! Latency as a CDF, and its tail.

use cachebed_metrics::Latencies;
use maud::Markup;

use super::grid;
use super::setting::{Setting, panels};
use crate::chart::lines::{Kind, Plot, Point, heights};
use crate::chart::{Gallery, Scale};
use crate::text::Unit;

pub const ABOUT: &str = "Every answered request of every repeat, from merged histograms. \
    Point at a line or its name to single it out.";

const STEPS: u32 = 200;

pub fn charts(setting: &Setting<'_>, gallery: &mut Gallery) -> Markup {
    grid([cumulative(setting, gallery), tail(setting, gallery)].concat())
}

fn cumulative(setting: &Setting<'_>, gallery: &mut Gallery) -> Vec<Markup> {
    let lines = setting.lines(|pooled| {
        let point = |share| Point::at(millis_at(&pooled.latencies, share), 100.0 * share);
        shares().filter(|_| pooled.latencies.count() > 0).map(point).collect()
    });
    let latencies = lines.iter().flat_map(|line| &line.points).map(|point| point.x);
    let plot = Plot {
        kind: Kind::Curve,
        x: ("latency (ms, logarithmic)", Scale::logarithmic(latencies)),
        y: ("requests answered by then", Scale::linear([100.0], Unit::Percent)),
        events: &[],
    };
    panels(gallery, "Latency CDF", setting.label(), &plot, &lines)
}

/// The x axis counts nines: 2 is the 99th percentile. A line ends at its slowest request.
fn tail(setting: &Setting<'_>, gallery: &mut Gallery) -> Vec<Markup> {
    let nines_in = |latencies: &Latencies| (latencies.count() as f64).log10();
    let lines = setting.lines(|pooled| {
        let (latencies, all_nines) = (&pooled.latencies, nines_in(&pooled.latencies));
        let point = |share: f64| {
            let quantile = if share < 1.0 { 1.0 - 0.1f64.powf(share * all_nines) } else { 1.0 };
            Point::at(share * all_nines, millis_at(latencies, quantile))
        };
        shares().filter(|_| latencies.count() > 1).map(point).collect()
    });
    let all = || setting.variants.iter().map(|shown| &shown.pooled.latencies);
    let most_nines = all().map(nines_in).fold(1.0, f64::max).ceil() as i32;
    let tick = |nines: i32| {
        let decimals = (nines - 2).max(0) as usize;
        (f64::from(nines), format!("{:.decimals$}%", 100.0 - 100.0 * 0.1f64.powi(nines)))
    };
    let greatest = |share| all().map(|all| millis_at(all, share)).fold(0.0, f64::max);
    let plot = Plot {
        kind: Kind::Curve,
        x: ("percentile", Scale::labelled((0..=most_nines).map(tick).collect(), false, 0.0)),
        y: match greatest(1.0) > 10.0 * greatest(0.9) {
            true => ("latency (ms, logarithmic)", Scale::logarithmic(heights(&lines))),
            false => ("latency (ms)", Scale::linear(heights(&lines), Unit::Millis)),
        },
        events: &[],
    };
    panels(gallery, "Latency tail", setting.label(), &plot, &lines)
}

fn shares() -> impl Iterator<Item = f64> {
    (0..=STEPS).map(|step| f64::from(step) / f64::from(STEPS))
}

fn millis_at(latencies: &Latencies, quantile: f64) -> f64 {
    latencies.quantile(quantile).as_millis_f64()
}
