//! The part of a proxy that has missed: it queries the group, and redirects, relays or fetches.

use std::pin::pin;
use std::rc::Rc;

use futures::future::{Either, select};
use futures::{FutureExt, StreamExt};

use super::{Mode, Multicast, REDIRECTS, redirect};
use crate::peering::Inquiry;
use crate::{Fetched, Proxy, Request, Response, Task};

impl Multicast {
    pub(super) async fn fetch_as_master(&self, proxy: &Rc<Proxy>, mut request: Request) -> Fetched {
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
