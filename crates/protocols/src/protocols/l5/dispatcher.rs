//! The switch's side: it keeps the table, and sends each request on.

use std::cell::RefCell;
use std::rc::Rc;

use cachebed_cache::Fingerprint;
use cachebed_metrics::{Served, counter};
use cachebed_units::{NodeId, Span};

use super::choice::{Candidate, Chooser, Rule};
use super::message::Message;
use super::table::{Filed, Table};
use super::{Briefing, every};
use crate::peering::{Failover, resumable};
use crate::provenance::{self, Handling};
use crate::{Address, Context, Fetched, Request, Url};

pub(super) const UNCACHEABLE: &str = "l5_uncacheable";
/// Requests sent to another cache than the local one.
pub(super) const REMOTE: &str = "l5_remote";
/// Cacheable requests sent to the origin, for want of a cache that works.
pub(super) const CACHELESS: &str = "l5_cacheless";

/// Two silent caches leave the origin a third of the client's default timeout.
const MOST_CACHES_TRIED: usize = 2;

pub(super) struct Dispatcher {
    context: Rc<Context>,
    caches: Vec<NodeId>,
    query_every: Span,
    table: RefCell<Table>,
    chooser: RefCell<Chooser>,
    failover: Rc<Failover>,
}

impl Dispatcher {
    pub fn new(context: &Rc<Context>, briefing: &Briefing, rule: Rule) -> Self {
        Self {
            context: context.clone(),
            caches: briefing.caches.clone(),
            query_every: briefing.settings.query_every,
            table: Table::new(briefing, context.now()).into(),
            chooser: Chooser::new(rule, briefing.settings.threshold).into(),
            failover: Failover::new(context, briefing.settings.retry_after),
        }
    }

    /// Asks the caches for their workloads, for ever.
    pub async fn run(&self) {
        let query = async || {
            let query = Message::QueryWorkload { stamp: self.context.now() };
            self.context.send_to_group(&self.caches, query.encode(self.context.id()));
        };
        if !self.caches.is_empty() {
            every(&self.context, self.query_every, query).await;
        }
    }

    pub fn learn(&self, from: Address, message: Message<'_>) {
        let (context, mut table) = (&self.context, self.table.borrow_mut());
        match message {
            Message::Workload { stamp, workload, origins } => {
                table.note_workload(from.node, (stamp, context.now()), workload, &origins);
            }
            Message::Content(part) => match table.note_part(from.node, part) {
                Filed::Whole => {
                    let acknowledgement = Message::ContentAck { stamp: part.stamp };
                    context.send(from, acknowledgement.encode(context.id()));
                    context.report_directory(table.size());
                }
                Filed::Misfit => context.count(counter::MALFORMED_MESSAGES, 1),
                Filed::NoAnswerDue => {}
            },
            Message::ContentAck { .. } | Message::QueryWorkload { .. } => {}
        }
    }

    /// Has `ask` fetch from the best cache. Whatever fails, the last resort is the origin.
    pub async fn forward<F: Future<Output = Fetched>>(
        &self,
        request: Request,
        ask: impl Fn(NodeId, Request) -> F,
    ) -> Fetched {
        let context = &self.context;
        if !request.is_cacheable() {
            context.count_for(&request, UNCACHEABLE, 1);
            return context.fetch_direct(request).await;
        }
        for failures in 0..MOST_CACHES_TRIED {
            let Some(Candidate { cache, claim, .. }) = self.choose(&request.url) else { break };
            let asked = self.failover.attempt(cache, ask(cache, request.clone())).await;
            let Some(mut response) = asked else { continue };
            if response.upstream_error().is_some() {
                break;
            }
            if cache != self.caches[0] {
                context.count_for(&request, REMOTE, 1);
            }
            if claim.is_some() && provenance::served(&response.headers) != Served::Local {
                context.count_for(&request, counter::FALSE_HITS, 1);
            }
            if failures > 0 {
                provenance::add(&mut response.headers, Handling::Miss);
            }
            let context = context.clone();
            return Ok(resumable(response, async move { context.fetch_direct(request).await }));
        }
        context.count_for(&request, CACHELESS, 1);
        context.fetch_direct(request).await
    }

    fn choose(&self, url: &Url) -> Option<Candidate> {
        let (origin, table) = (self.context.server_of(url)?.node, self.table.borrow());
        let mut candidates =
            table.candidates(Fingerprint::of(url.as_str()), origin, self.context.now());
        candidates.retain(|candidate| self.failover.is_up(candidate.cache));
        let random = || self.context.env.random();
        self.chooser.borrow_mut().choose(&candidates, table.origin_workload(origin), random)
    }
}
