//! The groups that a proxy is in.

use std::collections::BTreeMap;
use std::rc::Rc;

use cachebed_cache::Fingerprint;
use cachebed_units::{NodeId, Span};

use super::briefing::Briefing;
use super::catalogue::{ClusterId, Listing};
use super::directory::{Directory, Office};
use super::group::Group;
use super::log::Log;
use super::message::Kind;
use super::{JOINS, WITHDRAWALS};
use crate::Context;
use crate::protocols::summary_cache::{OwnSummary, Update};

pub(super) struct Groups {
    context: Rc<Context>,
    briefing: Rc<Briefing>,
    directory: Rc<Directory>,
    joined: BTreeMap<ClusterId, Group>,
}

impl Groups {
    pub fn new(context: &Rc<Context>, briefing: &Rc<Briefing>, directory: &Rc<Directory>) -> Self {
        let (context, briefing, directory) = (context.clone(), briefing.clone(), directory.clone());
        Self { context, briefing, directory, joined: BTreeMap::new() }
    }

    pub fn listings(&self) -> Vec<Listing> {
        self.joined.values().map(|group| group.listing.clone()).collect()
    }

    /// Begins a period in the `chosen` groups, and withdraws from all others.
    pub fn settle_in(&mut self, chosen: Vec<Listing>, log: &Log) {
        let mut former = std::mem::take(&mut self.joined);
        for listing in chosen {
            let (id, earlier) = (listing.id, former.remove(&listing.id));
            self.context.count(JOINS, earlier.is_none().into());
            let own = OwnSummary::new(self.briefing.options.summarising());
            self.joined.insert(id, Group::begin(&self.context, listing, own, log.held(), earlier));
        }
        self.context.count(WITHDRAWALS, former.len() as u64);
        former.into_values().for_each(Group::withdraw);
        self.report_size();
    }

    /// Asks each coordinator that has not yet answered in this period.
    pub fn apply_to_coordinators(&self) {
        for Listing { id, coordinator, .. } in self.unanswered() {
            self.context.send(*coordinator, Kind::Join.encode(*id, &[]));
        }
    }

    pub fn silent_coordinators(&self) -> Vec<NodeId> {
        self.unanswered().map(|listing| listing.coordinator).collect()
    }

    /// With their round trips, nearest first.
    pub fn likely_holders(&self, page: Fingerprint) -> Vec<(Span, NodeId)> {
        let holders = self.joined.values().flat_map(|group| group.likely_holders(page));
        let mut holders: Vec<_> =
            holders.filter_map(|node| Some((self.briefing.peers.to(node)?, node))).collect();
        holders.sort();
        holders.dedup();
        holders
    }

    pub fn is_false_positive(&self, page: Fingerprint) -> bool {
        self.joined.values().any(|group| group.is_false_positive(page))
    }

    /// Says how many updates the change set off.
    pub fn holding_changed(&mut self, page: Fingerprint, is_held: bool) -> u32 {
        self.joined.values_mut().map(|group| u32::from(group.holding_changed(page, is_held))).sum()
    }

    /// Takes in a roster.
    pub fn meet(&mut self, cluster: ClusterId, from: NodeId, members: Vec<NodeId>) {
        let is_its_coordinator = |group: &&mut Group| group.listing.coordinator == from;
        if let Some(group) = self.joined.get_mut(&cluster).filter(is_its_coordinator) {
            group.is_admitted = true;
            group.greet(members.into_iter().filter(|node| self.briefing.peers.to(*node).is_some()));
        }
    }

    pub fn learn(&mut self, cluster: ClusterId, from: NodeId, update: &Update<'_>) {
        self.hear(cluster, from, |group| group.learn(from, update));
    }

    pub fn welcome(&mut self, cluster: ClusterId, from: NodeId, update: &Update<'_>) {
        self.hear(cluster, from, |group| {
            group.learn(from, update);
            group.return_greeting(from);
        });
    }

    pub fn part_with(&mut self, cluster: ClusterId, from: NodeId) {
        self.hear(cluster, from, |group| group.forget(from));
    }

    /// Only peers are heard, which bounds every group.
    fn hear(&mut self, cluster: ClusterId, from: NodeId, react: impl FnOnce(&mut Group)) {
        if let Some((group, _)) = self.joined.get_mut(&cluster).zip(self.briefing.peers.to(from)) {
            react(group);
            self.report_size();
        }
    }

    fn unanswered(&self) -> impl Iterator<Item = &Listing> {
        self.joined.values().filter(|group| !group.is_admitted).map(|group| &group.listing)
    }

    fn report_size(&self) {
        self.directory.report(Office::Member, self.joined.values().map(Group::bytes).sum());
    }
}
