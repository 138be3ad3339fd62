//! Affinity groups, after Yang, Wang and Muntz.
//!
//! Every period each proxy reports the pages that it reads to a central site, which sorts them into
//! clusters. A proxy joins the groups of the clusters that cover its pages, and swaps summaries of
//! those pages with the other members alone.

mod briefing;
mod catalogue;
mod centre;
mod clustering;
mod coordinator;
mod directory;
mod exchange;
mod group;
mod group_size;
mod groups;
mod log;
mod member;
mod message;
mod meter;
mod options;
mod partition;
#[cfg(test)]
mod partition_tests;
#[cfg(test)]
mod planted;
mod report;

use std::rc::Rc;

use async_trait::async_trait;
use bytes::Bytes;
use cachebed_cache::Fingerprint;
use cachebed_metrics::counter;
use cachebed_spec::Error;
use cachebed_units::NodeId;

use self::briefing::Briefing;
use self::centre::Centre;
use self::coordinator::Coordinator;
use self::directory::Directory;
use self::member::Member;
use self::message::{Content, Message};
use self::options::Options;
use super::summary_cache::{FALSE_POSITIVES, STALE_HITS, UPDATES};
use crate::peering::PEER_FAILURES;
use crate::{
    Actor, Address, Context, Definition, Fetched, Protocol, Proxy, Registry, Request, Response,
    Survey, Url,
};

const CLUSTERINGS: &str = "affinity_clusterings";
const JOINS: &str = "affinity_joins";
const WITHDRAWALS: &str = "affinity_withdrawals";
const LOST_COORDINATORS: &str = "affinity_lost_coordinators";

pub(super) fn register(registry: Registry) -> Registry {
    registry.with::<Affinity>()
}

struct Affinity {
    member: Member,
    centre: Rc<Centre>,
    coordinator: Coordinator,
}

impl Definition for Affinity {
    const NAME: &str = "affinity";
    const ABOUT: &str = "Proxies that read the same pages form groups, and swap summaries in them";
    const COUNTERS: &[&str] = &[
        CLUSTERINGS,
        JOINS,
        WITHDRAWALS,
        LOST_COORDINATORS,
        UPDATES,
        FALSE_POSITIVES,
        STALE_HITS,
        PEER_FAILURES,
    ];

    type Options = Options;
    type Briefing = Briefing;

    fn check(options: &Options, _: &Survey) -> Result<(), Error> {
        options.check()
    }

    fn brief(options: &Options, survey: &Survey, node: NodeId) -> Briefing {
        Briefing::new(options, survey, node)
    }

    fn new(briefing: Briefing, context: &Rc<Context>) -> Self {
        let (briefing, directory) = (Rc::new(briefing), Directory::new(context));
        Self {
            member: Member::new(context, &briefing, &directory),
            centre: Centre::new(context, &briefing, &directory),
            coordinator: Coordinator::new(context, briefing.options.period, &directory),
        }
    }
}

#[async_trait(?Send)]
impl Protocol for Affinity {
    async fn proxy_answer(&self, proxy: &Rc<Proxy>, request: Request, from: NodeId) -> Response {
        if exchange::is_report(&proxy.context, &request) {
            return exchange::answer(&proxy.context, &self.centre, from, &request).await;
        }
        self.member.note_request(proxy, &request);
        proxy.serve(request).await
    }

    async fn proxy_miss(&self, proxy: &Rc<Proxy>, request: Request) -> Fetched {
        self.member.retrieve(proxy, request).await
    }

    fn holding_changed(&self, url: &Url, held: bool) {
        self.member.holding_changed(Fingerprint::of(url.as_str()), held);
    }

    fn receive(&self, actor: &Actor, from: Address, datagram: Bytes) {
        let Some(Message { cluster, content }) = Message::decode(&datagram) else {
            return actor.context().count(counter::MALFORMED_MESSAGES, 1);
        };
        let (from, groups) = (from.node, || self.member.groups.borrow_mut());
        match content {
            Content::Join => self.coordinator.admit(cluster, from),
            Content::Roster(members) => groups().meet(cluster, from, members),
            Content::Summary(update) => groups().learn(cluster, from, &update),
            Content::Greeting(update) => groups().welcome(cluster, from, &update),
            Content::Withdrawal => {
                self.coordinator.strike(cluster, from);
                groups().part_with(cluster, from);
            }
        }
    }

    async fn background(&self, actor: &Actor) {
        if let Actor::Proxy(_) = actor {
            self.member.take_part(&self.centre).await;
        }
    }
}
