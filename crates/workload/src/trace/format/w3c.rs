//! The W3C extended log format, of IIS and CloudFront: a `#Fields:` line names the columns.

use cachebed_spec::workload::{Field, Format, Reading};

use super::cells::{Cells, SPACES};
use super::columns::Columns;
use super::names::{listed, meanings};
use super::{Offer, Parsed, Parser};
use crate::trace::record::{Flaw, NoRequest, Record, Skip};
use crate::trace::value::{Clock, word};

pub(super) fn parser(sample: &[&[u8]], reading: &Reading) -> Offer {
    let names_fields = sample.iter().any(|line| directive(line, "Fields").is_some());
    Ok(names_fields.then(|| Box::new(W3c { reading: reading.clone(), ..W3c::default() }) as _))
}

#[derive(Default)]
struct W3c {
    reading: Reading,
    columns: Columns,
    /// The number of columns; zero before the first `#Fields:`.
    width: usize,
    /// From `#Date:`, for a log with no date column.
    date: Vec<u8>,
    cells: Cells,
}

impl W3c {
    fn take_names(&mut self, names: &[u8]) -> Result<(), String> {
        let names = || names.split(u8::is_ascii_whitespace).filter(|name| !name.is_empty());
        self.columns = Columns::of(names(), &meanings(&self.reading));
        self.width = names().count();
        self.columns.require(&self.reading, &listed(names()))
    }

    fn read(&self, clock: &mut Clock, record: &mut Record) -> Parsed {
        self.columns.read_cells(&self.cells, b'.', clock, record)?;
        if self.columns.place(Field::Date).is_none()
            && let Some(time) = self.columns.place(Field::Time).and_then(|at| self.cells.get(at))
        {
            record.time = clock.read_apart(&self.date, time).ok().or(record.time);
        }
        Ok(())
    }
}

impl Parser for W3c {
    fn format(&self) -> Format {
        Format::W3c
    }

    fn parse(&mut self, line: &[u8], clock: &mut Clock, record: &mut Record) -> Parsed {
        if line.starts_with(b"#") {
            if let Some(names) = directive(line, "Fields") {
                self.take_names(names).map_err(NoRequest::Fatal)?;
            } else if let Some(date) = directive(line, "Date") {
                self.date = word(date).0.to_vec();
            }
            return Err(Skip::Header.into());
        }
        if self.width == 0 {
            return Err(Flaw::Shape.into());
        }
        let is_tabbed = memchr::memchr_iter(b'\t', line).count() + 1 >= self.width;
        let separator = if is_tabbed { b'\t' } else { SPACES };
        // Not `OpenQuote`, which would have the next line joined to this one.
        self.cells.split(line, separator).map_err(|_| Flaw::TooFewFields)?;
        let plain = self.read(clock, record);
        // Surplus cells are extra fields if the line reads as it is, and else spaces in the URL.
        let surplus = self.cells.len().saturating_sub(self.width);
        let doubtful =
            matches!(plain, Err(NoRequest::Malformed(_) | NoRequest::Skipped(Skip::Status)));
        if let Some(url) = self.columns.place(Field::Url).filter(|_| doubtful && surplus > 0) {
            self.cells.join(url, surplus, separator);
            return self.read(clock, record).or(plain);
        }
        plain
    }

    fn has_named_fields(&self) -> bool {
        true
    }
}

/// What follows `#name:`.
fn directive<'a>(line: &'a [u8], name: &str) -> Option<&'a [u8]> {
    let (start, rest) = line.strip_prefix(b"#")?.trim_ascii_start().split_at_checked(name.len())?;
    rest.strip_prefix(b":").filter(|_| start.eq_ignore_ascii_case(name.as_bytes()))
}
