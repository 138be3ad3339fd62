//! Summary Cache, as Yang, Wang and Muntz describe it.
//!
//! Each proxy keeps a Bloom filter of every sibling's store, and on a miss asks only those whose
//! filter claims the object. It sends out its own filter when enough of its store has changed.

mod asking;
mod own;
mod pacer;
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

pub(super) use self::asking::{FALSE_POSITIVES, STALE_HITS, ask_likely_holder, count_if_in_vain};
pub(super) use self::own::{OwnSummary, Summarising};
pub(super) use self::pacer::{Pacer, time_to_send};
pub(super) use self::update::{Update, size_of_copy};
use super::require_positive;
use crate::peering::{Failover, PEER_FAILURES, RETRY_AFTER};
use crate::{
    Actor, Address, Context, Definition, Fetched, Protocol, Proxy, Request, Response, Survey, Url,
};

pub(super) const UPDATES: &str = "summary_updates";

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
    /// No update is sent before this time, which spares a large network those of nearly empty stores.
    first_update: Span,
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
            first_update: Span::ZERO,
            timeout: Span::from_secs(2),
            retry_after: RETRY_AFTER,
        }
    }
}

impl Options {
    fn summarising(&self) -> Summarising {
        let Self { threshold, bits_per_object, filter_size, hashes, .. } = *self;
        Summarising { threshold, bits_per_object, filter_size, hashes }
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
    pacer: Pacer,
}

impl Definition for SummaryCache {
    const NAME: &str = "summary-cache";
    const ABOUT: &str = "Proxies swap Bloom filters of their stores, and ask only likely holders";
    const COUNTERS: &[&str] = &[UPDATES, FALSE_POSITIVES, STALE_HITS, PEER_FAILURES];

    type Options = Options;
    type Briefing = Briefing;

    fn check(options: &Options, _: &Survey) -> Result<(), Error> {
        options.summarising().check()?;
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
            own: RefCell::new(OwnSummary::new(briefing.options.summarising())),
            summaries: RefCell::new(vec![None; briefing.siblings.len()]),
            place_of: briefing.siblings.iter().copied().zip(0..).collect(),
            summaries_size: Cell::new(0),
            pacer: Pacer::new(context),
            briefing,
        }
    }
}

#[async_trait(?Send)]
impl Protocol for SummaryCache {
    async fn proxy_answer(&self, proxy: &Rc<Proxy>, request: Request, _: NodeId) -> Response {
        count_if_in_vain(proxy, &request, |key| self.own.borrow().is_false_positive(key));
        proxy.serve(request).await
    }

    async fn proxy_miss(&self, proxy: &Rc<Proxy>, request: Request) -> Fetched {
        for sibling in self.likely_holders(Fingerprint::of(request.url.as_str())) {
            let timeout = self.briefing.options.timeout;
            let answer = ask_likely_holder(proxy, &self.failover, sibling, &request, timeout);
            if let Some(response) = answer.await {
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
        let has_begun = self.context.now().elapsed() >= self.briefing.options.first_update;
        if has_begun && own.is_due() && self.pacer.is_idle() {
            self.context.count(UPDATES, 1);
            self.pacer.send(self.briefing.audience.clone(), own.publish());
        }
    }

    fn receive(&self, _: &Actor, from: Address, datagram: Bytes) {
        let Some(update) = Update::decode(&datagram) else {
            return self.context.count(counter::MALFORMED_MESSAGES, 1);
        };
        let Some(place) = self.place_of.get(&from.node) else { return };
        let summary = &mut self.summaries.borrow_mut()[*place];
        let others = self.summaries_size.get() - size_of_copy(summary);
        update.apply(summary);
        self.summaries_size.set(others + size_of_copy(summary));
        self.context.report_directory(ByteSize(self.summaries_size.get()));
    }
}

impl SummaryCache {
    /// Found one at a time, since the first that is asked mostly ends the search.
    fn likely_holders(&self, key: Fingerprint) -> impl Iterator<Item = NodeId> {
        let claims = move |summary: &Option<BloomFilter>| {
            summary.as_ref().is_some_and(|filter| filter.contains(key))
        };
        let mut consulted = 0;
        std::iter::from_fn(move || {
            consulted += self.summaries.borrow()[consulted..].iter().position(claims)? + 1;
            Some(self.briefing.siblings[consulted - 1])
        })
    }
}
