//! The times of one file, whose earlier lines settle how later ones are read.

use cachebed_spec::workload::{DateOrder, Reading};
use cachebed_units::Span;

use super::date;
use super::number::{decimal, digits};
use crate::trace::record::{Flaw, NoRequest, Stamp};

/// The years 1982 to 2064, as spreadsheets count days.
const SERIAL_DAYS: std::ops::Range<f64> = 30_000.0..60_000.0;

#[derive(Default)]
pub(in crate::trace) struct Clock {
    pub order: Option<DateOrder>,
    /// What a bare number counts.
    unit: Option<Span>,
    /// The decimal mark seen last.
    mark: Option<u8>,
    /// Most lines repeat the time of the line before.
    last: Option<(Vec<u8>, Stamp)>,
    /// Kept for its memory.
    joined: Vec<u8>,
}

impl Clock {
    pub fn new(reading: &Reading) -> Self {
        Self { order: reading.dates, unit: reading.time_unit, ..Self::default() }
    }

    /// Tells the clock the unit, unless the user has.
    pub fn suggest_unit(&mut self, unit: Span) {
        self.unit.get_or_insert(unit);
    }

    /// Takes the last point or comma in `time` for the decimal mark, unless one is known.
    pub fn suggest_mark_of(&mut self, time: &[u8]) {
        self.mark = self.mark.or_else(|| time.iter().copied().rfind(|byte| b".,".contains(byte)));
    }

    /// Reads a date or a number.
    pub fn read(&mut self, text: &[u8]) -> Result<Stamp, NoRequest> {
        if let Some((last, stamp)) = &self.last
            && last == text
        {
            return Ok(*stamp);
        }
        let stamp = match self.number(text) {
            Some(number) => self.counted(number, text)?,
            None => date::read(text, &mut self.order)?,
        };
        let last = self.last.get_or_insert_default();
        text.clone_into(&mut last.0);
        last.1 = stamp;
        Ok(stamp)
    }

    /// Reads a date and a time of day that are logged as two fields.
    pub fn read_apart(&mut self, date: &[u8], time: &[u8]) -> Result<Stamp, NoRequest> {
        let mut joined = std::mem::take(&mut self.joined);
        joined.clear();
        [date, b" ", time].iter().for_each(|part| joined.extend_from_slice(part));
        let stamp = self.read(&joined);
        self.joined = joined;
        stamp
    }

    fn number(&mut self, text: &[u8]) -> Option<f64> {
        if text.iter().any(|byte| matches!(byte, b':' | b'/')) {
            return None;
        }
        if let Some(whole) = digits(text) {
            return Some(whole as f64);
        }
        let mark = self.mark.unwrap_or(b'.');
        let plain = str::from_utf8(text).ok()?.parse().ok().filter(|_| mark == b'.');
        let (number, seen) = plain.map(|number| (number, None)).or_else(|| decimal(text, mark))?;
        self.mark = seen.or(self.mark);
        Some(number)
    }

    fn counted(&mut self, number: f64, text: &[u8]) -> Result<Stamp, NoRequest> {
        if !(0.0..1e19).contains(&number) {
            return Err(Flaw::Time.into());
        }
        let unit = match self.unit {
            Some(unit) => unit,
            None if text.len() == 14
                && digits(text).is_some()
                && (1.9e13..2.1e13).contains(&number) =>
            {
                let (day, time) = text.split_at(8);
                let spelt = [day, b" ", &time[..2], b":", &time[2..4], b":", &time[4..]].concat();
                return date::read(&spelt, &mut self.order);
            }
            // Five digits, a mark and more decimals than a log of seconds is likely to have.
            None if SERIAL_DAYS.contains(&number) && text.len() >= 11 => {
                return Err(NoRequest::Fatal(format!(
                    "the time `{}` could be seconds or a spreadsheet's days; \
                     set `time_unit` to 1s or 1d",
                    text.escape_ascii()
                )));
            }
            // A round serial day proves nothing, so the next time is looked at too.
            None if SERIAL_DAYS.contains(&number) => Span::from_secs(1),
            None => *self.unit.insert(unit_by_magnitude(number)),
        };
        let micros = number * (unit.as_nanos() as f64 / 1e3);
        if micros < 1e17 { Ok(Stamp(micros.round() as i64)) } else { Err(Flaw::Time.into()) }
    }
}

/// The unit that puts a count from 1970 before the year 5138.
fn unit_by_magnitude(number: f64) -> Span {
    match number {
        ..1e11 => Span::from_secs(1),
        ..1e14 => Span::from_millis(1),
        ..1e17 => Span::from_micros(1),
        _ => Span::from_nanos(1),
    }
}
