//! Rates of bits and of events.

use std::fmt;
use std::str::FromStr;

use crate::quantity::{UnitError, Written, as_text, write_whole};
use crate::{ByteSize, Span};

const UNITS: [(&str, u64); 5] = [
    ("Tbit", 1_000_000_000_000),
    ("Gbit", 1_000_000_000),
    ("Mbit", 1_000_000),
    ("kbit", 1_000),
    ("bit", 1),
];

/// Bits per second; never zero.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct BitRate(u64);

impl BitRate {
    pub const fn from_bits_per_sec(bits: u64) -> Self {
        Self(if bits == 0 { 1 } else { bits })
    }

    pub const fn bits_per_sec(self) -> u64 {
        self.0
    }

    pub fn mul_f64(self, factor: f64) -> Self {
        Self::from_bits_per_sec((self.0 as f64 * factor).round() as u64)
    }

    pub fn time_to_send(self, size: ByteSize) -> Span {
        Span::from_nanos((size.0 as f64 * 8e9 / self.0 as f64).round() as u64)
    }

    pub fn sent_in(self, span: Span) -> ByteSize {
        ByteSize((self.0 as f64 * span.as_nanos() as f64 / 8e9).round() as u64)
    }
}

impl FromStr for BitRate {
    type Err = UnitError;

    fn from_str(text: &str) -> Result<Self, UnitError> {
        let written = Written::split(text, "Mbit")?;
        if written.number == 0.0 {
            return Err(written.error("would carry nothing; a rate must be above zero"));
        }
        let (prefix, bits) = split_rate_unit(written.unit).ok_or_else(|| {
            let advice = "write Mbit for megabits a second, MB/s for megabytes";
            match written.unit.ends_with(['b', 'B']) || written.unit.ends_with("BPS") {
                true => written.error(&format!("could mean bits or bytes; {advice}")),
                false => written.unknown_unit("bit, kbit, Mbit or Gbit"),
            }
        })?;
        match UNITS
            .iter()
            .find(|(name, _)| name.trim_end_matches("bit").eq_ignore_ascii_case(prefix))
        {
            Some((_, factor)) => written.times(factor * bits).map(Self::from_bits_per_sec),
            None => Err(written.unknown_unit("bit, kbit, Mbit or Gbit")),
        }
    }
}

/// A unit's prefix, and the bits in what follows it. Only `b` and `B` are told apart by case.
fn split_rate_unit(unit: &str) -> Option<(&str, u64)> {
    let per_second = ["/s", "/sec", "ps"].iter().find_map(|end| unit.strip_suffix(end));
    let amount = per_second.unwrap_or(unit);
    let before = |word: &str| {
        let (prefix, end) = amount.split_at_checked(amount.len().checked_sub(word.len())?)?;
        end.eq_ignore_ascii_case(word).then_some(prefix)
    };
    if let Some(prefix) = before("bit").or(before("bits")) {
        return Some((prefix, 1));
    }
    let bytes = before("byte").or(before("bytes")).or(amount.strip_suffix('B'));
    per_second?.strip_suffix('b').map(|prefix| (prefix, 1)).or(bytes.map(|prefix| (prefix, 8)))
}

impl fmt::Display for BitRate {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write_whole(f, self.0, &UNITS)
    }
}

as_text!(BitRate, "bit rate", "a rate such as 100Mbit");

/// Events per second.
#[derive(Clone, Copy, Debug, Default, PartialEq, PartialOrd)]
pub struct Frequency(f64);

impl Frequency {
    pub const fn from_per_sec(count: f64) -> Self {
        Self(count)
    }

    pub const fn per_sec(self) -> f64 {
        self.0
    }
}

impl FromStr for Frequency {
    type Err = UnitError;

    fn from_str(text: &str) -> Result<Self, UnitError> {
        let written = Written::split(text, "/s")?;
        let unit = written.unit.to_lowercase();
        let period = match unit.split_once('/') {
            Some((what, period)) if matches!(what.trim(), "" | "req" | "requests") => {
                Span::unit(period.trim()).or_else(|| period.parse().ok())
            }
            None if matches!(&*unit, "" | "rps" | "hz") => Some(Span::from_secs(1)),
            _ => None,
        };
        match period.map(|period| written.number / period.as_secs_f64()) {
            Some(per_sec) if per_sec.is_finite() => Ok(Self(per_sec)),
            _ => Err(written.unknown_unit("/s, /min, /h or /d")),
        }
    }
}

impl fmt::Display for Frequency {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(&format!("{}/s", self.0))
    }
}

as_text!(Frequency, "frequency", "a rate such as 200/s");
