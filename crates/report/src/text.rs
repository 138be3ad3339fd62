//! Numbers and names as people read them.

use crate::statistics::Estimate;

/// Follows whatever rests on a degraded trial.
pub(crate) const DEGRADED_MARK: &str = "†";

pub(crate) fn flagged(text: impl Into<String>, is_degraded: bool) -> String {
    text.into() + if is_degraded { DEGRADED_MARK } else { "" }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Unit {
    Millis,
    Bytes,
    Percent,
    /// From 0 to 1.
    Ratio,
    Count,
    Number,
}

impl Unit {
    /// What to divide a value of this size by, and what to write after it.
    pub fn scale_for(self, size: f64) -> (f64, &'static str) {
        const BYTES: [(f64, &str); 4] = [(1e12, " TB"), (1e9, " GB"), (1e6, " MB"), (1e3, " kB")];
        match self {
            Self::Millis => (1.0, " ms"),
            Self::Percent => (1.0, "%"),
            Self::Bytes => BYTES.into_iter().find(|(unit, _)| size >= *unit).unwrap_or((1.0, " B")),
            Self::Ratio | Self::Count | Self::Number => (1.0, ""),
        }
    }

    pub fn value(self, value: f64) -> String {
        self.estimate(Estimate { samples: 1, mean: value, margin: None })
    }

    /// As in `31.2 ± 1.4 ms`.
    pub fn estimate(self, estimate: Estimate) -> String {
        let size = estimate.mean.abs().max(estimate.margin.unwrap_or(0.0));
        let (divisor, suffix) = self.scale_for(size);
        let (mean, margin) = (estimate.mean / divisor, estimate.margin.map(|m| m / divisor));
        let least = match self {
            Self::Ratio => 3,
            Self::Percent => decimals_for(size, 2).min(2),
            Self::Count if mean.fract() == 0.0 => 0,
            _ => decimals_for(size / divisor, 3),
        };
        // A margin that is not zero should not look it.
        let decimals = margin.map_or(least, |m| decimals_for(m, 1).clamp(least, least + 2));
        match margin {
            Some(margin) => format!("{mean:.decimals$} ± {margin:.decimals$}{suffix}"),
            None => format!("{mean:.decimals$}{suffix}"),
        }
    }

    /// With a sign, even when it is a plus.
    pub fn change(self, estimate: Estimate) -> String {
        format!("{}{}", if estimate.mean > 0.0 { "+" } else { "" }, self.estimate(estimate))
    }
}

fn decimals_for(value: f64, significant_digits: u8) -> usize {
    if value == 0.0 {
        return 0;
    }
    (f64::from(significant_digits) - 1.0 - value.abs().log10().floor()).clamp(0.0, 5.0) as usize
}

/// As in `1 repeat` and `3 repeats`.
pub(crate) fn counted(count: usize, noun: &str) -> String {
    format!("{count} {noun}{}", if count == 1 { "" } else { "s" })
}

/// Spells out what XML cannot hold, a terminal would obey, or would reverse the text after it.
pub(crate) fn printable(text: &str) -> String {
    let spell = |c: char| match c {
        '\u{202a}'..='\u{202e}' | '\u{2066}'..='\u{2069}' | '\u{fffe}' | '\u{ffff}' => {
            c.escape_unicode().to_string()
        }
        c if c.is_control() => c.escape_default().to_string(),
        c => c.to_string(),
    };
    text.chars().map(spell).collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_margin_has_the_unit_and_precision_of_its_mean() {
        let with = |mean, margin| Estimate { samples: 3, mean, margin: Some(margin) };
        assert_eq!(Unit::Millis.estimate(with(31.249, 1.44)), "31.2 ± 1.4 ms");
        assert_eq!(Unit::Millis.estimate(with(131.249, 0.04)), "131.25 ± 0.04 ms");
        assert_eq!(Unit::Bytes.change(with(2_500_000.0, 120_000.0)), "+2.50 ± 0.12 MB");
        assert_eq!(Unit::Percent.change(with(-45.2, 2.4)), "-45 ± 2%");
        assert_eq!(Unit::Millis.change(with(-0.162, 4.654)), "-0.16 ± 4.65 ms");
        assert_eq!(Unit::Count.value(7.0), "7");
    }
}
