//! Where a line's named fields are, and how their values make a record.

use cachebed_spec::workload::{Field, Reading};
use cachebed_units::ByteSize;

use super::cells::Cells;
use super::names::{Meaning, Meanings, chosen, of_column};
use crate::trace::record::{Flaw, NoRequest, Record, admit};
use crate::trace::value::{Clock, count, is_absent, request_line, without_protocol, word};

/// Where each field is among the cells of a line.
#[derive(Clone, Default)]
pub(super) struct Columns {
    places: [Option<(usize, Meaning)>; Field::COUNT],
}

impl Columns {
    pub fn of<'a>(names: impl Iterator<Item = &'a [u8]>, meanings: &Meanings) -> Self {
        let mut columns = Self::default();
        for (index, name) in names.enumerate() {
            if let Some(meaning) = of_column(index, name, meanings) {
                columns.offer(index, meaning);
            }
        }
        columns.settle();
        columns
    }

    /// Uses the cell at `index` for its field, unless a better name has been seen.
    pub fn offer(&mut self, index: usize, meaning: Meaning) {
        let place = &mut self.places[meaning.field as usize];
        if place.is_none_or(|(_, known)| meaning.rank < known.rank) {
            *place = Some((index, meaning));
        }
    }

    /// Call after the last offer.
    pub fn settle(&mut self) {
        if self.place(Field::Client).is_none() {
            self.places[Field::Client as usize] =
                self.places[Field::Host as usize].take_if(|(_, meaning)| meaning.may_be_client);
        }
    }

    pub fn place(&self, field: Field) -> Option<usize> {
        self.places[field as usize].map(|(index, _)| index)
    }

    pub fn known(&self) -> usize {
        self.places.iter().flatten().count()
    }

    /// Names the first field that these columns need and lack.
    pub fn require(&self, reading: &Reading, names: &str) -> Result<(), String> {
        match chosen(reading).find(|(field, _)| self.place(*field).is_none()) {
            Some((field, name)) => Err(format!(
                "`fields` gives `{name}` as the {field}, but the file has only {names}"
            )),
            None if self.place(Field::Url).is_none() => Err(format!(
                "none of {names} is known as the URL or the object's id; \
                 name it, or give its column number, as `url` in `fields`"
            )),
            None => Ok(()),
        }
    }

    pub fn read_cells(
        &self,
        cells: &Cells,
        mark: u8,
        clock: &mut Clock,
        record: &mut Record,
    ) -> Result<(), NoRequest> {
        if self.places.iter().flatten().any(|(index, _)| *index >= cells.len()) {
            return Err(Flaw::TooFewFields.into());
        }
        self.read(|index| cells.get(index).unwrap_or_default(), mark, clock, record)
    }

    /// Fills `record` from the values that `cell` gives. `mark` is the file's decimal mark.
    pub fn read<'a>(
        &self,
        cell: impl Fn(usize) -> &'a [u8],
        mark: u8,
        clock: &mut Clock,
        record: &mut Record,
    ) -> Result<(), NoRequest> {
        let value = |field| self.place(field).map(&cell);
        let text = |field| value(field).filter(|text| *text != b"-").unwrap_or_default();

        if let Some((_, Meaning { unit: Some(unit), .. })) = self.places[Field::Time as usize] {
            clock.suggest_unit(unit);
        }
        record.time = match (value(Field::Date), value(Field::Time)) {
            (Some(date), Some(time @ ([_, b':', ..] | [_, _, b':', ..]))) => {
                Some(clock.read_apart(date, time)?)
            }
            (date, time) => time.or(date).map(|time| clock.read(time)).transpose()?,
        };
        record.size = match value(Field::Size).filter(|size| !is_absent(size)) {
            Some(size) => Some(ByteSize(count(size, mark).ok_or(Flaw::Size)?)),
            None => None,
        };
        let (method, target) = method_and_target(value(Field::Method), text(Field::Url))?;
        admit(method, value(Field::Status).map(status).transpose()?)?;
        if target.is_empty() {
            return Err(Flaw::Url.into());
        }
        record.set_client(text(Field::Client));
        record.set_url(text(Field::Host), target, text(Field::Query));
        text(Field::ContentType).clone_into(&mut record.content_type);
        Ok(())
    }
}

/// The URL's field may hold a whole request line.
fn method_and_target<'a>(
    method: Option<&'a [u8]>,
    url: &'a [u8],
) -> Result<(Option<&'a [u8]>, &'a [u8]), Flaw> {
    const METHODS: [&str; 9] =
        ["GET", "HEAD", "POST", "PUT", "DELETE", "CONNECT", "OPTIONS", "PATCH", "TRACE"];
    let is_word = |text: &[u8]| text.iter().all(|b| b.is_ascii_alphabetic() || b"-_".contains(b));
    if !method.is_none_or(is_word) {
        return Err(Flaw::Method);
    }
    if url.first().is_some_and(u8::is_ascii_uppercase)
        && let (verb, target @ [_, ..]) = request_line(url)
        && (METHODS.iter().any(|known| known.as_bytes() == verb) || without_protocol(url).is_some())
    {
        return Ok((Some(verb), target));
    }
    Ok((method, url))
}

/// Takes `200`, `200.0`, `200 OK` and `TCP_HIT/200`. Zero stands for no answer.
fn status(text: &[u8]) -> Result<u64, Flaw> {
    let code = word(text).0.rsplit(|&byte| byte == b'/').next().unwrap_or_default();
    match count(code, b'.') {
        Some(status @ (0 | 100..1000)) => Ok(status),
        None if is_absent(text) => Ok(0),
        _ => Err(Flaw::Status),
    }
}
