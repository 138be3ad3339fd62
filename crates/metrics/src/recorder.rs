//! What a node measures.

use std::borrow::Cow;

use cachebed_units::{ByteSize, Span};

/// Who had the body.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Served {
    /// The first cache asked.
    Local,
    /// Any other cache.
    Peer,
    Origin,
}

/// Why a request gave no right answer.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Failure {
    Timeout,
    /// A server refused the connection, or answered 503.
    Refused,
    /// A connection broke.
    Broken,
    WrongBody,
    /// Any other status than 200.
    BadStatus,
    /// The client already had as many requests in flight as it may, or the machine ran out.
    Overload,
    /// The client itself was killed or paused.
    ClientDown,
}

impl Failure {
    pub const ALL: [Self; 7] = [
        Self::Timeout,
        Self::Refused,
        Self::Broken,
        Self::WrongBody,
        Self::BadStatus,
        Self::Overload,
        Self::ClientDown,
    ];

    pub fn name(self) -> &'static str {
        match self {
            Self::Timeout => "timeout",
            Self::Refused => "refused",
            Self::Broken => "broken",
            Self::WrongBody => "wrong_body",
            Self::BadStatus => "bad_status",
            Self::Overload => "overload",
            Self::ClientDown => "client_down",
        }
    }
}

/// A kind of duration that is kept as a histogram.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Series {
    Local,
    Peer,
    Origin,
    Page,
    Lag,
}

impl Series {
    pub const ALL: [Self; 5] = [Self::Local, Self::Peer, Self::Origin, Self::Page, Self::Lag];
    /// Together these hold every answered request.
    pub const REQUESTS: [Self; 3] = [Self::Local, Self::Peer, Self::Origin];

    pub fn name(self) -> &'static str {
        match self {
            Self::Local => "local",
            Self::Peer => "peer",
            Self::Origin => "origin",
            Self::Page => "page",
            Self::Lag => "lag",
        }
    }
}

/// Durations are in model time.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Measurement {
    Answered {
        served: Served,
        latency: Span,
        size: ByteSize,
    },
    Failed(Failure),
    /// From a page's scheduled start to the last byte of its last part.
    PageLoaded(Span),
    /// How late a request started.
    Lag(Span),
    /// Adds to a counter.
    Count(&'static str, u64),
    /// The present size of something, of which the peak is kept.
    Level(&'static str, u64),
}

/// What one node measured in one stretch of time.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Interval {
    /// By [`Series`]: durations in microseconds, each with how often it occurred.
    pub samples: [Vec<(u64, u64)>; Series::ALL.len()],
    /// By [`Failure`].
    pub failures: [u64; Failure::ALL.len()],
    pub bytes_from_caches: u64,
    pub bytes_from_origins: u64,
    pub counts: Vec<(Cow<'static, str>, u64)>,
    pub levels: Vec<(Cow<'static, str>, u64)>,
}

/// Gathers measurements until they are taken.
#[derive(Debug, Default)]
pub struct Recorder(Option<Interval>);

impl Recorder {
    pub fn is_empty(&self) -> bool {
        self.0.is_none()
    }

    pub fn take(&mut self) -> Option<Interval> {
        self.0.take()
    }

    pub fn record(&mut self, measurement: Measurement) {
        let interval = self.0.get_or_insert_default();
        let mut sample = |series: Series, span: Span| {
            interval.samples[series as usize].push((span.as_micros(), 1))
        };
        match measurement {
            Measurement::Answered { served, latency, size } => {
                let (series, bytes) = match served {
                    Served::Local => (Series::Local, &mut interval.bytes_from_caches),
                    Served::Peer => (Series::Peer, &mut interval.bytes_from_caches),
                    Served::Origin => (Series::Origin, &mut interval.bytes_from_origins),
                };
                *bytes += size.0;
                sample(series, latency);
            }
            Measurement::Failed(failure) => interval.failures[failure as usize] += 1,
            Measurement::PageLoaded(span) => sample(Series::Page, span),
            Measurement::Lag(span) => sample(Series::Lag, span),
            Measurement::Count(name, amount) => {
                combine(&mut interval.counts, name, amount, u64::saturating_add)
            }
            Measurement::Level(name, level) => combine(&mut interval.levels, name, level, u64::max),
        }
    }
}

/// A node has so few names that a search beats a hash.
fn combine(
    named: &mut Vec<(Cow<'static, str>, u64)>,
    name: &'static str,
    value: u64,
    merge: fn(u64, u64) -> u64,
) {
    match named.iter_mut().find(|(known, _)| known == name) {
        Some((_, total)) => *total = merge(*total, value),
        None => named.push((name.into(), value)),
    }
}
