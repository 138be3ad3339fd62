//! Which sites to ask, and in what order (step 6, and the other methods of section 2.2 of the
//! thesis on Minimum Response Time caching).

use std::cell::RefCell;
use std::cmp::Reverse;
use std::collections::VecDeque;
use std::rc::Rc;

use cachebed_units::{BitRate, ByteSize, NodeId, Span, Time};
use rustc_hash::FxHashMap;

use super::options::{Options, Select};
use super::queue::SiteQueue;
use crate::{Context, Survey};

/// How many of a site's last transfers its medians are taken over.
const REMEMBERED: usize = 9;

/// The routers crossed on the way to each server, if `select` goes by them.
pub(super) fn hops(select: Select, survey: &Survey, from: NodeId) -> Vec<(NodeId, u32)> {
    let network = &survey.network;
    let count = |to| {
        let crossed = survey.routes.walk(from, to).map(|port| network.across(port));
        (to, crossed.filter(|node| *node != to && !network.node(*node).is_lan()).count() as u32)
    };
    let servers =
        network.select(|node| select == Select::Hops && (node.is_proxy() || node.is_origin()));
    servers.into_iter().map(count).collect()
}

/// The sites chosen for one object, or for a page's images.
pub(super) struct Race {
    pub sites: Vec<NodeId>,
    pub queue: Rc<SiteQueue>,
    pub begun: Time,
}

pub(super) struct Selector {
    select: Select,
    shortlist: usize,
    reply_timeout: Span,
    hops: FxHashMap<NodeId, u32>,
    latencies: History<Span>,
    bandwidths: History<BitRate>,
}

impl Selector {
    pub fn new(options: &Options, hops: Vec<(NodeId, u32)>) -> Rc<Self> {
        Rc::new(Self {
            select: options.select,
            shortlist: options.shortlist,
            reply_timeout: options.reply_timeout,
            hops: hops.into_iter().collect(),
            latencies: History(RefCell::default()),
            bandwidths: History(RefCell::default()),
        })
    }

    /// Equals keep their order. A site without a history comes first, so that it gets one.
    pub fn race(self: &Rc<Self>, context: &Rc<Context>, mut sites: Vec<NodeId>) -> Rc<Race> {
        match self.select {
            Select::Ping => {}
            Select::Hops => {
                sites.sort_by_key(|site| self.hops.get(site).map_or(u32::MAX, |hops| *hops))
            }
            Select::Latency => sites.sort_by_cached_key(|site| self.latencies.median(*site)),
            Select::Hybrid => {
                sites.sort_by_cached_key(|site| self.bandwidths.median(*site).map(Reverse));
                // One that had to win a race to get its history might hold its place for ever.
                let untried = sites.partition_point(|site| self.bandwidths.median(*site).is_none());
                sites.truncate(if untried > 0 {
                    untried.min(self.shortlist)
                } else {
                    self.shortlist
                });
            }
        }
        let queue = Rc::new(SiteQueue::default());
        for site in sites.iter().copied() {
            if matches!(self.select, Select::Hops | Select::Latency) {
                queue.admit(site);
                continue;
            }
            let (node, queue, selector) = (context.clone(), queue.clone(), self.clone());
            context.spawn(async move {
                match node.within(selector.reply_timeout, node.ping(site)).await {
                    Some(()) => queue.admit(site),
                    None => selector.note_failure(site),
                }
            });
        }
        Rc::new(Race { sites, queue, begun: context.now() })
    }

    /// From a request to the head of its answer.
    pub fn note_latency(&self, site: NodeId, latency: Span) {
        self.latencies.note(site, latency);
    }

    /// From a request to the last byte of its answer.
    pub fn note_transfer(&self, site: NodeId, size: ByteSize, took: Span) {
        let bits_per_sec = size.0 as f64 * 8.0 / took.as_secs_f64();
        self.bandwidths.note(site, BitRate::from_bits_per_sec(bits_per_sec as u64));
    }

    /// A site that failed or was outrun counts as having used up the reply timer to send nothing.
    pub fn note_failure(&self, site: NodeId) {
        self.note_latency(site, self.reply_timeout);
        self.note_transfer(site, ByteSize(0), self.reply_timeout);
    }
}

struct History<T>(RefCell<FxHashMap<NodeId, VecDeque<T>>>);

impl<T: Ord + Copy> History<T> {
    fn note(&self, site: NodeId, sample: T) {
        let mut by_site = self.0.borrow_mut();
        let samples = by_site.entry(site).or_default();
        samples.truncate(REMEMBERED - 1);
        samples.push_front(sample);
    }

    fn median(&self, site: NodeId) -> Option<T> {
        let mut samples = Vec::from(self.0.borrow().get(&site)?.clone());
        samples.sort();
        Some(samples[samples.len() / 2])
    }
}
