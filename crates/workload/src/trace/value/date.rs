//! Dates and times of day in their many spellings.

use cachebed_spec::workload::DateOrder;
use jiff::civil::{Date, Time};

use super::number::digits;
use crate::trace::record::{Flaw, NoRequest, Stamp};

const MONTHS: [&str; 12] = [
    "january",
    "february",
    "march",
    "april",
    "may",
    "june",
    "july",
    "august",
    "september",
    "october",
    "november",
    "december",
];
const WEEKDAYS: [&str; 7] =
    ["monday", "tuesday", "wednesday", "thursday", "friday", "saturday", "sunday"];
const FILLERS: [&str; 6] = ["t", "at", "st", "nd", "rd", "th"];
/// Zones with one well-known meaning, and their hours east of Greenwich.
const ZONES: [(&str, i64); 16] = [
    ("z", 0),
    ("utc", 0),
    ("gmt", 0),
    ("cet", 1),
    ("cest", 2),
    ("eet", 2),
    ("eest", 3),
    ("jst", 9),
    ("est", -5),
    ("edt", -4),
    ("cst", -6),
    ("cdt", -5),
    ("mst", -7),
    ("mdt", -6),
    ("pst", -8),
    ("pdt", -7),
];
const HOUR: i64 = 3600 * Stamp::SECOND;

/// Reads a date, a time of day or both. Without a zone the time is taken as UTC.
///
/// A date such as 31/01/2024 sets `order`, if it is not yet known.
pub(super) fn read(text: &[u8], order: &mut Option<DateOrder>) -> Result<Stamp, NoRequest> {
    let parts = Parts::of(text).ok_or(Flaw::Time)?;
    let [a, b, c] = parts.numbers.map(|number| number.value);
    let year_first = parts.numbers[0].width == 4;
    let (year, month, day) = match (parts.month, parts.count) {
        (None, 0) => return parts.time_of_day.map(Stamp).ok_or(Flaw::Time.into()),
        (None, 1) if parts.numbers[0].width == 8 => (a / 10_000, a / 100 % 100, a % 100),
        (Some(month), 2) if year_first => (a, month, b),
        (Some(month), 2) => (b, month, a),
        (None, 3) if year_first => (a, b, c),
        (None, 3) => {
            let evident = match (a, b) {
                (13..=31, 1..=12) => Some(DateOrder::DayFirst),
                (1..=12, 13..=31) => Some(DateOrder::MonthFirst),
                (1..=12, 1..=12) => parts.is_dotted.then_some(DateOrder::DayFirst),
                _ => return Err(Flaw::Time.into()),
            };
            *order = order.or(evident);
            match order {
                Some(DateOrder::DayFirst) => (c, b, a),
                Some(DateOrder::MonthFirst) => (c, a, b),
                None if a == b => (c, a, b),
                None => return Err(NoRequest::AmbiguousDate(String::from_utf8_lossy(text).into())),
            }
        }
        _ => return Err(Flaw::Time.into()),
    };
    let midnight = midnight(year, month, day).ok_or(Flaw::Time)?;
    Ok(Stamp(midnight + parts.time_of_day.unwrap_or(0)))
}

fn midnight(year: u64, month: u64, day: u64) -> Option<i64> {
    let year = match year {
        0..69 => year + 2000,
        69..100 => year + 1900,
        100..1900 => return None,
        _ => year,
    };
    let date = Date::new(year.try_into().ok()?, month.try_into().ok()?, day.try_into().ok()?);
    Some(date.ok()?.duration_since(Date::constant(1970, 1, 1)).as_secs() * Stamp::SECOND)
}

#[derive(Clone, Copy, Default)]
struct Number {
    value: u64,
    width: usize,
}

#[derive(Default)]
struct Parts {
    /// The first `count` are the date's numbers, as written.
    numbers: [Number; 3],
    count: usize,
    /// From a month's name.
    month: Option<u64>,
    is_dotted: bool,
    /// Microseconds from midnight in UTC.
    time_of_day: Option<i64>,
}

impl Parts {
    fn of(text: &[u8]) -> Option<Self> {
        let (mut parts, mut text) = (Self::default(), Text(text));
        while let Some(&next) = text.0.first() {
            if next.is_ascii_digit() {
                let number = text.number()?;
                if number.width <= 2 && parts.time_of_day.is_none() && text.skip(b":") {
                    parts.time_of_day = Some(text.time_of_day(number.value)? - text.zone()?);
                } else {
                    *parts.numbers.get_mut(parts.count)? = number;
                    parts.count += 1;
                    parts.is_dotted |= parts.count == 1 && text.skip(b".");
                }
            } else if next.is_ascii_alphabetic() {
                let word = text.take_while(u8::is_ascii_alphabetic);
                let abbreviates = |name: &&str| {
                    let start = name.as_bytes().get(..word.len().max(3));
                    start.is_some_and(|start| start.eq_ignore_ascii_case(word))
                };
                if let Some(month) = MONTHS.iter().position(abbreviates) {
                    parts.month = Some(month as u64 + 1);
                } else if !FILLERS.iter().any(|filler| is(word, filler)) {
                    WEEKDAYS.iter().position(abbreviates)?;
                }
            } else if !text.skip(b" -/.,:_[]") {
                return None;
            }
        }
        Some(parts)
    }
}

/// What is left to read.
#[derive(Clone, Copy)]
struct Text<'a>(&'a [u8]);

impl<'a> Text<'a> {
    fn take_while(&mut self, wanted: impl Fn(&u8) -> bool) -> &'a [u8] {
        let taken;
        (taken, self.0) = self.0.split_at(self.0.iter().take_while(|byte| wanted(byte)).count());
        taken
    }

    /// Passes one byte if it is among `any`.
    fn skip(&mut self, any: &[u8]) -> bool {
        let found = self.0.first().is_some_and(|next| any.iter().any(|byte| byte == next));
        self.0 = &self.0[usize::from(found)..];
        found
    }

    fn number(&mut self) -> Option<Number> {
        let text = self.take_while(u8::is_ascii_digit);
        Some(Number { value: digits(text)?, width: text.len() })
    }

    /// Passes the next word if `meaning` knows it.
    fn word<T>(&mut self, meaning: impl Fn(&[u8]) -> Option<T>) -> Option<T> {
        let mut ahead = *self;
        ahead.take_while(u8::is_ascii_whitespace);
        let word = Some(ahead.take_while(u8::is_ascii_alphabetic)).filter(|word| !word.is_empty());
        meaning(word?).inspect(|_| *self = ahead)
    }

    /// Reads on from the colon after `hour`.
    fn time_of_day(&mut self, hour: u64) -> Option<i64> {
        let minute = self.number()?.value;
        let second = if self.skip(b":") { self.number()?.value } else { 0 };
        let mut micros = 0;
        if self.skip(b".,") {
            let fraction = self.take_while(u8::is_ascii_digit).iter().chain(b"000000").take(6);
            micros = fraction.fold(0, |micros, digit| micros * 10 + i64::from(digit - b'0'));
        }
        let hour = match self.word(|word| ["am", "pm"].iter().position(|half| is(word, half))) {
            Some(half) if hour <= 12 => hour % 12 + 12 * half as u64,
            _ => hour,
        };
        let second = if second == 60 { 59 } else { second };
        let time =
            Time::new(hour.try_into().ok()?, minute.try_into().ok()?, second.try_into().ok()?, 0);
        Some(time.ok()?.duration_since(Time::MIN).as_secs() * Stamp::SECOND + micros)
    }

    /// Microseconds east of Greenwich. An offset outranks a name on either side of it.
    fn zone(&mut self) -> Option<i64> {
        let named = |word: &[u8]| ZONES.iter().find(|(name, _)| is(word, name)).map(|zone| zone.1);
        let hours = self.word(named).unwrap_or(0);
        self.take_while(u8::is_ascii_whitespace);
        let sign = if self.0.starts_with(b"-") { -1 } else { 1 };
        if !self.skip(b"+-") {
            return Some(hours * HOUR);
        }
        let minutes = match self.number()? {
            Number { value, width: 3 | 4 } => value / 100 * 60 + value % 100,
            Number { value, width: 1 | 2 } if self.skip(b":") => value * 60 + self.number()?.value,
            Number { value, width: 1 | 2 } => value * 60,
            _ => return None,
        };
        self.word(named);
        (minutes <= 24 * 60).then(|| sign * minutes as i64 * HOUR / 60)
    }
}

fn is(word: &[u8], name: &str) -> bool {
    word.eq_ignore_ascii_case(name.as_bytes())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn one_instant_is_read_in_every_spelling() {
        for text in [
            "14/Mar/2024:15:04:05 +0000",
            "14/MAR/2024:10:04:05 -0500",
            "2024-03-14T15:04:05Z",
            "2024-03-14 20:34:05+05:30",
            "2024-03-14 16:04:05.000 +0100 CET",
            "2024/03/14 15:04:05",
            "20240314 15:04:05",
            "14.03.2024 15:04:05,0",
            "14/03/24 15:04:05",
            "3/14/2024 3:04:05 PM",
            "Thu, 14 Mar 2024 15:04:05 GMT",
            "Thu Mar 14 11:04:05 EDT 2024",
            "March 14th, 2024 at 15:04:05",
        ] {
            let expected = Stamp(1_710_428_645 * Stamp::SECOND);
            assert_eq!(read(text.as_bytes(), &mut None), Ok(expected), "{text}");
        }
    }

    #[test]
    fn impossible_dates_are_malformed() {
        for text in ["", "2024-02-30", "2024-03-14 25:00", "14/Foo/2024", "1 2 3 4", "Mar 14"] {
            assert_eq!(read(text.as_bytes(), &mut None), Err(Flaw::Time.into()), "{text}");
        }
    }
}
