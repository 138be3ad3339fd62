//! A group's coordinator, which knows who has joined. It needs no appointment: members join again
//! every period, so whichever node they turn to soon knows them all.

use std::cell::RefCell;
use std::rc::Rc;

use cachebed_cache::{Eviction, Store};
use cachebed_units::{ByteSize, NodeId, Span, Time};

use super::catalogue::ClusterId;
use super::directory::{Directory, Office};
use super::group::PERIODS_OF_GRACE;
use super::message;
use crate::Context;

const ALL_ROSTERS: ByteSize = ByteSize::mib(1);

/// Each member, and when it last joined.
type Roster = Vec<(NodeId, Time)>;

pub(super) struct Coordinator {
    context: Rc<Context>,
    directory: Rc<Directory>,
    grace: Span,
    rosters: RefCell<Store<ClusterId, Roster>>,
}

impl Coordinator {
    pub fn new(context: &Rc<Context>, period: Span, directory: &Rc<Directory>) -> Self {
        Self {
            context: context.clone(),
            directory: directory.clone(),
            grace: period * PERIODS_OF_GRACE.into(),
            rosters: RefCell::new(Store::new(ALL_ROSTERS, Eviction::Lru)),
        }
    }

    pub fn admit(&self, cluster: ClusterId, member: NodeId) {
        let mut roster = self.take_without(cluster, member);
        roster.push((member, self.context.now()));
        let members: Vec<NodeId> = roster.iter().map(|(member, _)| *member).collect();
        message::roster(cluster, &members).for_each(|part| self.context.send(member, part));
        self.keep(cluster, roster);
    }

    pub fn strike(&self, cluster: ClusterId, member: NodeId) {
        if self.rosters.borrow().peek(&cluster).is_some() {
            self.keep(cluster, self.take_without(cluster, member));
        }
    }

    fn take_without(&self, cluster: ClusterId, member: NodeId) -> Roster {
        let mut roster = self.rosters.borrow_mut().remove(&cluster).unwrap_or_default();
        let now = self.context.now();
        roster.retain(|(other, joined)| *other != member && now - *joined <= self.grace);
        roster
    }

    fn keep(&self, cluster: ClusterId, roster: Roster) {
        let mut rosters = self.rosters.borrow_mut();
        if !roster.is_empty() {
            let size = ByteSize((roster.len() * size_of::<NodeId>()) as u64);
            rosters.insert(cluster, roster, size, |_, _| {});
        }
        self.directory.report(Office::Coordinator, rosters.used().0);
    }
}
