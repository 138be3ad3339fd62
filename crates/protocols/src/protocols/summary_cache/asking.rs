//! Asking a proxy whose summary claims an object, and being asked.

use std::rc::Rc;

use cachebed_cache::Fingerprint;
use cachebed_units::{NodeId, Span};

use crate::peering::Failover;
use crate::{FetchError, Proxy, Request, Response};

pub(in crate::protocols) const FALSE_POSITIVES: &str = "summary_false_positives";
pub(in crate::protocols) const STALE_HITS: &str = "summary_stale_hits";

/// The copy that `peer` has, if it has one and begins to send it within `timeout`.
pub(in crate::protocols) async fn ask_likely_holder(
    proxy: &Rc<Proxy>,
    failover: &Failover,
    peer: NodeId,
    request: &Request,
    timeout: Span,
) -> Option<Response> {
    let fetch = async {
        let timely = proxy.context.within(timeout, proxy.fetch_if_held(peer, request)).await;
        timely.ok_or(FetchError::Timeout)?
    };
    failover.attempt(peer, fetch).await.flatten()
}

/// Only the proxy that is asked in vain can tell why, so it does the counting.
pub(in crate::protocols) fn count_if_in_vain(
    proxy: &Proxy,
    request: &Request,
    is_false_positive: impl FnOnce(Fingerprint) -> bool,
) {
    let url = &request.url;
    if request.headers.directive("only-if-cached").is_some() && !proxy.has_fresh(url) {
        let is_filters_fault =
            !proxy.holds(url) && is_false_positive(Fingerprint::of(url.as_str()));
        let cause = if is_filters_fault { FALSE_POSITIVES } else { STALE_HITS };
        proxy.context.count_for(request, cause, 1);
    }
}
