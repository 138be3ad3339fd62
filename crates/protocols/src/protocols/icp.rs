//! Harvest and Squid's Internet Cache Protocol (RFC 2186 and 2187).
//!
//! On a miss a proxy queries its siblings and parents. The first HIT wins; failing that, the first
//! parent to answer MISS; failing that, the origin.

use std::cell::Cell;
use std::pin::pin;
use std::rc::Rc;

use async_trait::async_trait;
use bytes::Bytes;
use cachebed_spec::Error;
use cachebed_units::{NodeId, Span, Time};
use futures::future::{Either, pending, select};
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use super::require_positive;
use crate::peering::{Inquiries, Inquiry, Misses, Opcode, PEER_FAILURES};
use crate::{
    Actor, Address, Context, Definition, Fetched, Protocol, Proxy, Request, Response, Survey, Url,
};

const TIMEOUTS: &str = "icp_timeouts";

#[derive(Clone, Serialize, Deserialize, JsonSchema)]
#[serde(default, deny_unknown_fields)]
pub(super) struct Options {
    /// How long to wait for replies.
    timeout: Span,
    /// A peer that leaves queries unanswered this long is not waited for until it answers one. Without it, `timeout`.
    dead_after: Option<Span>,
    /// Also ping the origin, and take its echo for a HIT, as Harvest does.
    origin_echo: bool,
}

impl Default for Options {
    fn default() -> Self {
        Self { timeout: Span::from_secs(2), dead_after: None, origin_echo: false }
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
    options: Options,
    parents: Vec<NodeId>,
    inquiries: Inquiries,
    /// By peer: when the first query since its last reply was sent.
    silent_since: Vec<Cell<Option<Time>>>,
}

impl Definition for Icp {
    const NAME: &str = "icp";
    const ABOUT: &str = "Proxies query their siblings and parents on every miss (ICP v2)";
    const COUNTERS: &[&str] = &[TIMEOUTS, PEER_FAILURES];

    type Options = Options;
    type Briefing = Briefing;

    fn check(options: &Options, _: &Survey) -> Result<(), Error> {
        require_positive("timeout", options.timeout)?;
        options.dead_after.map_or(Ok(()), |span| require_positive("dead_after", span))
    }

    fn brief(options: &Options, survey: &Survey, node: NodeId) -> Briefing {
        Briefing {
            options: options.clone(),
            siblings: survey.siblings(node).to_vec(),
            parents: survey.network.parents(node).to_vec(),
        }
    }

    fn new(Briefing { options, siblings, parents }: Briefing, context: &Rc<Context>) -> Self {
        let inquiries =
            Inquiries::new(context, [&siblings[..], &parents].concat(), Misses::Answered);
        let silent_since = vec![Cell::new(None); inquiries.peers().len()];
        Self { context: context.clone(), options, parents, inquiries, silent_since }
    }
}

#[async_trait(?Send)]
impl Protocol for Icp {
    async fn proxy_miss(&self, proxy: &Rc<Proxy>, request: Request) -> Fetched {
        let is_reload = request.is_reload();
        let send = |peers: &[NodeId], query: Bytes| {
            let asked = peers.iter().filter(|peer| self.is_asked(**peer, is_reload));
            asked.for_each(|peer| self.context.send(*peer, query.clone()));
        };
        if let Some(inquiry) = self.inquiries.ask(&request.url, self.options.timeout, send)
            && let Some(response) = self.fetch_from_peers(proxy, &request, inquiry).await
        {
            return Ok(response);
        }
        proxy.fetch_from_origin(request).await
    }

    fn receive(&self, actor: &Actor, from: Address, datagram: Bytes) {
        if let Some(place) = self.inquiries.receive(actor, from, &datagram) {
            self.silent_since[place].set(None);
        }
    }
}

impl Icp {
    async fn fetch_from_peers(
        &self,
        proxy: &Rc<Proxy>,
        request: &Request,
        mut inquiry: Inquiry<'_>,
    ) -> Option<Response> {
        let is_reload = request.is_reload();
        let mut awaited = self.live_peers(is_reload);
        let mut outstanding = awaited.iter().filter(|awaited| **awaited).count();
        let (mut willing_parents, mut echo) = (Vec::new(), pin!(self.origin_echo(&request.url)));
        while outstanding > 0 {
            let (peer, opcode) = match select(pin!(inquiry.next()), &mut echo).await {
                Either::Left((Some(reply), _)) => reply,
                Either::Left((None, _)) => {
                    self.context.count_for(request, TIMEOUTS, 1);
                    break;
                }
                Either::Right(_) => return None,
            };
            outstanding -=
                usize::from(std::mem::take(&mut awaited[self.inquiries.place_of(peer)?]));
            if opcode == Opcode::Hit && !is_reload {
                match proxy.fetch_if_held(peer, request).await {
                    Ok(Some(response)) => return Some(response),
                    Ok(None) => {}
                    Err(_) => {
                        self.context.count(PEER_FAILURES, 1);
                        continue;
                    }
                }
            }
            if matches!(opcode, Opcode::Hit | Opcode::Miss) && self.parents.contains(&peer) {
                willing_parents.push(peer);
            }
        }
        for parent in willing_parents {
            match proxy.fetch_from_proxy(parent, request).await {
                Ok(response) => return Some(response),
                Err(_) => self.context.count(PEER_FAILURES, 1),
            }
        }
        None
    }

    /// Only a parent may take a reload on to the origin (RFC 2187, section 5.1.2).
    fn is_asked(&self, peer: NodeId, is_reload: bool) -> bool {
        !is_reload || self.parents.contains(&peer)
    }

    /// By peer: whether to wait for its reply to the query just sent. The dead are queried too,
    /// since a reply is how they come back to life.
    fn live_peers(&self, is_reload: bool) -> Vec<bool> {
        let (now, limit) =
            (self.context.now(), self.options.dead_after.unwrap_or(self.options.timeout));
        let is_live = |silent_since: &Cell<Option<Time>>| {
            let since = silent_since.get().unwrap_or(now);
            silent_since.set(Some(since));
            now - since < limit
        };
        let peers = self.inquiries.peers().iter().zip(&self.silent_since);
        peers.map(|(peer, since)| self.is_asked(*peer, is_reload) && is_live(since)).collect()
    }

    async fn origin_echo(&self, url: &Url) {
        match self.options.origin_echo.then(|| self.context.server_of(url)).flatten() {
            Some(origin) => self.context.ping(origin.node).await,
            None => pending().await,
        }
    }
}
