//! JSON lines: one object for each request.

mod picker;
mod stencil;

use std::ops::Range;

use cachebed_spec::workload::{Field, Format, Reading};

use self::picker::Picker;
use self::stencil::Stencil;
use super::columns::Columns;
use super::names::listed;
use super::{Offer, Parsed, Parser};
use crate::trace::record::{Flaw, Record, Skip};
use crate::trace::value::Clock;

/// A log whose lines all differ is not worth trying more stencils on.
const MOST_STENCILS: usize = 8;
/// Nor is one whose URLs all have escapes worth cutting more from.
const MOST_ATTEMPTS: usize = 1_000;

pub(super) fn parser(sample: &[&[u8]], reading: &Reading) -> Offer {
    let mut picker = Picker::new(reading);
    let (mut seen, mut first) = (Columns::default(), None);
    for line in sample {
        if picker.pick(line).is_ok() {
            first = first.or(Some(line));
            picker.meanings.iter().for_each(|meaning| seen.offer(0, *meaning));
        }
    }
    let Some(first) = first else {
        return match sample.concat().trim_ascii() {
            [b'{', ..] => Err(NOT_LINES.into()),
            [b'[', rest @ ..] if rest.trim_ascii().starts_with(b"{") => Err(NOT_LINES.into()),
            _ => Ok(None),
        };
    };
    let keys: serde_json::Map<_, _> = serde_json::from_slice(first).unwrap_or_default();
    seen.require(reading, &format!("the keys {}", listed(keys.keys().map(String::as_bytes))))?;
    let is_timed = seen.place(Field::Time).or(seen.place(Field::Date)).is_some();
    Ok(Some(Box::new(Json {
        picker,
        stencils: Vec::new(),
        attempts: 0,
        holes: Vec::new(),
        is_timed,
    })))
}

const NOT_LINES: &str = "JSON is read only with one whole object on each line; \
                         `jq -c '.[]'` writes an array that way, and `jq -c .` a series of objects";

struct Json {
    picker: Picker,
    stencils: Vec<Stencil>,
    attempts: usize,
    /// Kept for its memory.
    holes: Vec<Range<usize>>,
    /// Whether the first lines have times, so that a line without one is at fault.
    is_timed: bool,
}

impl Parser for Json {
    fn format(&self) -> Format {
        Format::Json
    }

    fn parse(&mut self, line: &[u8], clock: &mut Clock, record: &mut Record) -> Parsed {
        if line.starts_with(b"#") || line.starts_with(b"//") || matches!(line, b"[" | b"]") {
            return Err(Skip::Header.into());
        }
        let Self { picker, stencils, holes, .. } = self;
        // Servers write their other messages to the same log.
        let has_url = |columns: &Columns| columns.place(Field::Url).ok_or(Skip::NoUrl);
        if let Some(Stencil { columns, .. }) = stencils.iter().find(|one| one.fits(line, holes)) {
            has_url(columns)?;
            columns.read(|at| line[holes[at].clone()].trim_ascii(), b'.', clock, record)?;
        } else {
            if stencils.len() < MOST_STENCILS && self.attempts < MOST_ATTEMPTS {
                self.attempts += 1;
                stencils.extend(Stencil::of(line, picker).filter(|new| new.fits(line, holes)));
            }
            picker.pick(line)?;
            let columns = picker.columns(|at| at);
            has_url(&columns)?;
            columns.read(|at| picker.values[at].trim_ascii(), b'.', clock, record)?;
        }
        if self.is_timed && record.time.is_none() { Err(Flaw::Time.into()) } else { Ok(()) }
    }

    fn has_named_fields(&self) -> bool {
        true
    }
}
