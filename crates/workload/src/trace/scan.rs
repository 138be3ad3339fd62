//! The first reading of a trace, which finds its objects, its clients and its faults.

use std::path::{Path, PathBuf};

use cachebed_spec::Error;
use cachebed_spec::workload::{Format, Reading};
use cachebed_units::ByteSize;
use indexmap::{IndexMap, IndexSet};
use rustc_hash::FxBuildHasher;

use super::pages::Kind;
use super::reader::Reader;
use super::record::{Record, Stamp};
use super::source::Source;
use super::tally::Tally;

/// URLs and clients' names are kept. They may take this much, and [`LONGEST_MEAN_NAME`] for each.
const ROOM_FOR_NAMES: ByteSize = ByteSize::mib(128);
const LONGEST_MEAN_NAME: ByteSize = ByteSize::kib(2);

/// One or several log files that have been read through.
pub struct Trace {
    pub(super) reading: Reading,
    pub(super) files: Vec<File>,
    /// By URL, in order of first appearance. An object's place here is its id.
    pub(super) objects: IndexMap<Box<[u8]>, Object, FxBuildHasher>,
    /// Requests that name no client have the empty name.
    pub(super) clients: IndexSet<Box<[u8]>, FxBuildHasher>,
    name_bytes: u64,
}

pub(super) struct File {
    pub path: PathBuf,
    pub format: Format,
    pub tally: Tally,
    /// The earliest and the latest request, if the file has times.
    pub times: Option<(Stamp, Stamp)>,
    pub backward_steps: u64,
    notes: Vec<String>,
}

pub(super) struct Object {
    pub requests: u64,
    /// The largest logged.
    pub size: Option<ByteSize>,
    pub kind: Kind,
    /// Whether the URL was first logged with the slash that its key lacks.
    pub had_slash: bool,
}

/// `/index.html` and `index.html` are one object.
pub(super) fn key(url: &[u8]) -> &[u8] {
    url.strip_prefix(b"/").unwrap_or(url)
}

/// Log rotation leaves empty files about, and compresses them too. A pipe cannot be looked into.
fn is_empty(path: &Path) -> bool {
    path.is_file() && Source::open(path).is_ok_and(|source| source.head().is_empty())
}

impl Trace {
    /// Fails if a file is unreadable, holds no records or is mostly malformed.
    pub fn scan(paths: &[PathBuf], reading: &Reading) -> Result<Self, Error> {
        let (files, objects, clients) = Default::default();
        let mut trace = Self { reading: reading.clone(), files, objects, clients, name_bytes: 0 };
        for path in paths {
            if paths.len() == 1 || !is_empty(path) {
                let file = trace.scan_file(path)?;
                trace.files.push(file);
            }
        }
        if trace.files.iter().all(|file| file.tally.records() == 0) {
            let names: Vec<_> = paths.iter().map(|path| path.display().to_string()).collect();
            return Err(Error::new(format!("{}: there are no records", names.join(", "))));
        }
        Ok(trace)
    }

    fn scan_file(&mut self, path: &Path) -> Result<File, Error> {
        let mut reader = Reader::open(path, &self.reading)?;
        let (mut times, mut previous, mut backward_steps) = (None, None, 0);
        while let Some(record) = reader.next_request()? {
            self.add(record);
            let names = (self.objects.len() + self.clients.len()) as u64;
            if self.name_bytes > ROOM_FOR_NAMES.0 + names * LONGEST_MEAN_NAME.0 {
                return Err(Error::new(format!(
                    "{}: its URLs and clients' names are past the limit of {ROOM_FOR_NAMES} and \
                     {LONGEST_MEAN_NAME} for each",
                    path.display()
                )));
            }
            if let Some(time) = record.time {
                let (earliest, latest) = times.unwrap_or((time, time));
                times = Some((time.min(earliest), time.max(latest)));
                backward_steps += u64::from(previous.replace(time) > Some(time));
            }
        }
        let (format, tally) = (reader.format(), reader.tally().clone());
        if let Some(complaint) = tally.complaint().filter(|_| tally.malformed > tally.records()) {
            let path = path.display();
            return Err(Error::new(format!("{path} is mostly malformed as {format}: {complaint}")));
        }
        Ok(File {
            path: path.to_owned(),
            format,
            tally,
            times,
            backward_steps,
            notes: reader.notes(),
        })
    }

    fn add(&mut self, record: &Record) {
        if !self.clients.contains(&record.client[..]) {
            self.name_bytes += record.client.len() as u64;
            self.clients.insert(record.client[..].into());
        }
        if let Some(object) = self.objects.get_mut(key(&record.url)) {
            object.requests += 1;
            object.size = object.size.max(record.size);
        } else {
            let kind = Kind::of(&record.url, &record.content_type);
            let had_slash = record.url.starts_with(b"/");
            let object = Object { requests: 1, size: record.size, kind, had_slash };
            self.name_bytes += record.url.len() as u64;
            self.objects.insert(key(&record.url).into(), object);
        }
    }

    pub(super) fn requests(&self) -> u64 {
        self.files.iter().map(|file| file.tally.requests).sum()
    }

    pub(super) fn named_clients(&self) -> usize {
        self.clients.iter().filter(|name| !name.is_empty()).count()
    }

    /// The earliest and the latest request.
    pub(super) fn times(&self) -> Option<(Stamp, Stamp)> {
        let of_files = self.files.iter().filter_map(|file| file.times);
        of_files.reduce(|(earliest, latest), (start, end)| (earliest.min(start), latest.max(end)))
    }

    /// Warnings about lines that were left out or read in part.
    pub fn notes(&self) -> Vec<String> {
        let of_file = |file: &File| {
            let notes = file.tally.complaint().into_iter().chain(file.notes.clone());
            notes.map(|note| format!("{}: {note}", file.path.display())).collect::<Vec<_>>()
        };
        self.files.iter().flat_map(of_file).collect()
    }
}
