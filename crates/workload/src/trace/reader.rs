//! The requests of one file, in the order of its lines.

use std::io::{self, BufReader, Read};
use std::path::{Path, PathBuf};

use cachebed_spec::Error;
use cachebed_spec::workload::{DateOrder, Format, Reading};
use cachebed_units::Span;

use super::format::{self, Parser, oracle};
use super::lines::{self, Lines};
use super::record::{Flaw, NoRequest, Record, Skip};
use super::source::{Bytes, Source};
use super::tally::Tally;
use super::value::Clock;

pub(super) struct Reader {
    path: PathBuf,
    reading: Reading,
    input: Input,
    clock: Clock,
    record: Record,
    tally: Tally,
}

enum Input {
    Text { lines: Lines, parser: Box<dyn Parser> },
    Oracle { bytes: BufReader<Bytes>, current: Vec<u8> },
}

impl Reader {
    pub fn open(path: &Path, reading: &Reading) -> Result<Self, Error> {
        let refuse = |cause| Error::new(format!("{}: {cause}", path.display()));
        let source = Source::open(path).map_err(|error| unreadable(path, error))?;
        let is_oracle = match reading.format {
            Some(format) => format == Format::OracleGeneral,
            None => oracle::is_start(source.head()),
        };
        let input = if !is_oracle {
            let text = source.into_text().map_err(|error| unreadable(path, error))?;
            let parser = format::detect(&lines::sample(text.head()), reading).map_err(refuse)?;
            Input::Text { lines: Lines::new(text), parser }
        } else if reading.fields.is_empty() {
            Input::Oracle { bytes: BufReader::new(source.into_bytes()), current: Vec::new() }
        } else {
            return Err(refuse("`fields` does not apply to oracleGeneral".into()));
        };
        let (record, tally) = Default::default();
        let clock = Clock::new(reading);
        Ok(Self { path: path.to_owned(), reading: reading.clone(), input, clock, record, tally })
    }

    pub fn format(&self) -> Format {
        match &self.input {
            Input::Text { parser, .. } => parser.format(),
            Input::Oracle { .. } => Format::OracleGeneral,
        }
    }

    pub fn tally(&self) -> &Tally {
        &self.tally
    }

    pub fn notes(&self) -> Vec<String> {
        if let Input::Text { parser, .. } = &self.input { parser.notes() } else { Vec::new() }
    }

    pub fn next_request(&mut self) -> Result<Option<&Record>, Error> {
        while self.advance().map_err(|error| unreadable(&self.path, error))? {
            let line = self.tally.lines() + 1;
            match self.parse_patiently()? {
                Ok(()) => {
                    self.tally.requests += 1;
                    return Ok(Some(&self.record));
                }
                Err(NoRequest::Skipped(reason)) => self.tally.skip(reason, 1),
                Err(NoRequest::Malformed(flaw)) => self.tally.reject(line, flaw),
                Err(NoRequest::Fatal(cause)) => return Err(self.error(line, cause)),
                Err(NoRequest::AmbiguousDate(date)) => {
                    let cause = format!(
                        "`{date}` could have the day or the month first; \
                         set `dates` to day-first or month-first"
                    );
                    return Err(self.error(line, cause));
                }
            }
        }
        Ok(None)
    }

    fn advance(&mut self) -> io::Result<bool> {
        match &mut self.input {
            Input::Text { lines, .. } => lines.advance(),
            Input::Oracle { bytes, current } => {
                current.clear();
                Ok(bytes.take(oracle::RECORD_BYTES as u64).read_to_end(current)? > 0)
            }
        }
    }

    fn parse(&mut self) -> Result<(), NoRequest> {
        match &mut self.input {
            Input::Text { lines, parser } => match lines.line().ok_or(Flaw::TooLong)? {
                line if line.trim_ascii_start().is_empty() => Err(Skip::Blank.into()),
                line => {
                    let parsed = parser.parse(line, &mut self.clock, &mut self.record);
                    if !parsed.as_ref().is_err_and(NoRequest::is_filler) {
                        lines.found_record();
                    }
                    parsed
                }
            },
            Input::Oracle { current, .. } if current.len() < oracle::RECORD_BYTES => {
                Err(Flaw::TooFewFields.into())
            }
            Input::Oracle { current, .. } => {
                let unit = self.reading.time_unit.unwrap_or(Span::from_secs(1));
                oracle::parse(current, unit, &mut self.record);
                Ok(())
            }
        }
    }

    /// Parses the current line, with the help of later ones if it needs that.
    fn parse_patiently(&mut self) -> Result<Result<(), NoRequest>, Error> {
        loop {
            let outcome = self.parse();
            let is_helped = match (&outcome, &mut self.input) {
                (Err(NoRequest::Malformed(Flaw::OpenQuote)), Input::Text { lines, .. }) => {
                    let joined = lines.join_quoted().map_err(|e| unreadable(&self.path, e))?;
                    self.tally.skip(Skip::Continuation, joined);
                    joined > 0
                }
                (Err(NoRequest::AmbiguousDate(_)), _) => {
                    self.clock.order = self.look_for_date_order()?;
                    self.clock.order.is_some()
                }
                _ => false,
            };
            if !is_helped {
                return Ok(outcome);
            }
        }
    }

    /// Reads the file afresh, up to its first date such as 31/01/2024.
    fn look_for_date_order(&self) -> Result<Option<DateOrder>, Error> {
        if !self.path.is_file() {
            return Ok(None);
        }
        let mut scout = Self::open(&self.path, &self.reading)?;
        while scout.clock.order.is_none()
            && scout.advance().map_err(|e| unreadable(&self.path, e))?
        {
            _ = scout.parse();
        }
        Ok(scout.clock.order)
    }

    fn error(&self, line: u64, cause: String) -> Error {
        Error::new(format!("{}:{line}: {cause}", self.path.display()))
    }
}

pub(super) fn unreadable(path: &Path, error: io::Error) -> Error {
    Error::new(format!("cannot read {}: {error}", path.display()))
}
