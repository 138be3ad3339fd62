//! One information group, as a member sees it.

use std::collections::BTreeMap;
use std::rc::Rc;

use bytes::Bytes;
use cachebed_cache::{BloomFilter, Fingerprint};
use cachebed_units::NodeId;

use super::catalogue::Listing;
use super::message::Kind;
use crate::Context;
use crate::protocols::summary_cache::{OwnSummary, Pacer, UPDATES, Update, size_of_copy};

/// Every member speaks once a period. One that has not for so many is forgotten.
pub(super) const PERIODS_OF_GRACE: u8 = 2;

#[derive(Default)]
struct Fellow {
    summary: Option<BloomFilter>,
    silent_periods: u8,
}

pub(super) struct Group {
    context: Rc<Context>,
    pub listing: Listing,
    /// Whether the coordinator has answered in this period.
    pub is_admitted: bool,
    own: OwnSummary,
    /// The members that have been heard from.
    fellows: BTreeMap<NodeId, Fellow>,
    summaries_size: u64,
    pacer: Pacer,
}

impl Group {
    /// Begins a period with `own`, which is still empty, and tells any members known from `earlier`.
    pub fn begin(
        context: &Rc<Context>,
        listing: Listing,
        mut own: OwnSummary,
        held: impl Iterator<Item = Fingerprint>,
        earlier: Option<Self>,
    ) -> Self {
        held.filter(|page| listing.pages.contains(*page)).for_each(|page| own.add(page));
        let mut fellows = earlier.map(|group| group.fellows).unwrap_or_default();
        fellows.values_mut().for_each(|fellow| fellow.silent_periods += 1);
        fellows.retain(|_, fellow| fellow.silent_periods <= PERIODS_OF_GRACE);
        let mut group = Self {
            context: context.clone(),
            listing,
            is_admitted: false,
            own,
            summaries_size: fellows.values().map(|fellow| size_of_copy(&fellow.summary)).sum(),
            fellows,
            pacer: Pacer::new(context),
        };
        group.publish();
        group
    }

    pub fn bytes(&self) -> u64 {
        self.listing.pages.bytes().len() as u64 + self.summaries_size
    }

    pub fn likely_holders(&self, page: Fingerprint) -> impl Iterator<Item = NodeId> {
        let fellows = self.listing.pages.contains(page).then_some(&self.fellows).into_iter();
        let claims = move |fellow: &Fellow| fellow.summary.iter().any(|copy| copy.contains(page));
        fellows.flatten().filter(move |(_, fellow)| claims(fellow)).map(|(node, _)| *node)
    }

    pub fn is_false_positive(&self, page: Fingerprint) -> bool {
        self.own.is_false_positive(page)
    }

    /// Says whether the change set off an update.
    pub fn holding_changed(&mut self, page: Fingerprint, is_held: bool) -> bool {
        if !self.listing.pages.contains(page) {
            return false;
        }
        if is_held {
            self.own.add(page);
        } else {
            self.own.remove(page);
        }
        // What takes a page's place may be of another cluster, so a loss alone must do too.
        let is_due = self.own.is_due() && self.pacer.is_idle();
        if is_due {
            self.publish();
        }
        is_due
    }

    /// Sends its summary to those of `members` that it has not heard from, and asks for theirs.
    pub fn greet(&self, members: impl Iterator<Item = NodeId>) {
        let strangers = members.filter(|member| !self.fellows.contains_key(member)).collect();
        self.send(strangers, Kind::Greeting, self.own.repeat());
    }

    pub fn return_greeting(&self, member: NodeId) {
        self.send([member].into(), Kind::Summary, self.own.repeat());
    }

    pub fn learn(&mut self, member: NodeId, update: &Update<'_>) {
        let fellow = self.fellows.entry(member).or_default();
        self.summaries_size -= size_of_copy(&fellow.summary);
        update.apply(&mut fellow.summary);
        self.summaries_size += size_of_copy(&fellow.summary);
        fellow.silent_periods = 0;
    }

    pub fn forget(&mut self, member: NodeId) {
        if let Some(fellow) = self.fellows.remove(&member) {
            self.summaries_size -= size_of_copy(&fellow.summary);
        }
    }

    pub fn withdraw(mut self) {
        self.fellows.entry(self.listing.coordinator).or_default();
        let audience: Vec<NodeId> = self.fellows.into_keys().collect();
        self.context.send_to_group(&audience, Kind::Withdrawal.encode(self.listing.id, &[]));
    }

    fn publish(&mut self) {
        let update = self.own.publish();
        self.context.count(UPDATES, 1);
        self.send(self.fellows.keys().copied().collect(), Kind::Summary, update);
    }

    fn send(&self, audience: Rc<[NodeId]>, first: Kind, update: Vec<Bytes>) {
        let kinds = [first].into_iter().chain(std::iter::repeat(Kind::Summary));
        let datagrams = kinds.zip(update).map(|(kind, part)| kind.encode(self.listing.id, &part));
        if !audience.is_empty() {
            self.pacer.send(audience, datagrams.collect());
        }
    }
}
