//! The central site: it gathers a period's reports, clusters the pages, and answers everyone.

use std::cell::RefCell;
use std::collections::BTreeMap;
use std::rc::Rc;

use cachebed_metrics::Measurement;
use cachebed_units::{NodeId, Time, mix};
use futures::channel::oneshot;

use super::briefing::Briefing;
use super::catalogue::{Announcement, ClusterId};
use super::clustering::Clustering;
use super::directory::{Directory, Office};
use super::report::{ENTRY_LENGTH, Report};
use super::{CLUSTERINGS, group_size};
use crate::Context;
use crate::protocols::summary_cache::time_to_send;

const MIN_GROUP: &str = "affinity_min_group";
const MAX_GROUP: &str = "affinity_max_group";

pub(super) struct Centre {
    context: Rc<Context>,
    briefing: Rc<Briefing>,
    directory: Rc<Directory>,
    state: RefCell<State>,
}

#[derive(Default)]
struct State {
    waiting: BTreeMap<NodeId, (Report, oneshot::Sender<Announcement>)>,
    /// Dropped to end the gathering early.
    gathering: Option<oneshot::Sender<()>>,
    /// Until then, a report is a straggler, and gets the clusters as they are.
    settled_until: Time,
    clustering: Clustering,
}

impl Centre {
    pub fn new(
        context: &Rc<Context>,
        briefing: &Rc<Briefing>,
        directory: &Rc<Directory>,
    ) -> Rc<Self> {
        Rc::new(Self {
            context: context.clone(),
            briefing: briefing.clone(),
            directory: directory.clone(),
            state: RefCell::default(),
        })
    }

    /// `None` for a stranger, and for a report that a later one from that proxy has replaced.
    pub async fn consult(self: &Rc<Self>, from: NodeId, report: Report) -> Option<Announcement> {
        if from != self.context.id() && self.briefing.peers.to(from).is_none() {
            return None;
        }
        let (reply, announcement) = oneshot::channel();
        self.enter(from, report, reply);
        announcement.await.ok()
    }

    fn enter(self: &Rc<Self>, from: NodeId, report: Report, reply: oneshot::Sender<Announcement>) {
        let (mut state, options) = (self.state.borrow_mut(), &self.briefing.options);
        if state.waiting.is_empty() {
            if self.context.now() < state.settled_until {
                return drop(reply.send(state.clustering.announce_to(from)));
            }
            let ((gathering, complete), centre) = (oneshot::channel(), self.clone());
            state.gathering = Some(gathering);
            state.settled_until = self.context.now() + options.period / 2;
            self.context.spawn(async move {
                centre.context.within(centre.briefing.options.gathering(), complete).await;
                centre.answer_all().await;
            });
        }
        state.waiting.insert(from, (report, reply));
        if state.waiting.len() > self.briefing.peers.count() {
            state.gathering = None;
        }
    }

    /// One by one, so that the catalogues do not choke this proxy's own link.
    async fn answer_all(&self) {
        let (mut reports, mut replies) = (BTreeMap::new(), Vec::new());
        for (proxy, (report, reply)) in std::mem::take(&mut self.state.borrow_mut().waiting) {
            reports.extend((!report.profile.is_empty()).then_some((proxy, report)));
            replies.push((proxy, reply));
        }
        self.cluster(reports);
        let longest_gap = self.briefing.options.gathering() / replies.len() as u64;
        for (proxy, reply) in replies {
            let announcement = self.state.borrow().clustering.announce_to(proxy);
            let gap = time_to_send(announcement.catalogue.len()).min(longest_gap);
            drop(reply.send(announcement));
            self.context.sleep(gap).await;
        }
    }

    fn cluster(&self, reports: BTreeMap<NodeId, Report>) {
        if reports.is_empty() {
            return;
        }
        let (context, options) = (&self.context, &self.briefing.options);
        let estimate = || group_size::estimate(&reports.values().collect::<Vec<_>>(), options);
        let bounds = options.bounds().unwrap_or_else(estimate).fitted_to(reports.len());
        let clustering = &mut self.state.borrow_mut().clustering;
        // Another centre, or this one before a restart, must not have given the same id.
        let new_id = || ClusterId(mix(context.env.random() ^ context.now().as_nanos()) as u32);
        clustering.renew(&reports, bounds, new_id);

        context.count(CLUSTERINGS, 1);
        context.env.record(Measurement::Level(MIN_GROUP, bounds.least as u64));
        context.env.record(Measurement::Level(MAX_GROUP, bounds.most as u64));
        let entries: usize = reports.values().map(|report| report.profile.len()).sum();
        for held in [clustering.bytes() + entries * ENTRY_LENGTH, clustering.bytes()] {
            self.directory.report(Office::Centre, held as u64);
        }
    }
}
