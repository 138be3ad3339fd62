//! Tables: CSV and TSV with named columns, and the bare `time id size`.

use cachebed_spec::workload::{Field, Format, Reading};

use super::cells::{Cells, SPACES};
use super::columns::Columns;
use super::names::{chosen, listed, meanings};
use super::{Offer, Parsed, Parser};
use crate::trace::record::{Flaw, NoRequest, Record, Skip};
use crate::trace::value::{Clock, count, digits};

const SEPARATORS: [u8; 5] = [b',', b';', b'\t', b'|', SPACES];
/// How far down a header is looked for.
const MOST_TITLE_LINES: usize = 50;

#[derive(Default)]
struct Table {
    separator: u8,
    columns: Columns,
    width: usize,
    /// Empty if the columns are known by their place.
    header: Vec<u8>,
    /// Whether the header is yet to come.
    in_title: bool,
    /// Whether this is `time id size`, which may have more columns than those.
    is_plain: bool,
    wide_rows: u64,
    /// Sizes such as `5.000`, which the other decimal mark would make a thousand times as large.
    doubtful_sizes: u64,
    cells: Cells,
}

pub(super) fn with_header(sample: &[&[u8]], reading: &Reading) -> Offer {
    let meanings = meanings(reading);
    let lines = || sample.iter().filter(|line| !line.is_empty()).take(MOST_TITLE_LINES);
    let guesses = lines().flat_map(|line| SEPARATORS.map(|separator| (line, separator)));
    let tables = guesses.filter_map(|(line, separator)| {
        let mut cells = Cells::default();
        let names = line.strip_prefix(b"#").unwrap_or(line);
        cells.split(names, separator).ok()?;
        let columns = Columns::of(cells.iter(), &meanings);
        // Any sentence has spaces, and may well hold the name of a column or two.
        let is_header = match separator {
            _ if cells.len() == 1 => columns.place(Field::Url).is_some(),
            SPACES => 2 * columns.known() > cells.len(),
            _ => true,
        };
        let (width, header) = (cells.len(), line.to_vec());
        is_header.then(|| Table { separator, columns, width, header, cells, ..Table::default() })
    });
    let Some(mut table) = tables.min_by_key(|table| std::cmp::Reverse(table.columns.known()))
    else {
        return Ok(None);
    };
    // Text with a comma here and there is not a table.
    let has_separator = |line: &&&[u8]| line.contains(&table.separator);
    if table.columns.known() == 0 && 2 * lines().filter(has_separator).count() <= lines().count() {
        return Ok(None);
    }
    table.columns.require(reading, &format!("the columns {}", listed(table.cells.iter())))?;
    // With columns chosen by number there may be no header at all.
    let is_numbered = chosen(reading).any(|(_, name)| digits(name.as_bytes()).is_some());
    let (mut clock, mut record) = (Clock::new(reading), Record::default());
    let as_row = table.columns.read_cells(&table.cells, b'.', &mut clock, &mut record);
    if is_numbered && !matches!(as_row, Err(NoRequest::Malformed(_))) {
        table.header.clear();
    }
    table.in_title = !table.header.is_empty();
    Ok(Some(Box::new(table)))
}

pub(super) fn plain(_: &[&[u8]], _: &Reading) -> Offer {
    let names = ["time", "id", "size"].map(str::as_bytes);
    let columns = Columns::of(names.into_iter(), &meanings(&Reading::default()));
    Ok(Some(Box::new(Table { separator: SPACES, columns, is_plain: true, ..Table::default() })))
}

impl Table {
    /// Spreadsheets use semicolons where the comma is the decimal mark.
    fn mark(&self) -> u8 {
        if self.separator == b';' { b',' } else { b'.' }
    }

    fn is_doubtful(&self, size: &[u8]) -> bool {
        size.ends_with(&[self.mark(), b'0', b'0', b'0']) && count(size, b'.') != count(size, b',')
    }
}

impl Parser for Table {
    fn format(&self) -> Format {
        match self.separator {
            SPACES => Format::TimeIdSize,
            b'\t' => Format::Tsv,
            _ => Format::Csv,
        }
    }

    fn parse(&mut self, line: &[u8], clock: &mut Clock, record: &mut Record) -> Parsed {
        if line == self.header {
            self.in_title = false;
            return Err(Skip::Header.into());
        }
        let is_comment = line.starts_with(b"# ")
            || (line.starts_with(b"#") && (self.is_plain || !line.contains(&self.separator)));
        if self.in_title || is_comment {
            return Err(Skip::Header.into());
        }
        self.cells.split(line, self.separator)?;
        if self.cells.iter().all(<[u8]>::is_empty) {
            return Err(Skip::Blank.into());
        }
        if self.is_plain {
            // Or any line of three words with a date and a dash among them would pass.
            let is_number =
                |cell: &[u8]| cell.iter().all(|b| b.is_ascii_digit() || b".,eE+-".contains(b));
            if !self
                .cells
                .iter()
                .enumerate()
                .all(|(index, cell)| index == 1 || index > 2 || is_number(cell))
            {
                return Err(Flaw::Shape.into());
            }
        } else if self.cells.iter().skip(self.width).any(|cell| !cell.is_empty()) {
            self.wide_rows += 1;
        }
        if self.separator != b','
            && let Some(time) = self.columns.place(Field::Time)
        {
            clock.suggest_mark_of(self.cells.get(time).unwrap_or_default());
        }
        self.columns.read_cells(&self.cells, self.mark(), clock, record)?;
        let size = self.columns.place(Field::Size).and_then(|at| self.cells.get(at));
        self.doubtful_sizes += u64::from(size.is_some_and(|size| self.is_doubtful(size)));
        Ok(())
    }

    fn has_named_fields(&self) -> bool {
        !self.is_plain
    }

    fn notes(&self) -> Vec<String> {
        let wide = (self.wide_rows > 0).then(|| {
            format!(
                "rows with more fields than the header: {}; the surplus is left out, so a value \
                 that holds the separator must be in quotes",
                self.wide_rows
            )
        });
        let doubtful = (self.doubtful_sizes > 0).then(|| {
            format!(
                "sizes written like `5{}000`, which is read as 5: {}; if they are thousands, \
                 write them without the mark",
                char::from(self.mark()),
                self.doubtful_sizes
            )
        });
        wide.into_iter().chain(doubtful).collect()
    }
}
