//! Traces that this process has scanned, so that a sweep reads each through only once.

use std::fs::File;
use std::io::{self, BufRead, BufReader};
use std::path::{Path, PathBuf};
use std::sync::{Arc, Mutex, PoisonError};
use std::time::SystemTime;

use cachebed_spec::Error;
use cachebed_spec::workload::{Reading, Window};
use sha2::{Digest, Sha256};

use crate::trace::order::check_rereadable;
use crate::trace::reader::unreadable;
use crate::trace::scan::Trace;
use crate::trace::window::Extent;

/// A file that has been written to since is another file.
type Version = (PathBuf, u64, Option<SystemTime>);

static SCANNED: Memo<(Vec<Version>, Reading), Arc<Scanned>> = Memo::new();

pub(super) struct Scanned {
    pub trace: Arc<Trace>,
    pub sha256: String,
    extents: Memo<Window, Extent>,
}

impl Scanned {
    pub fn of(paths: &[PathBuf], reading: &Reading) -> Result<Arc<Self>, Error> {
        let versions = paths.iter().map(|path| version(path)).collect::<Result<_, _>>()?;
        SCANNED.get((versions, reading.clone()), || {
            let trace = Arc::new(Trace::scan(paths, reading)?);
            let mut digest = Sha256::new();
            for path in paths {
                absorb(&mut digest, path).map_err(|error| unreadable(path, error))?;
            }
            let sha256 = digest.finalize().iter().map(|byte| format!("{byte:02x}")).collect();
            Ok(Arc::new(Self { trace, sha256, extents: Memo::new() }))
        })
    }

    pub fn extent(&self, window: Window) -> Result<Extent, Error> {
        self.extents.get(window, || Extent::of(&self.trace, window))
    }
}

fn version(path: &Path) -> Result<Version, Error> {
    check_rereadable(path)?;
    let file = path.metadata().map_err(|error| unreadable(path, error))?;
    Ok((path.to_owned(), file.len(), file.modified().ok()))
}

fn absorb(digest: &mut Sha256, path: &Path) -> io::Result<()> {
    let mut file = BufReader::with_capacity(1 << 18, File::open(path)?);
    while let chunk @ [_, ..] = file.fill_buf()? {
        digest.update(chunk);
        let length = chunk.len();
        file.consume(length);
    }
    Ok(())
}

struct Memo<K, V>(Mutex<Vec<(K, V)>>);

impl<K: PartialEq, V: Clone> Memo<K, V> {
    const fn new() -> Self {
        Self(Mutex::new(Vec::new()))
    }

    fn get(&self, key: K, make: impl FnOnce() -> Result<V, Error>) -> Result<V, Error> {
        let mut known = self.0.lock().unwrap_or_else(PoisonError::into_inner);
        match known.iter().find(|(other, _)| *other == key) {
            Some((_, value)) => Ok(value.clone()),
            None => make().inspect(|value| known.push((key, value.clone()))),
        }
    }
}
