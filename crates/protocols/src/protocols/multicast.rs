//! Malpani, Lorch and Berger, "Making World Wide Web Caching Servers Cooperate" (1995).
//!
//! A client sends each page to a random proxy, its master. A master that misses multicasts a
//! query, and redirects the client to the first proxy to answer; silence sends it to the origin.

pub(super) mod redirect;

use std::cell::RefCell;
use std::pin::pin;
use std::rc::Rc;

use async_trait::async_trait;
use bytes::Bytes;
use cachebed_cache::{Eviction, Store};
use cachebed_metrics::{Served, counter};
use cachebed_spec::Error;
use cachebed_units::{ByteSize, NodeId, Span};
use futures::future::{Either, select};
use futures::{FutureExt, StreamExt};
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use super::require_positive;
use crate::peering::{Failover, Inquiries, Inquiry, Misses, PEER_FAILURES, RETRY_AFTER};
use crate::provenance::{self, Handling};
use crate::{
    Actor, Address, Client, Context, Definition, Fetched, Protocol, Proxy, Request, Response,
    Survey, Task, Url,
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
        let page = request.part_of();
        let mut expected = match &page {
            Some(page) => self.proxy_of_page.borrow_mut().get(page).copied(),
            None => self.query_as_client(&request).await,
        };
        let mut first = request.clone();
        if page.is_none() && self.options.mode == Mode::Redirect {
            redirect::invite(&mut first);
        }
        let masters = self.masters();
        let others = masters.iter().copied().filter(|master| Some(*master) != expected);
        let (mut proxy, mut response) =
            self.failover.ask_in_turn(client, expected.into_iter().chain(others), first).await?;
        let redirected = redirect::target(&response);
        if let Some(holder) = redirected {
            let proxies = [holder].into_iter().chain(proxy).chain(masters.iter().copied());
            (proxy, response) = self.failover.ask_in_turn(client, proxies, request.clone()).await?;
            expected = redirected;
        }
        let was_said_to_hold = page.is_none() && expected.is_some() && expected == proxy;
        if was_said_to_hold && provenance::served(&response.headers) != Served::Local {
            self.context.count_for(&request, counter::FALSE_HITS, 1);
        }
        if redirected.is_some() {
            // The master was the first cache asked.
            provenance::add(&mut response.headers, Handling::Miss);
        }
        if let Some(proxy) = proxy.filter(|_| request.is_page()) {
            let size = ByteSize(request.url.as_str().len() as u64);
            self.proxy_of_page.borrow_mut().insert(request.url.clone(), proxy, size, |_, _| {});
        }
        Ok(self.failover.resumable_through(client, masters, request, (proxy, response)))
    }

    async fn proxy_miss(&self, proxy: &Rc<Proxy>, mut request: Request) -> Fetched {
        let may_redirect = redirect::take_invitation(&mut request);
        let upstream = self.fetch_upstream(proxy, request.clone());
        let asks = self.options.mode != Mode::ClientQuery;
        let Some(inquiry) = asks.then(|| self.ask(&request)).flatten() else {
            return upstream.await;
        };
        let from_peers = pin!(self.answer_from_peers(proxy, &request, inquiry, may_redirect));
        if !self.options.parallel_origin {
            return match from_peers.await {
                Some(response) => Ok(response),
                None => upstream.await,
            };
        }
        match select(upstream, from_peers).await {
            Either::Left((Ok(response), _)) if response.has_object() => Ok(response),
            Either::Left((failed, from_peers)) => from_peers.await.map_or(failed, Ok),
            Either::Right((None, upstream)) => upstream.await,
            Either::Right((Some(response), upstream)) => {
                self.context.spawn(discard(upstream));
                Ok(response)
            }
        }
    }

    fn receive(&self, actor: &Actor, from: Address, datagram: Bytes) {
        self.inquiries.receive(actor, from, &datagram);
    }
}

impl Multicast {
    /// The proxies that are up, beginning with a random one.
    fn masters(&self) -> Vec<NodeId> {
        let mut masters = self.inquiries.peers().to_vec();
        masters.retain(|master| self.failover.is_up(*master));
        let first = self.context.env.random() % masters.len().max(1) as u64;
        masters.rotate_left(first as usize);
        masters
    }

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

    async fn query_as_client(&self, request: &Request) -> Option<NodeId> {
        if self.options.mode != Mode::ClientQuery || request.url.is_dynamic() {
            return None;
        }
        self.next_holder(request, &mut self.ask(request)?).await
    }

    async fn answer_from_peers(
        &self,
        proxy: &Rc<Proxy>,
        request: &Request,
        mut inquiry: Inquiry<'_>,
        may_redirect: bool,
    ) -> Option<Response> {
        loop {
            let holder = self.next_holder(request, &mut inquiry).await?;
            if may_redirect {
                let response = redirect::to(holder);
                self.context.count_for(request, REDIRECTS, 1);
                self.context.count_referral(request, &response);
                return Some(response);
            }
            let relayed = self.failover.attempt(holder, proxy.fetch_if_held(holder, request));
            if let Some(response) = relayed.await.flatten() {
                return Some(response);
            }
        }
    }

    /// Begins only when awaited, and may outlive the request.
    fn fetch_upstream(&self, proxy: &Rc<Proxy>, request: Request) -> Task<Fetched> {
        let (failover, proxy, parents) =
            (self.failover.clone(), proxy.clone(), self.parents.clone());
        async move { failover.fetch_upstream(&proxy, parents.iter().copied(), request).await }
            .boxed_local()
    }
}

/// Lets a fetch that is no longer needed run to its end, which keeps its connection usable.
async fn discard(fetch: Task<Fetched>) {
    if let Ok(response) = fetch.await {
        response.body.count().await;
    }
}
