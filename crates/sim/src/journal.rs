//! What happened, for tests to read.

use std::cell::RefCell;

use bytes::Bytes;
use cachebed_metrics::Measurement;
use cachebed_protocols::{Request, Url};
use cachebed_units::{NodeId, Time};
use http::StatusCode;

/// One thing that happened.
#[derive(Clone, Debug)]
pub struct Entry {
    pub at: Time,
    pub from: NodeId,
    /// For a measurement, the same as `from`.
    pub to: NodeId,
    pub what: What,
}

#[derive(Clone, Debug)]
#[non_exhaustive]
pub enum What {
    /// `from` sent a datagram, which may yet be lost. A multicast gives an entry for each receiver.
    Datagram { bytes: Bytes, multicast: bool },
    /// A datagram was handed to the protocol at `to`.
    Delivered { bytes: Bytes },
    /// `from` sent an echo request.
    Ping,
    /// `from` sent an echo reply.
    Pong,
    /// `from` began a fetch.
    Request(Request),
    /// The server `from` began its answer.
    Response { url: Url, status: StatusCode, headers: cachebed_protocols::Headers },
    /// `from` dropped a fetch, or its body, before the end.
    Cancelled { url: Url },
    /// `from` recorded this, after warm-up. Requests that die with their client leave no entry.
    Measured(Measurement),
}

pub(crate) type Filter = Box<dyn FnMut(&Entry) -> bool>;

#[derive(Default)]
pub(crate) struct Journal {
    /// `None` while none is kept.
    pub entries: RefCell<Option<Vec<Entry>>>,
    pub filter: RefCell<Option<Filter>>,
}

impl Journal {
    pub fn is_watching(&self) -> bool {
        self.entries.borrow().is_some() || self.filter.borrow().is_some()
    }

    pub fn note(&self, entry: impl FnOnce() -> Entry) {
        if let Some(entries) = &mut *self.entries.borrow_mut() {
            entries.push(entry());
        }
    }

    /// Notes a message, and says whether the filter lets it go.
    pub fn admits(&self, entry: impl FnOnce() -> Entry) -> bool {
        if !self.is_watching() {
            return true;
        }
        let entry = entry();
        let is_dropped = self.filter.borrow_mut().as_mut().is_some_and(|drops| drops(&entry));
        self.note(|| entry);
        !is_dropped
    }
}
