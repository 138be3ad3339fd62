//! A later reading of a trace: its files merged, and its requests put in order of time.

use std::cmp::Reverse;
use std::collections::{BinaryHeap, VecDeque};
use std::path::Path;
use std::sync::Arc;

use cachebed_spec::Error;

use super::reader::Reader;
use super::record::Stamp;
use super::scan::{Trace, key};

/// How many requests a late one can overtake.
pub(super) const SORTING_WINDOW: usize = 1 << 17;

/// A request, with its client and object as their places in the [`Trace`].
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct Event {
    pub time: Stamp,
    /// Keeps requests of one instant in the order of their lines.
    turn: u64,
    pub client: usize,
    pub object: usize,
}

/// A pipe would be empty, or wait for ever, when opened again.
pub(super) fn check_rereadable(path: &Path) -> Result<(), Error> {
    if path.metadata().is_ok_and(|file| !file.is_file() && !file.is_dir()) {
        let path = path.display();
        return Err(Error::new(format!("{path} is read twice, so it must be a regular file")));
    }
    Ok(())
}

pub(super) struct Ordered {
    merged: Merged,
    window: usize,
    /// Most requests come in order, and so need no heap.
    punctual: VecDeque<Event>,
    late: BinaryHeap<Reverse<Event>>,
    latest_given: Option<Stamp>,
    /// Requests that came too late to be put in their place. They take the time of the one before.
    pub misplaced: u64,
}

impl Ordered {
    pub fn new(trace: Arc<Trace>) -> Self {
        let is_sorted = trace.files.iter().all(|file| file.backward_steps == 0);
        let window = if is_sorted { 0 } else { SORTING_WINDOW };
        let (punctual, late) = Default::default();
        Self {
            merged: Merged::new(trace),
            window,
            punctual,
            late,
            latest_given: None,
            misplaced: 0,
        }
    }

    pub fn next(&mut self) -> Result<Option<Event>, Error> {
        while self.punctual.len() + self.late.len() <= self.window
            && let Some(event) = self.merged.next()?
        {
            match self.punctual.back() {
                Some(last) if event < *last => self.late.push(Reverse(event)),
                _ => self.punctual.push_back(event),
            }
        }
        let earliest = match (self.punctual.front(), self.late.peek()) {
            (Some(punctual), Some(Reverse(late))) if punctual < late => self.punctual.pop_front(),
            _ => self.late.pop().map(|late| late.0).or_else(|| self.punctual.pop_front()),
        };
        Ok(earliest.map(|event| {
            let time = self.latest_given.map_or(event.time, |latest| latest.max(event.time));
            self.misplaced += u64::from(time > event.time);
            self.latest_given = Some(time);
            Event { time, ..event }
        }))
    }
}

/// The files' requests, always from the file whose next one is earliest.
struct Merged {
    trace: Arc<Trace>,
    /// A file is open only from its first request to its last, so rotated logs take turns.
    readers: Vec<Option<Reader>>,
    /// Each file's next time, its place, and the client and object once they have been read.
    heads: BinaryHeap<Reverse<Head>>,
    turns: u64,
}

type Head = (Stamp, usize, Option<(usize, usize)>);

impl Merged {
    fn new(trace: Arc<Trace>) -> Self {
        let starts = trace.files.iter().map(|file| file.times.unwrap_or_default().0);
        let heads = starts.enumerate().map(|(file, start)| Reverse((start, file, None))).collect();
        Self { readers: trace.files.iter().map(|_| None).collect(), heads, trace, turns: 0 }
    }

    fn next(&mut self) -> Result<Option<Event>, Error> {
        while let Some(Reverse((time, file, request))) = self.heads.pop() {
            let head = self.read_head(file, time)?;
            self.heads.extend(head.map(Reverse));
            if let Some((client, object)) = request {
                self.turns += 1;
                return Ok(Some(Event { time, turn: self.turns, client, object }));
            }
        }
        Ok(None)
    }

    /// Stops where the scan did, so a log may go on growing. A request with no time gets `previous`.
    fn read_head(&mut self, index: usize, previous: Stamp) -> Result<Option<Head>, Error> {
        let Trace { files, reading, objects, clients, .. } = &*self.trace;
        let file = &files[index];
        let reader = match &mut self.readers[index] {
            Some(reader) => reader,
            closed => closed.insert(Reader::open(&file.path, reading)?),
        };
        if reader.tally().requests == file.tally.requests {
            self.readers[index] = None;
            return Ok(None);
        }
        let head = reader.next_request()?.and_then(|record| {
            let client = clients.get_index_of(&record.client[..])?;
            let object = objects.get_index_of(key(&record.url))?;
            Some((record.time.unwrap_or(previous), index, Some((client, object))))
        });
        let changed = || format!("{} has changed since it was first read", file.path.display());
        head.map(Some).ok_or_else(|| Error::new(changed()))
    }
}
