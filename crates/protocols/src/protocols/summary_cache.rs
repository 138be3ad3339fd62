//! Summary Cache, as Yang, Wang and Muntz describe it.
//!
//! Each proxy keeps a Bloom filter of every sibling's store, and on a miss asks only those whose
//! filter claims the object. It sends out its own filter when enough of its store has changed.

mod own;
mod update;

use std::cell::{Cell, RefCell};
use std::rc::Rc;

use async_trait::async_trait;
use bytes::Bytes;
use cachebed_cache::{BloomFilter, Fingerprint};
use cachebed_metrics::counter;
use cachebed_spec::{Error, Node};
use cachebed_units::{ByteSize, NodeId, Share, Span};
use rustc_hash::FxHashMap;
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use self::own::OwnSummary;
use self::update::{LARGEST_FILTER, MOST_HASHES, Update};
use super::{require_positive, require_within};
use crate::peering::{Failover, PEER_FAILURES, RETRY_AFTER};
use crate::{
    Actor, Address, Context, Definition, FetchError, Fetched, Protocol, Proxy, Request, Response,
    Survey, Url,
};

const UPDATES: &str = "summary_updates";
const FALSE_POSITIVES: &str = "summary_false_positives";
const STALE_HITS: &str = "summary_stale_hits";
/// Between the datagrams of one update, so that a large one does not overflow a link's queue.
const PACE: Span = Span::from_millis(1);

#[derive(Clone, Serialize, Deserialize, JsonSchema)]
#[serde(default, deny_unknown_fields)]
pub(super) struct Options {
    /// The share of a store's objects that must change before its summary is sent again.
    threshold: Share,
    /// The least that a filter gives each object. It grows and shrinks with the store.
    bits_per_object: u8,
    /// A fixed size for every filter, in place of `bits_per_object`.
    filter_size: Option<ByteSize>,
    /// Bits set for each object.
    hashes: u8,
    /// How long a sibling may take to begin its answer.
    timeout: Span,
    /// How long a proxy that failed is left out.
    retry_after: Span,
}

impl Default for Options {
    fn default() -> Self {
        Self {
            threshold: Share::percent(10.0),
            bits_per_object: 8,
            filter_size: None,
            hashes: 5,
            timeout: Span::from_secs(2),
            retry_after: RETRY_AFTER,
        }
    }
}

#[derive(Serialize, Deserialize)]
pub(super) struct Briefing {
    options: Options,
    /// Nearest first, as are the parents.
    siblings: Vec<NodeId>,
    parents: Vec<NodeId>,
    /// Those who count this proxy among their siblings.
    audience: Rc<[NodeId]>,
}

pub(super) struct SummaryCache {
    context: Rc<Context>,
    briefing: Briefing,
    failover: Rc<Failover>,
    own: RefCell<OwnSummary>,
    /// By place among the siblings.
    summaries: RefCell<Vec<Option<BloomFilter>>>,
    place_of: FxHashMap<NodeId, usize>,
    summaries_size: Cell<u64>,
    is_sending: Rc<Cell<bool>>,
}

impl Definition for SummaryCache {
    const NAME: &str = "summary-cache";
    const ABOUT: &str = "Proxies swap Bloom filters of their stores, and ask only likely holders";
    const COUNTERS: &[&str] = &[UPDATES, FALSE_POSITIVES, STALE_HITS, PEER_FAILURES];

    type Options = Options;
    type Briefing = Briefing;

    fn check(options: &Options, _: &Survey) -> Result<(), Error> {
        require_within("bits_per_object", options.bits_per_object, 1..=64)?;
        require_within("hashes", options.hashes, 1..=MOST_HASHES)?;
        if let Some(size) = options.filter_size {
            require_within("filter_size", size, ByteSize(1)..=LARGEST_FILTER)?;
        }
        require_positive("timeout", options.timeout)?;
        require_positive("retry_after", options.retry_after)
    }

    fn brief(options: &Options, survey: &Survey, node: NodeId) -> Briefing {
        // A stand-in could make nothing of an update.
        let mut audience = survey.network.select(Node::is_built_in);
        audience.retain(|other| survey.siblings(*other).binary_search(&node).is_ok());
        Briefing {
            options: options.clone(),
            siblings: survey.nearest_first(node, survey.siblings(node)),
            parents: survey.nearest_first(node, survey.network.parents(node)),
            audience: audience.into(),
        }
    }

    fn new(briefing: Briefing, context: &Rc<Context>) -> Self {
        Self {
            context: context.clone(),
            failover: Failover::new(context, briefing.options.retry_after),
            own: RefCell::new(OwnSummary::new(briefing.options.clone())),
            summaries: RefCell::new(vec![None; briefing.siblings.len()]),
            place_of: briefing.siblings.iter().copied().zip(0..).collect(),
            summaries_size: Cell::new(0),
            is_sending: Rc::default(),
            briefing,
        }
    }
}

#[async_trait(?Send)]
impl Protocol for SummaryCache {
    /// Only the proxy that is asked in vain can tell why, so it does the counting.
    async fn proxy_answer(&self, proxy: &Rc<Proxy>, request: Request, _: NodeId) -> Response {
        let url = &request.url;
        if request.headers.directive("only-if-cached").is_some() && !proxy.has_fresh(url) {
            let is_filters_fault = !proxy.holds(url)
                && self.own.borrow().is_false_positive(Fingerprint::of(url.as_str()));
            let cause = if is_filters_fault { FALSE_POSITIVES } else { STALE_HITS };
            self.context.count_for(&request, cause, 1);
        }
        proxy.serve(request).await
    }

    async fn proxy_miss(&self, proxy: &Rc<Proxy>, request: Request) -> Fetched {
        for sibling in self.likely_holders(&request.url) {
            let fetch = async {
                let fetch = proxy.fetch_if_held(sibling, &request);
                let timely = self.context.within(self.briefing.options.timeout, fetch).await;
                timely.ok_or(FetchError::Timeout)?
            };
            if let Some(response) = self.failover.attempt(sibling, fetch).await.flatten() {
                return Ok(response);
            }
        }
        self.failover.fetch_upstream(proxy, self.briefing.parents.iter().copied(), request).await
    }

    fn holding_changed(&self, url: &Url, held: bool) {
        let (mut own, key) = (self.own.borrow_mut(), Fingerprint::of(url.as_str()));
        if !held {
            // The object that takes its place follows at once.
            return own.remove(key);
        }
        own.add(key);
        if own.is_due() && !self.is_sending.get() {
            self.send_update(own.publish());
        }
    }

    fn receive(&self, _: &Actor, from: Address, datagram: Bytes) {
        let Some(update) = Update::decode(&datagram) else {
            return self.context.count(counter::MALFORMED_MESSAGES, 1);
        };
        let Some(place) = self.place_of.get(&from.node) else { return };
        let summary = &mut self.summaries.borrow_mut()[*place];
        let size = |summary: &Option<BloomFilter>| {
            summary.as_ref().map_or(0, |filter| filter.bytes().len() as u64)
        };
        let others = self.summaries_size.get() - size(summary);
        update.apply(summary);
        self.summaries_size.set(others + size(summary));
        self.context.report_directory(ByteSize(self.summaries_size.get()));
    }
}

impl SummaryCache {
    /// Begins at once, so that how many updates there are does not depend on the machine's speed.
    fn send_update(&self, datagrams: Vec<Bytes>) {
        self.context.count(UPDATES, 1);
        let (context, audience) = (self.context.clone(), self.briefing.audience.clone());
        let (mut datagrams, is_sending) = (datagrams.into_iter(), self.is_sending.clone());
        let Some(first) = datagrams.next() else { return };
        context.send_to_group(&audience, first);
        is_sending.set(datagrams.len() > 0);
        self.context.spawn(async move {
            while let Some(datagram) = datagrams.next() {
                context.sleep(PACE).await;
                context.send_to_group(&audience, datagram);
                is_sending.set(datagrams.len() > 0);
            }
        });
    }

    fn likely_holders(&self, url: &Url) -> Vec<NodeId> {
        let (key, summaries) = (Fingerprint::of(url.as_str()), self.summaries.borrow());
        let claims = |summary: &Option<BloomFilter>| {
            summary.as_ref().is_some_and(|filter| filter.contains(key))
        };
        let siblings = self.briefing.siblings.iter().zip(summaries.iter());
        siblings.filter(|(_, summary)| claims(summary)).map(|(sibling, _)| *sibling).collect()
    }
}
