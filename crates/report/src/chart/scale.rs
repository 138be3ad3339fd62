//! From values to places along an axis.

use crate::text::Unit;

#[derive(Clone, Debug)]
pub struct Scale {
    low: f64,
    high: f64,
    is_logarithmic: bool,
    pub(super) ticks: Vec<(f64, String)>,
}

impl Scale {
    /// Holds zero and all `values`, and ends on round numbers.
    pub fn linear(values: impl IntoIterator<Item = f64>, unit: Unit) -> Self {
        let (low, high) = extent(values.into_iter().chain([0.0])).unwrap_or_default();
        let step = round_step(low, high);
        let (low, high) = ((low / step).floor() * step, (high / step - 1e-9).ceil() * step);
        Self::between(low, high, step, unit)
    }

    /// From `low` to `high` exactly.
    pub fn spanning(low: f64, high: f64, unit: Unit) -> Self {
        Self::between(low, high, round_step(low, high), unit)
    }

    fn between(low: f64, high: f64, step: f64, unit: Unit) -> Self {
        let high = if high > low { high } else { low + step };
        let (divisor, suffix) = unit.scale_for(high.max(-low));
        let (divisor, suffix) = match unit {
            Unit::Millis => (1.0, ""),
            Unit::Count if step >= 1e6 => (1e6, "M"),
            Unit::Count if step >= 1e4 => (1e3, "k"),
            _ => (divisor, suffix),
        };
        let steps = (low / step - 1e-9).ceil() as i64..=(high / step + 1e-9).floor() as i64;
        let tick = |number: i64| {
            let value = number as f64 * step;
            (value, format!("{}{suffix}", trimmed(value / divisor)))
        };
        Self { low, high, is_logarithmic: false, ticks: steps.take(50).map(tick).collect() }
    }

    /// Zeros lie on the first tick, which then says so.
    pub fn logarithmic(values: impl IntoIterator<Item = f64>) -> Self {
        let (positive, zeros): (Vec<_>, Vec<_>) = values.into_iter().partition(|v| *v > 0.0);
        let (low, high) = extent(positive.into_iter()).unwrap_or((1.0, 10.0));
        let factors: &[f64] = if high / low > 300.0 { &[1.0] } else { &[1.0, 2.0, 5.0] };
        let round = (-4..20).flat_map(|power| factors.iter().map(move |f| f * 10f64.powi(power)));
        let low = round.clone().rfind(|value| *value < low).unwrap_or(low);
        let high = round.clone().find(|value| *value > high).unwrap_or(high);
        let ticks = round.filter(|value| (low..=high).contains(value)).map(|value| {
            let sign = if value == low && !zeros.is_empty() { "≤" } else { "" };
            (value, format!("{sign}{}", trimmed(value)))
        });
        Self { low, high, is_logarithmic: true, ticks: ticks.collect() }
    }

    /// With these ticks only, and `padding` of its length to spare at each end.
    pub fn labelled(mut ticks: Vec<(f64, String)>, is_logarithmic: bool, padding: f64) -> Self {
        ticks.sort_by(|one, other| one.0.total_cmp(&other.0));
        let (low, high) = extent(ticks.iter().map(|(value, _)| *value)).unwrap_or((0.0, 1.0));
        let (low, high) = if is_logarithmic {
            let spare = (high / low).powf(padding);
            (low / spare, high * spare)
        } else {
            (low - (high - low) * padding, high + (high - low) * padding)
        };
        Self { low, high, is_logarithmic, ticks }
    }

    /// Where `value` lies, if the scale runs from `start` to `end`. It is never outside.
    pub(super) fn place(&self, value: f64, start: f64, end: f64) -> f64 {
        let warp = |value: f64| if self.is_logarithmic { value.ln() } else { value };
        let share = (warp(value.max(self.low).min(self.high)) - warp(self.low))
            / (warp(self.high) - warp(self.low));
        start + (end - start) * if share.is_finite() { share } else { 0.5 }
    }

    pub(super) fn holds(&self, value: f64) -> bool {
        (self.low..=self.high).contains(&value)
    }
}

pub(super) fn extent(values: impl Iterator<Item = f64>) -> Option<(f64, f64)> {
    let finite = values.filter(|value| value.is_finite()).map(|value| (value, value));
    finite.reduce(|(low, high), (value, _)| (low.min(value), high.max(value)))
}

/// 1, 2 or 5 times a power of ten, that parts the range in six at most.
fn round_step(low: f64, high: f64) -> f64 {
    let least = if high > low { (high - low) / 6.0 } else { 1.0 };
    let power = 10f64.powf(least.log10().floor());
    [1.0, 2.0, 5.0]
        .map(|f| f * power)
        .into_iter()
        .find(|step| *step >= least)
        .unwrap_or(10.0 * power)
}

fn trimmed(value: f64) -> String {
    format!("{value:.6}").trim_end_matches('0').trim_end_matches('.').to_owned()
}

#[cfg(test)]
mod tests {
    use super::*;

    fn labels(scale: &Scale) -> Vec<&str> {
        scale.ticks.iter().map(|(_, label)| label.as_str()).collect()
    }

    #[test]
    fn ticks_are_round_and_cover_the_values() {
        assert_eq!(
            labels(&Scale::linear([0.43], Unit::Ratio)),
            ["0", "0.1", "0.2", "0.3", "0.4", "0.5"]
        );
        assert_eq!(labels(&Scale::linear([-70.0, 3.0], Unit::Percent))[..2], ["-80%", "-60%"]);
        assert_eq!(labels(&Scale::logarithmic([0.0, 3.0, 40.0])), ["≤2", "5", "10", "20", "50"]);
        assert_eq!(labels(&Scale::spanning(3.0, 13.0, Unit::Number)), ["4", "6", "8", "10", "12"]);
    }

    #[test]
    fn no_values_and_wild_ones_still_have_a_place() {
        for scale in [Scale::linear([], Unit::Count), Scale::logarithmic([0.0])] {
            for value in [f64::NAN, f64::INFINITY, -1.0, 0.0] {
                assert!((10.0..=20.0).contains(&scale.place(value, 10.0, 20.0)));
            }
        }
    }
}
