//! Going around proxies that have failed.

use std::cell::RefCell;
use std::rc::Rc;

use cachebed_units::{NodeId, Span, Time};
use rustc_hash::FxHashMap;

use super::resumable;
use crate::provenance::{self, Handling};
use crate::{Client, Context, FetchError, Fetched, Proxy, Request, Response};

/// Requests to another proxy that were refused a connection, broke or timed out.
pub(crate) const PEER_FAILURES: &str = "peer_failures";
pub(crate) const RETRY_AFTER: Span = Span::from_secs(5);

/// Remembers which proxies failed to answer HTTP, and leaves them alone for a while.
pub(crate) struct Failover {
    context: Rc<Context>,
    retry_after: Span,
    down_until: RefCell<FxHashMap<NodeId, Time>>,
}

impl Failover {
    pub fn new(context: &Rc<Context>, retry_after: Span) -> Rc<Self> {
        Rc::new(Self { context: context.clone(), retry_after, down_until: RefCell::default() })
    }

    pub fn is_up(&self, peer: NodeId) -> bool {
        self.down_until.borrow().get(&peer).is_none_or(|until| *until <= self.context.now())
    }

    /// The outcome of `fetch` from `peer`, unless it fails or `peer` is down.
    pub async fn attempt<T>(
        &self,
        peer: NodeId,
        fetch: impl Future<Output = Result<T, FetchError>>,
    ) -> Option<T> {
        if !self.is_up(peer) {
            return None;
        }
        let next_try = || self.context.now() + self.retry_after;
        // One request finds out whether a peer is back, while the others still go around it.
        self.down_until.borrow_mut().entry(peer).and_modify(|until| *until = next_try());
        let outcome = fetch.await;
        if outcome.is_ok() {
            self.down_until.borrow_mut().remove(&peer);
        } else {
            self.context.count(PEER_FAILURES, 1);
            self.down_until.borrow_mut().insert(peer, next_try());
        }
        outcome.ok()
    }

    /// Fetches through the first of `parents` that works, or else from the origin.
    pub async fn fetch_upstream(
        &self,
        proxy: &Rc<Proxy>,
        parents: impl IntoIterator<Item = NodeId>,
        request: Request,
    ) -> Fetched {
        for parent in parents {
            if let Some(response) =
                self.attempt(parent, proxy.fetch_from_proxy(parent, &request)).await
            {
                return Ok(response);
            }
        }
        proxy.fetch_from_origin(request).await
    }

    /// Asks the first of `proxies` that works, and says which that was. If none does, the client
    /// asks as it would without a protocol.
    pub async fn ask_in_turn(
        &self,
        client: &Client,
        proxies: impl IntoIterator<Item = NodeId>,
        request: Request,
    ) -> Result<(Option<NodeId>, Response), FetchError> {
        let live = proxies.into_iter().filter(|proxy| self.is_up(*proxy));
        for (earlier, proxy) in live.enumerate() {
            let fetch = client.fetch_from_proxy(proxy, request.clone());
            if let Some(mut response) = self.attempt(proxy, fetch).await {
                if earlier > 0 {
                    provenance::add(&mut response.headers, Handling::Miss);
                }
                return Ok((Some(proxy), response));
            }
        }
        Ok((client.proxy(), client.fetch_via_proxy(request).await?))
    }

    /// A proxy's answer, to be finished through another of `proxies` should its body break off.
    pub fn resumable_through(
        self: &Rc<Self>,
        client: &Rc<Client>,
        proxies: impl IntoIterator<Item = NodeId> + 'static,
        request: Request,
        (source, response): (Option<NodeId>, Response),
    ) -> Response {
        let (failover, client) = (self.clone(), client.clone());
        let proxies = proxies.into_iter().filter(move |proxy| Some(*proxy) != source);
        resumable(
            response,
            async move { Ok(failover.ask_in_turn(&client, proxies, request).await?.1) },
        )
    }
}
