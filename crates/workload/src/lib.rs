//! Synthetic models and trace readers that yield a stream of requests.
//!
//! A stream depends only on the seed, the `workload` stanza and the lists of clients and origins,
//! so every variant of a sweep is asked for the same things at the same times.

mod synthetic;
mod trace;

use std::sync::Arc;

use cachebed_spec::workload::{Source, Synthetic};
use cachebed_spec::{Error, Plan};
use cachebed_units::{ByteSize, NodeId, ObjectId, Seed, Span, Time};

pub use trace::{FileStats, MalformedLine, SizeStats, Trace, TraceStats};

/// An object that a client asks for. Its size and origin are the same throughout a trial.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Wanted {
    pub origin: NodeId,
    pub object: ObjectId,
    pub size: ByteSize,
    pub cacheable: bool,
}

/// An object that is asked for `gap` after its page's HTML has arrived.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Embedded {
    pub wanted: Wanted,
    pub gap: Span,
}

/// One request, or a page if it has embedded objects.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Visit {
    /// Model time from the start of warm-up.
    pub at: Time,
    pub client: NodeId,
    pub wanted: Wanted,
    pub embedded: Vec<Embedded>,
}

/// A workload whose inputs have all been checked. Clones share their data.
#[derive(Clone)]
pub struct Workload {
    warmup: Span,
    length: Span,
    source: Prepared,
}

#[derive(Clone)]
enum Prepared {
    Synthetic(Arc<Synthetic>),
    Trace(Arc<trace::Replay>),
}

impl Workload {
    /// Reads any trace through. The process remembers what it found, for the rest of a sweep.
    pub fn prepare(plan: &Plan) -> Result<Self, Error> {
        let missing = || plan.error_at("workload", "`workload` is missing");
        let spec = plan.workload.as_ref().ok_or_else(missing)?;
        let (length, source) = match &spec.source {
            Source::Synthetic(model) => (model.length, Prepared::Synthetic(model.clone())),
            Source::Trace(options) => {
                let replay = trace::Replay::prepare(plan, spec, options)?;
                (replay.length(), Prepared::Trace(Arc::new(replay)))
            }
        };
        Ok(Self { warmup: spec.warmup, length, source })
    }

    /// Warm-up and duration together.
    pub fn length(&self) -> Span {
        self.length
    }

    pub fn warmup(&self) -> Span {
        self.warmup
    }

    /// Warnings for the user.
    pub fn notes(&self) -> Vec<String> {
        match &self.source {
            Prepared::Synthetic(_) => Vec::new(),
            Prepared::Trace(replay) => replay.notes().to_vec(),
        }
    }

    /// The digest of the trace's files as they lie on disk, one after another.
    pub fn trace_sha256(&self) -> Option<String> {
        match &self.source {
            Prepared::Synthetic(_) => None,
            Prepared::Trace(replay) => Some(replay.sha256().to_owned()),
        }
    }

    /// The visits in order of time, all before [`Self::length`]. An error ends the stream; it means
    /// that a trace has changed or become unreadable since [`Self::prepare`].
    pub fn visits(&self, seed: Seed) -> Box<dyn Iterator<Item = Result<Visit, Error>> + Send> {
        match &self.source {
            Prepared::Synthetic(model) => Box::new(synthetic::Visits::new(model, seed).map(Ok)),
            Prepared::Trace(replay) => Box::new(replay.clone().visits(seed)),
        }
    }
}

type Random = rand_pcg::Pcg64Mcg;

fn random(seed: Seed, purpose: &str, index: usize) -> Random {
    rand::SeedableRng::seed_from_u64(seed.derive(purpose, index as u64).0)
}
