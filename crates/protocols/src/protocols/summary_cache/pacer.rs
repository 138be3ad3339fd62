//! Sending an update so slowly that a large one does not overflow a link's queue.

use std::cell::Cell;
use std::rc::Rc;

use bytes::Bytes;
use cachebed_units::{NodeId, Span};

use super::update::LARGEST_PAYLOAD;
use crate::Context;

const PACE: Span = Span::from_millis(1);

/// How long so many bytes take at the pace of updates.
pub(in crate::protocols) fn time_to_send(bytes: usize) -> Span {
    PACE * (bytes / LARGEST_PAYLOAD) as u64
}

pub(in crate::protocols) struct Pacer {
    context: Rc<Context>,
    unfinished: Rc<Cell<u32>>,
}

impl Pacer {
    pub fn new(context: &Rc<Context>) -> Self {
        Self { context: context.clone(), unfinished: Rc::default() }
    }

    pub fn is_idle(&self) -> bool {
        self.unfinished.get() == 0
    }

    /// Begins at once, so that how many updates there are does not depend on the machine's speed.
    pub fn send(&self, audience: Rc<[NodeId]>, datagrams: Vec<Bytes>) {
        let mut datagrams = datagrams.into_iter();
        let Some(first) = datagrams.next() else { return };
        self.context.send_to_group(&audience, first);
        if datagrams.len() == 0 {
            return;
        }
        let (context, unfinished) = (self.context.clone(), self.unfinished.clone());
        unfinished.update(|count| count + 1);
        self.context.spawn(async move {
            for datagram in datagrams {
                context.sleep(PACE).await;
                context.send_to_group(&audience, datagram);
            }
            unfinished.update(|count| count - 1);
        });
    }
}
