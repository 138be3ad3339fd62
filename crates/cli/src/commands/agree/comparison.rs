//! How far the simulator's figures lie from the emulation's.

use std::fmt;

use cachebed_controller::Prepared;
use cachebed_metrics::TrialSummary;
use cachebed_spec::{Change, Plan};
use serde::Serialize;
use serde_json::{Map, Value};

use crate::output::table;

const HIT_RATIO_TOLERANCE: f64 = 0.02;
const CONTROL_TOLERANCE: f64 = 0.05;
const LATENCY_TOLERANCE: f64 = 0.1;
const LATENCY_TOLERANCE_UNDER_LOSS: f64 = 0.2;

/// One trial, run both ways.
pub(super) struct Pair {
    pub variant: usize,
    pub emulated: TrialSummary,
    pub simulated: TrialSummary,
}

#[derive(Serialize)]
pub(super) struct Agreement {
    name: String,
    pub agrees: bool,
    variants: Vec<Variant>,
}

#[derive(Serialize)]
struct Variant {
    params: Map<String, Value>,
    protocol: String,
    agrees: bool,
    /// Why the emulation's own figures are in doubt, if they are.
    degraded: Vec<String>,
    figures: Vec<Figure>,
}

#[derive(Serialize)]
struct Figure {
    /// Its path in a trial's summary.
    name: &'static str,
    emulated: f64,
    simulated: f64,
    /// Whether the difference and the tolerance are shares of the emulated figure.
    relative: bool,
    /// Infinite, which JSON writes as null, if it is a share of nothing.
    difference: f64,
    /// `None` for a figure that is shown but not judged.
    tolerance: Option<f64>,
    agrees: Option<bool>,
}

impl Agreement {
    pub fn of(prepared: &Prepared, pairs: &[Pair]) -> Self {
        let variants = prepared.variants.iter().enumerate().map(|(index, variant)| {
            let repeats: Vec<_> = pairs.iter().filter(|pair| pair.variant == index).collect();
            Variant::of(&repeats, loses_packets(&variant.plan))
        });
        let variants: Vec<_> = variants.collect();
        let agrees = variants.iter().all(|variant| variant.agrees);
        Self { name: prepared.experiment.name.clone(), agrees, variants }
    }
}

fn loses_packets(plan: &Plan) -> bool {
    let later = plan.events.iter().flat_map(|event| match &event.change {
        Change::Links(links) => &links[..],
        _ => &[],
    });
    let shapes = plan.network.links().map(|(_, link)| &link.shapes);
    shapes.chain(later.map(|(_, shapes)| shapes)).flatten().any(|shape| !shape.loss.is_none())
}

impl Variant {
    fn of(repeats: &[&Pair], is_lossy: bool) -> Self {
        let mean = |of: fn(&TrialSummary) -> f64| {
            let sum = |side: fn(&Pair) -> &TrialSummary| {
                repeats.iter().map(|pair| of(side(pair))).sum::<f64>()
            };
            [sum(|pair| &pair.emulated), sum(|pair| &pair.simulated)]
                .map(|sum| sum / repeats.len() as f64)
        };
        let latency_tolerance =
            if is_lossy { LATENCY_TOLERANCE_UNDER_LOSS } else { LATENCY_TOLERANCE };
        let figures = vec![
            Figure::absolute("hit_ratio", mean(|trial| trial.hit_ratio))
                .within(HIT_RATIO_TOLERANCE),
            Figure::relative("control.messages", mean(|trial| trial.control.messages as f64))
                .within(CONTROL_TOLERANCE),
            Figure::relative("latency_ms.mean", mean(|trial| trial.latency_ms.mean))
                .within(latency_tolerance),
            Figure::relative("latency_ms.p99", mean(|trial| trial.latency_ms.p99)),
            Figure::relative("byte_hops", mean(|trial| trial.byte_hops as f64)),
            Figure::absolute("errors", mean(|trial| trial.errors as f64)),
        ];
        Self {
            params: repeats[0].emulated.params.clone(),
            protocol: repeats[0].emulated.protocol.clone(),
            agrees: figures.iter().all(|figure| figure.agrees != Some(false)),
            degraded: repeats
                .iter()
                .flat_map(|pair| pair.emulated.fidelity.reasons.clone())
                .collect(),
            figures,
        }
    }

    fn label(&self) -> String {
        let values: Vec<_> =
            self.params.values().map(|value| value.to_string().replace('"', "")).collect();
        if values.is_empty() { self.protocol.clone() } else { values.join(", ") }
    }
}

impl Figure {
    fn absolute(name: &'static str, [emulated, simulated]: [f64; 2]) -> Self {
        let difference = simulated - emulated;
        Self {
            name,
            emulated,
            simulated,
            relative: false,
            difference,
            tolerance: None,
            agrees: None,
        }
    }

    fn relative(name: &'static str, [emulated, simulated]: [f64; 2]) -> Self {
        let difference =
            if simulated == emulated { 0.0 } else { (simulated - emulated) / emulated };
        Self { relative: true, difference, ..Self::absolute(name, [emulated, simulated]) }
    }

    fn within(self, tolerance: f64) -> Self {
        Self {
            tolerance: Some(tolerance),
            agrees: Some(self.difference.abs() <= tolerance),
            ..self
        }
    }

    fn cells(&self) -> [String; 6] {
        let larger = self.emulated.max(self.simulated);
        let is_whole = self.emulated.fract() == 0.0 && self.simulated.fract() == 0.0;
        let digits = if is_whole {
            0
        } else if larger < 10.0 {
            3
        } else {
            1
        };
        let (difference, tolerance) = match self.relative {
            true => (
                format!("{:+.1}%", 100.0 * self.difference),
                self.tolerance.map(|share| format!("{}%", 100.0 * share)),
            ),
            false => (
                format!("{:+.digits$}", self.difference),
                self.tolerance.map(|most| most.to_string()),
            ),
        };
        [
            self.name.to_owned(),
            format!("{:.digits$}", self.emulated),
            format!("{:.digits$}", self.simulated),
            difference,
            tolerance.unwrap_or("-".to_owned()),
            self.agrees.map_or("", |agrees| if agrees { "yes" } else { "NO" }).to_owned(),
        ]
    }
}

impl fmt::Display for Agreement {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let mut rows = Vec::new();
        for variant in &self.variants {
            let labels = std::iter::once(variant.label()).chain(std::iter::repeat(String::new()));
            let row = |(label, figure): (String, &Figure)| {
                [label].into_iter().chain(figure.cells()).collect()
            };
            rows.extend(labels.zip(&variant.figures).map(row));
        }
        let headings =
            ["variant", "figure", "emulated", "simulated", "difference", "tolerance", "agrees"];
        writeln!(f, "{}\n", table(&headings, &rows))?;
        for variant in &self.variants {
            for reason in &variant.degraded {
                writeln!(f, "The emulation of {} was degraded: {reason}.", variant.label())?;
            }
        }
        match self.variants.iter().filter(|variant| !variant.agrees).count() {
            0 => write!(f, "The simulator agrees with the emulation."),
            count => {
                write!(f, "The simulator disagrees on {count} of {} variants.", self.variants.len())
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Whether a variant agrees, given each side's hit ratio, control messages and mean latency.
    fn agrees(emulated: (f64, u64, f64), simulated: (f64, u64, f64), is_lossy: bool) -> bool {
        let [emulated, simulated] = [emulated, simulated].map(|(hit_ratio, messages, mean)| {
            let mut summary = TrialSummary { hit_ratio, ..TrialSummary::default() };
            (summary.control.messages, summary.latency_ms.mean) = (messages, mean);
            summary
        });
        Variant::of(&[&Pair { variant: 0, emulated, simulated }], is_lossy).agrees
    }

    #[test]
    fn each_figure_has_its_own_tolerance() {
        let emulated = (0.5, 100, 100.0);
        assert!(agrees(emulated, (0.519, 95, 109.0), false));
        assert!(!agrees(emulated, (0.479, 100, 100.0), false));
        assert!(!agrees(emulated, (0.5, 106, 100.0), false));
        assert!(!agrees(emulated, (0.5, 100, 89.0), false));
        assert!(agrees(emulated, (0.5, 100, 81.0), true));
        assert!(!agrees(emulated, (0.5, 100, 121.0), true));
    }

    #[test]
    fn only_nothing_agrees_with_nothing() {
        assert!(agrees((0.0, 0, 1.0), (0.0, 0, 1.0), false));
        assert!(!agrees((0.0, 0, 1.0), (0.0, 1, 1.0), false));
    }
}
