//! Asking other proxies over ICP whether they have an object, and answering them.

use std::cell::{Cell, RefCell};
use std::rc::Rc;

use bytes::Bytes;
use cachebed_metrics::counter;
use cachebed_units::{NodeId, Span};
use futures::channel::mpsc;
use futures::future::{Either, Fuse, FusedFuture, select};
use futures::{FutureExt, StreamExt};
use rustc_hash::FxHashMap;

use super::icp_message::{Message, Opcode};
use crate::{Actor, Address, Context, Task, Url};

type Reply = (NodeId, Opcode);

/// What a proxy does when asked for an object that it lacks.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Misses {
    Answered,
    Silent,
}

/// One node's end of ICP.
pub(crate) struct Inquiries {
    context: Rc<Context>,
    misses: Misses,
    /// In order of id. Replies from anyone else are ignored.
    peers: Vec<NodeId>,
    open: RefCell<FxHashMap<u32, (Url, mpsc::UnboundedSender<Reply>)>>,
    last_number: Cell<u32>,
}

/// A query whose replies are still wanted.
pub(crate) struct Inquiry<'a> {
    inquiries: &'a Inquiries,
    number: u32,
    replies: mpsc::UnboundedReceiver<Reply>,
    deadline: Fuse<Task<()>>,
}

impl Inquiries {
    pub fn new(context: &Rc<Context>, mut peers: Vec<NodeId>, misses: Misses) -> Self {
        peers.sort();
        peers.dedup();
        let (open, last_number) = Default::default();
        Self { context: context.clone(), misses, peers, open, last_number }
    }

    pub fn peers(&self) -> &[NodeId] {
        &self.peers
    }

    /// Where `node` is among [`Self::peers`].
    pub fn place_of(&self, node: NodeId) -> Option<usize> {
        self.peers.binary_search(&node).ok()
    }

    /// Has `send` deliver a query to the peers. `None` if there are none, or `url` is too long for ICP.
    pub fn ask(
        &self,
        url: &Url,
        timeout: Span,
        send: impl FnOnce(&[NodeId], Bytes),
    ) -> Option<Inquiry<'_>> {
        let number = self.last_number.get().wrapping_add(1);
        self.last_number.set(number);
        let query = Message { opcode: Opcode::Query, number, url: url.as_str() };
        send(&self.peers, query.encode().filter(|_| !self.peers.is_empty())?);
        let (sender, replies) = mpsc::unbounded();
        self.open.borrow_mut().insert(number, (url.clone(), sender));
        let deadline = self.context.sleep(timeout).fuse();
        Some(Inquiry { inquiries: self, number, replies, deadline })
    }

    /// Answers a query, or hands a reply to its inquiry. Returns the place of the peer that replied.
    pub fn receive(&self, actor: &Actor, from: Address, datagram: &[u8]) -> Option<usize> {
        match (Message::decode(datagram), actor) {
            (Some(reply), _) if reply.opcode != Opcode::Query => {
                return self.note(from.node, reply);
            }
            (Some(query), Actor::Proxy(proxy)) => {
                let opcode = match Url::parse(query.url) {
                    Some(url) if proxy.has_fresh(&url) => Opcode::Hit,
                    Some(_) if self.misses == Misses::Silent => return None,
                    Some(_) => Opcode::Miss,
                    None => Opcode::Error,
                };
                self.context.send(from, Message { opcode, ..query }.encode()?);
            }
            _ => self.context.count(counter::MALFORMED_MESSAGES, 1),
        }
        None
    }

    fn note(&self, from: NodeId, reply: Message<'_>) -> Option<usize> {
        let place = self.place_of(from)?;
        if let Some((url, replies)) = self.open.borrow().get(&reply.number)
            && url.as_str() == reply.url
        {
            let _ = replies.unbounded_send((from, reply.opcode));
        }
        Some(place)
    }
}

impl Inquiry<'_> {
    /// The next reply, or `None` once the time is up and those that came have been read.
    pub async fn next(&mut self) -> Option<Reply> {
        if self.deadline.is_terminated() {
            return None;
        }
        match select(self.replies.next(), &mut self.deadline).await {
            Either::Left((reply, _)) => reply,
            Either::Right(_) => None,
        }
    }

    pub async fn next_holder(&mut self) -> Option<NodeId> {
        loop {
            if let (peer, Opcode::Hit) = self.next().await? {
                return Some(peer);
            }
        }
    }
}

impl Drop for Inquiry<'_> {
    fn drop(&mut self) {
        self.inquiries.open.borrow_mut().remove(&self.number);
    }
}
