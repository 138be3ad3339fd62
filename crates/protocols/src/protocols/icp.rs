//! Harvest and Squid's Internet Cache Protocol (RFC 2186 and 2187).
//!
//! On a miss a proxy queries its siblings and parents. The first HIT wins; failing that, the first
//! parent to answer MISS; failing that, the origin.

mod message;

use std::cell::{Cell, RefCell};
use std::rc::Rc;

use async_trait::async_trait;
use bytes::Bytes;
use cachebed_metrics::counter;
use cachebed_spec::Error;
use cachebed_units::{NodeId, Span, Time};
use futures::channel::oneshot;
use rustc_hash::FxHashMap;
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use self::message::{Message, Opcode};
use crate::{Actor, Address, Context, Definition, Fetched, Protocol, Proxy, Request, Survey, Url};

const TIMEOUTS: &str = "icp_timeouts";

#[derive(Clone, Serialize, Deserialize, JsonSchema)]
#[serde(default, deny_unknown_fields)]
pub(super) struct Options {
    /// How long to wait for replies. A peer that stays silent this long is not waited for again until it answers.
    timeout: Span,
}

impl Default for Options {
    fn default() -> Self {
        Self { timeout: Span::from_secs(2) }
    }
}

#[derive(Serialize, Deserialize)]
pub(super) struct Briefing {
    options: Options,
    siblings: Vec<NodeId>,
    parents: Vec<NodeId>,
}

pub(super) struct Icp {
    context: Rc<Context>,
    timeout: Span,
    /// In order of id.
    peers: Vec<Peer>,
    queries: RefCell<FxHashMap<u32, Query>>,
    last_number: Cell<u32>,
}

struct Peer {
    id: NodeId,
    is_parent: bool,
    is_dead: Cell<bool>,
    last_heard: Cell<Option<Time>>,
}

struct Query {
    url: Url,
    /// By peer: whether its reply is still being waited for.
    awaited: Vec<bool>,
    awaited_count: usize,
    fastest_parent: Option<NodeId>,
    /// Is given the peer that has the object, if any.
    done: Option<oneshot::Sender<Option<NodeId>>>,
}

impl Definition for Icp {
    const NAME: &str = "icp";
    const ABOUT: &str = "Proxies query their siblings and parents on every miss (ICP v2)";
    const COUNTERS: &[&str] = &[TIMEOUTS];

    type Options = Options;
    type Briefing = Briefing;

    fn check(options: &Options, _: &Survey) -> Result<(), Error> {
        if options.timeout.is_zero() {
            Err(Error::new("`timeout` must be above zero"))
        } else {
            Ok(())
        }
    }

    fn brief(options: &Options, survey: &Survey, node: NodeId) -> Briefing {
        let network = &survey.network;
        let mut siblings =
            if network.node(node).is_proxy() { network.siblings(node) } else { Vec::new() };
        siblings.retain(|sibling| survey.routes.next(node, *sibling).is_some());
        Briefing { options: options.clone(), siblings, parents: network.parents(node).to_vec() }
    }

    fn new(Briefing { options, siblings, parents }: Briefing, context: &Rc<Context>) -> Self {
        let peer = |id: &NodeId| Peer {
            id: *id,
            is_parent: parents.contains(id),
            is_dead: false.into(),
            last_heard: None.into(),
        };
        let mut peers: Vec<Peer> = siblings.iter().chain(&parents).map(peer).collect();
        peers.sort_by_key(|peer| peer.id);
        peers.dedup_by_key(|peer| peer.id);
        Self {
            context: context.clone(),
            timeout: options.timeout,
            peers,
            queries: RefCell::default(),
            last_number: 0.into(),
        }
    }
}

#[async_trait(?Send)]
impl Protocol for Icp {
    async fn proxy_miss(&self, proxy: &Rc<Proxy>, request: Request) -> Fetched {
        let (holder, parent) = self.ask_peers(&request.url).await;
        if let Some(holder) = holder {
            // The holder must not fetch for us: that is what keeps siblings from looping.
            match proxy.fetch_from_proxy(holder, request.clone().only_if_cached()).await {
                Ok(response) if response.has_object() => return Ok(response),
                _ => self.context.count_for(&request, counter::FALSE_HITS, 1),
            }
        }
        if let Some(parent) = parent
            && let Ok(response) = proxy.fetch_from_proxy(parent, request.clone()).await
        {
            return Ok(response);
        }
        proxy.fetch_from_origin(request).await
    }

    fn receive(&self, actor: &Actor, from: Address, datagram: Bytes) {
        match (Message::decode(&datagram), actor) {
            (Some(query @ Message { opcode: Opcode::Query, .. }), Actor::Proxy(proxy)) => {
                let opcode = match Url::parse(query.url) {
                    Some(url) if proxy.has_fresh(&url) => Opcode::Hit,
                    Some(_) => Opcode::Miss,
                    None => Opcode::Error,
                };
                if let Some(reply) = (Message { opcode, ..query }).encode() {
                    self.context.send(from, reply);
                }
            }
            (Some(reply), Actor::Proxy(_)) => self.note_reply(from.node, &reply),
            _ => self.context.count(counter::MALFORMED_MESSAGES, 1),
        }
    }
}

impl Icp {
    /// The first peer to have `url`, and the first parent willing to fetch it.
    async fn ask_peers(&self, url: &Url) -> (Option<NodeId>, Option<NodeId>) {
        let number = self.last_number.get().wrapping_add(1);
        self.last_number.set(number);
        let Some(datagram) = Message { opcode: Opcode::Query, number, url: url.as_str() }.encode()
        else {
            return (None, None);
        };
        // Dead peers are asked too: a reply is how they come back to life.
        self.peers.iter().for_each(|peer| self.context.send(peer.id, datagram.clone()));
        let awaited: Vec<bool> = self.peers.iter().map(|peer| !peer.is_dead.get()).collect();
        let awaited_count = awaited.iter().filter(|awaited| **awaited).count();
        if awaited_count == 0 {
            return (None, None);
        }
        let (asked, (done, decided)) = (self.context.now(), oneshot::channel());
        let query = Query {
            url: url.clone(),
            awaited,
            awaited_count,
            fastest_parent: None,
            done: Some(done),
        };
        self.queries.borrow_mut().insert(number, query);
        let holder = self.context.within(self.timeout, decided).await;
        if holder.is_none() {
            self.context.count(TIMEOUTS, 1);
            let silent = self
                .peers
                .iter()
                .filter(|peer| peer.last_heard.get().is_none_or(|heard| heard < asked));
            silent.for_each(|peer| peer.is_dead.set(true));
        }
        let parent =
            self.queries.borrow_mut().remove(&number).and_then(|query| query.fastest_parent);
        (holder.and_then(Result::ok).flatten(), parent)
    }

    fn note_reply(&self, from: NodeId, reply: &Message<'_>) {
        let Ok(place) = self.peers.binary_search_by_key(&from, |peer| peer.id) else { return };
        let peer = &self.peers[place];
        peer.is_dead.set(false);
        peer.last_heard.set(Some(self.context.now()));
        let mut queries = self.queries.borrow_mut();
        let Some(query) =
            queries.get_mut(&reply.number).filter(|query| query.url.as_str() == reply.url)
        else {
            return;
        };
        query.awaited_count -= usize::from(std::mem::take(&mut query.awaited[place]));
        if peer.is_parent && reply.opcode == Opcode::Miss {
            query.fastest_parent.get_or_insert(from);
        }
        let holder = (reply.opcode == Opcode::Hit).then_some(from);
        if let Some(done) = query.done.take_if(|_| holder.is_some() || query.awaited_count == 0) {
            let _ = done.send(holder);
        }
    }
}
