//! The formats of traces, and telling them apart.

mod cells;
mod clf;
mod columns;
mod json;
mod names;
pub(super) mod oracle;
mod squid;
mod table;
mod w3c;

use cachebed_spec::workload::{Format, Reading};

use super::record::{NoRequest, Record, Skip};
use super::value::Clock;

/// Whether a line was a request.
type Parsed = Result<(), NoRequest>;

/// Reads the lines of one text file, in order.
pub(super) trait Parser: Send {
    fn format(&self) -> Format;

    /// Fills `record` from a line that is not blank.
    fn parse(&mut self, line: &[u8], clock: &mut Clock, record: &mut Record) -> Parsed;

    /// Whether the format names its fields, so that the user may say which is which.
    fn has_named_fields(&self) -> bool {
        false
    }

    /// What the user should know about the lines read so far.
    fn notes(&self) -> Vec<String> {
        Vec::new()
    }
}

/// A format with no header, whose lines each stand alone.
struct Positional(Format, fn(&[u8], &mut Clock, &mut Record) -> Parsed);

impl Parser for Positional {
    fn format(&self) -> Format {
        self.0
    }

    fn parse(&mut self, line: &[u8], clock: &mut Clock, record: &mut Record) -> Parsed {
        if line.starts_with(b"#") { Err(Skip::Header.into()) } else { self.1(line, clock, record) }
    }
}

/// None if the file is plainly of another format, and a cause if it is of this one but unreadable.
type Offer = Result<Option<Box<dyn Parser>>, String>;

/// Makes a parser for the file that starts with the given lines.
type Candidate = fn(&[&[u8]], &Reading) -> Offer;

/// Of two that read equally many lines, the earlier wins.
const CANDIDATES: [Candidate; 6] = [
    w3c::parser,
    json::parser,
    |_, _| Ok(Some(Box::new(Positional(Format::Clf, clf::parse)))),
    |_, _| Ok(Some(Box::new(Positional(Format::Squid, squid::parse)))),
    table::with_header,
    table::plain,
];

/// The parser that makes sense of most of `sample`.
pub(super) fn detect(sample: &[&[u8]], reading: &Reading) -> Result<Box<dyn Parser>, String> {
    let (mut best, mut refusal) = (None::<(usize, Candidate)>, None);
    for candidate in CANDIDATES {
        match candidate(sample, reading) {
            Ok(Some(parser)) if reading.format.is_none_or(|format| format == parser.format()) => {
                // A header is evidence even if no line below it is sound.
                let evidence = parser.has_named_fields() || reading.format.is_some();
                let score = usize::from(evidence) + 2 * sound_lines(parser, sample, reading);
                if score > best.map_or(0, |(best, _)| best) {
                    best = Some((score, candidate));
                }
            }
            Ok(_) => {}
            Err(cause) => refusal = refusal.or(Some(cause)),
        }
    }
    let parser = match best {
        Some((_, candidate)) => candidate(sample, reading)?,
        None => None,
    };
    let parser = parser.ok_or_else(|| refusal.unwrap_or_else(|| unknown(sample, reading)))?;
    if reading.fields.is_empty() || parser.has_named_fields() {
        Ok(parser)
    } else {
        Err(format!("`fields` does not apply to the {} format", parser.format()))
    }
}

fn sound_lines(mut parser: Box<dyn Parser>, sample: &[&[u8]], reading: &Reading) -> usize {
    let (mut clock, mut record) = (Clock::new(reading), Record::default());
    let is_sound = |line: &&&[u8]| match parser.parse(line, &mut clock, &mut record) {
        Err(NoRequest::Malformed(_)) => false,
        Err(NoRequest::Skipped(skip)) => skip.is_record(),
        _ => true,
    };
    sample.iter().filter(|line| !line.trim_ascii().is_empty()).take(2_000).filter(is_sound).count()
}

fn unknown(sample: &[&[u8]], reading: &Reading) -> String {
    let Some(first) = sample.iter().find(|line| !line.trim_ascii().is_empty()) else {
        return "the file is empty".into();
    };
    let start = first[..first.len().min(80)].escape_ascii();
    match reading.format {
        Some(format) => format!("the file is not in the {format} format; it starts `{start}`"),
        None => format!(
            "the file is in no known format: Common or Combined Log Format, Squid, W3C extended, \
             JSON lines, CSV or TSV with a header, `time id size` or oracleGeneral. \
             It starts `{start}`"
        ),
    }
}
