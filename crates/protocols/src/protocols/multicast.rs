//! Malpani, Lorch and Berger, "Making World Wide Web Caching Servers Cooperate" (1995).
//!
//! A client sends each page to a random proxy, its master. A master that misses multicasts a
//! query, and redirects the client to the first proxy to answer; silence sends it to the origin.

mod client;
mod master;
pub(super) mod redirect;

use std::cell::RefCell;
use std::rc::Rc;

use async_trait::async_trait;
use bytes::Bytes;
use cachebed_cache::{Eviction, Store};
use cachebed_spec::Error;
use cachebed_units::{ByteSize, NodeId, Span};
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use super::require_positive;
use crate::peering::{Failover, Inquiries, Inquiry, Misses, PEER_FAILURES, RETRY_AFTER};
use crate::{
    Actor, Address, Client, Context, Definition, Fetched, Protocol, Proxy, Request, Survey, Url,
};

const QUERIES: &str = "multicast_queries";
const TIMEOUTS: &str = "multicast_timeouts";
const REDIRECTS: &str = "multicast_redirects";
/// For the URLs of the last pages that a client loaded.
const PAGE_MEMORY: ByteSize = ByteSize::kib(512);

#[derive(Clone, Serialize, Deserialize, JsonSchema)]
#[serde(default, deny_unknown_fields)]
pub(super) struct Options {
    /// How long to wait for a proxy that has the object.
    timeout: Span,
    /// The master redirects the client to that proxy, or relays the object from it; or the client itself sends the query.
    mode: Mode,
    /// The master asks the origin while it waits, not afterwards.
    parallel_origin: bool,
    /// How long a proxy that failed is left out.
    retry_after: Span,
}

#[derive(Clone, Copy, PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "kebab-case")]
enum Mode {
    Redirect,
    Relay,
    ClientQuery,
}

impl Default for Options {
    fn default() -> Self {
        Self {
            timeout: Span::from_millis(40),
            mode: Mode::Redirect,
            parallel_origin: false,
            retry_after: RETRY_AFTER,
        }
    }
}

#[derive(Serialize, Deserialize)]
pub(super) struct Briefing {
    options: Options,
    /// A proxy's siblings, or the proxies that a client chooses from.
    peers: Vec<NodeId>,
    parents: Rc<[NodeId]>,
}

pub(super) struct Multicast {
    context: Rc<Context>,
    options: Options,
    parents: Rc<[NodeId]>,
    inquiries: Inquiries,
    failover: Rc<Failover>,
    proxy_of_page: RefCell<Store<Url, NodeId>>,
}

impl Definition for Multicast {
    const NAME: &str = "multicast";
    const ABOUT: &str = "A random proxy multicasts a query, and redirects the client to a holder";
    const COUNTERS: &[&str] = &[QUERIES, TIMEOUTS, REDIRECTS, PEER_FAILURES];

    type Options = Options;
    type Briefing = Briefing;

    fn check(options: &Options, _: &Survey) -> Result<(), Error> {
        if options.parallel_origin && options.mode == Mode::ClientQuery {
            return Err(Error::new(
                "`parallel_origin` needs a master that waits, and `mode: client-query` has none",
            ));
        }
        require_positive("timeout", options.timeout)?;
        require_positive("retry_after", options.retry_after)
    }

    fn brief(options: &Options, survey: &Survey, node: NodeId) -> Briefing {
        let mut peers = survey.group(node);
        peers.retain(|peer| *peer != node);
        let parents = survey.nearest_first(node, survey.network.parents(node)).into();
        Briefing { options: options.clone(), peers, parents }
    }

    fn new(Briefing { options, peers, parents }: Briefing, context: &Rc<Context>) -> Self {
        Self {
            context: context.clone(),
            parents,
            inquiries: Inquiries::new(context, peers, Misses::Silent),
            failover: Failover::new(context, options.retry_after),
            proxy_of_page: RefCell::new(Store::new(PAGE_MEMORY, Eviction::Lru)),
            options,
        }
    }
}

#[async_trait(?Send)]
impl Protocol for Multicast {
    async fn client_fetch(&self, client: &Rc<Client>, request: Request) -> Fetched {
        self.fetch_as_client(client, request).await
    }

    async fn proxy_miss(&self, proxy: &Rc<Proxy>, request: Request) -> Fetched {
        self.fetch_as_master(proxy, request).await
    }

    fn receive(&self, actor: &Actor, from: Address, datagram: Bytes) {
        self.inquiries.receive(actor, from, &datagram);
    }
}

impl Multicast {
    fn ask(&self, request: &Request) -> Option<Inquiry<'_>> {
        self.inquiries.ask(&request.url, self.options.timeout, |peers, query| {
            self.context.count_for(request, QUERIES, 1);
            self.context.send_to_group(peers, query);
        })
    }

    async fn next_holder(&self, request: &Request, inquiry: &mut Inquiry<'_>) -> Option<NodeId> {
        let holder = inquiry.next_holder().await;
        if holder.is_none() {
            self.context.count_for(request, TIMEOUTS, 1);
        }
        holder
    }
}
