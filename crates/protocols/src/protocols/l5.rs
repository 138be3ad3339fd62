//! The five layer-5 schemes of the thesis on Minimum Response Time (MRT) switching.
//!
//! Caches tell the switches what they hold and how busy they are, and a switch sends each request
//! that it intercepts to one of them. The schemes differ only in their [`Rule`] for which.

mod choice;
mod dispatcher;
mod message;
mod publisher;
mod reporter;
mod schemes;
mod table;

use std::marker::PhantomData;
use std::rc::Rc;

use async_trait::async_trait;
use bytes::Bytes;
use cachebed_metrics::counter;
use cachebed_spec::{Error, Node, Role};
use cachebed_units::{NodeId, Span};
use futures::future::join3;
use serde::{Deserialize, Serialize};

use self::choice::Rule;
use self::dispatcher::Dispatcher;
use self::message::Message;
use self::publisher::Publisher;
use self::reporter::Reporter;
use self::schemes::{Scheme, Settings};
use crate::peering::{Failover, PEER_FAILURES};
use crate::{
    Actor, Address, Client, Context, Definition, Fetched, Protocol, Proxy, Registry, Request,
    Survey, Switch, Url,
};

pub(super) fn register(registry: Registry) -> Registry {
    registry
        .with::<Layer5<schemes::Content>>()
        .with::<Layer5<schemes::Workload>>()
        .with::<Layer5<schemes::Rtt>>()
        .with::<Layer5<schemes::LoadBalanced>>()
        .with::<Layer5<schemes::Mrt>>()
}

#[derive(Serialize, Deserialize)]
struct Briefing {
    settings: Settings,
    /// Those that this node chooses among: its own proxy, and then the others, nearest first.
    caches: Vec<NodeId>,
    /// The switches that this server reports to, in order of id.
    audience: Vec<NodeId>,
    /// Those whose distance and workload matter.
    origins: Vec<NodeId>,
    /// Nearest first.
    parents: Vec<NodeId>,
}

struct Layer5<S> {
    dispatcher: Dispatcher,
    reporter: Reporter,
    /// At a cache that some switch uses.
    publisher: Option<Publisher>,
    parents: Vec<NodeId>,
    failover: Rc<Failover>,
    scheme: PhantomData<S>,
}

/// The proxy that is local to `node`, if `node` chooses caches. A switch does, and so does a
/// client that has no switch to do it.
fn local_proxy(survey: &Survey, origins: &[NodeId], node: NodeId) -> Option<NodeId> {
    let is_unswitched = |origin: &NodeId| survey.switch_between(node, *origin).is_none();
    match &survey.network.node(node).role {
        Role::Client(client) if origins.iter().any(is_unswitched) => client.via,
        _ => survey.network.switch(node).filter(|_| survey.network.intercepts(node))?.via,
    }
}

impl<S: Scheme> Definition for Layer5<S> {
    const NAME: &str = S::NAME;
    const ABOUT: &str = S::ABOUT;
    const COUNTERS: &[&str] = &[
        dispatcher::UNCACHEABLE,
        dispatcher::REMOTE,
        dispatcher::CACHELESS,
        publisher::UPDATES,
        publisher::RESENDS,
        PEER_FAILURES,
    ];
    const USES_SWITCHES: bool = true;

    type Options = S;
    type Briefing = Briefing;

    fn check(options: &S, _: &Survey) -> Result<(), Error> {
        options.settings().check()
    }

    fn brief(options: &S, survey: &Survey, node: NodeId) -> Briefing {
        let (network, mut origins) = (&survey.network, survey.network.select(Node::is_origin));
        let mut caches = Vec::new();
        if let Some(local) = local_proxy(survey, &origins, node) {
            caches = [vec![local], survey.nearest_first(node, survey.siblings(local))].concat();
            // A stand-in would answer no query.
            caches.retain(|cache| network.node(*cache).is_built_in());
        }
        let is_told = |local: NodeId| match network.node(node).role {
            Role::Proxy(_) => local == node || survey.siblings(local).binary_search(&node).is_ok(),
            _ => S::RULE == Rule::Mrt && survey.routes.next(node, local).is_some(),
        };
        let mut audience = Vec::new();
        if matches!(network.node(node).role, Role::Proxy(_) | Role::Origin(_)) {
            audience = network.built_in_nodes();
            audience.retain(|other| local_proxy(survey, &origins, *other).is_some_and(is_told));
        }
        origins
            .retain(|origin| S::RULE == Rule::Mrt && survey.routes.next(node, *origin).is_some());
        let parents = survey.nearest_first(node, network.parents(node));
        Briefing { settings: options.settings(), caches, audience, origins, parents }
    }

    fn new(briefing: Briefing, context: &Rc<Context>) -> Self {
        let publishes =
            matches!(context.config.role, Role::Proxy(_)) && !briefing.audience.is_empty();
        Self {
            dispatcher: Dispatcher::new(context, &briefing, S::RULE),
            reporter: Reporter::new(context, &briefing),
            publisher: publishes.then(|| Publisher::new(context, &briefing)),
            failover: Failover::new(context, briefing.settings.retry_after),
            parents: briefing.parents,
            scheme: PhantomData,
        }
    }
}

#[async_trait(?Send)]
impl<S> Protocol for Layer5<S> {
    async fn client_fetch(&self, client: &Rc<Client>, request: Request) -> Fetched {
        if client.is_behind_switch(&request.url) {
            return client.context.fetch_direct(request).await;
        }
        self.dispatcher.forward(request, |cache, sent| client.fetch_from_proxy(cache, sent)).await
    }

    async fn switch_forward(&self, switch: &Rc<Switch>, request: Request, _: NodeId) -> Fetched {
        self.dispatcher.forward(request, |cache, sent| switch.fetch_from_proxy(cache, sent)).await
    }

    async fn proxy_miss(&self, proxy: &Rc<Proxy>, request: Request) -> Fetched {
        self.failover.fetch_upstream(proxy, self.parents.iter().copied(), request).await
    }

    fn holding_changed(&self, url: &Url, held: bool) {
        self.publisher.iter().for_each(|publisher| publisher.holding_changed(url, held));
    }

    fn receive(&self, actor: &Actor, from: Address, datagram: Bytes) {
        match read(actor.context(), &datagram) {
            Some(Message::QueryWorkload { stamp }) => self.reporter.answer(actor, from, stamp),
            Some(Message::ContentAck { stamp }) => {
                self.publisher.iter().for_each(|publisher| publisher.acknowledge(from.node, stamp));
            }
            Some(update) => self.dispatcher.learn(from, update),
            None => {}
        }
    }

    fn switch_receive(&self, switch: &Rc<Switch>, from: Address, datagram: Bytes) {
        if let Some(update) = read(&switch.context, &datagram) {
            self.dispatcher.learn(from, update);
        }
    }

    async fn background(&self, actor: &Actor) {
        let publish = async {
            if let Some(publisher) = &self.publisher {
                publisher.run().await;
            }
        };
        join3(self.dispatcher.run(), self.reporter.run(actor), publish).await;
    }

    async fn switch_background(&self, _: &Rc<Switch>) {
        self.dispatcher.run().await;
    }
}

fn read<'a>(context: &Context, datagram: &'a [u8]) -> Option<Message<'a>> {
    let message = Message::decode(datagram);
    if message.is_none() {
        context.count(counter::MALFORMED_MESSAGES, 1);
    }
    message
}

/// Takes a `step` now and then once in each `period`, without making up for any that were missed.
async fn every(context: &Context, period: Span, mut step: impl AsyncFnMut()) {
    let mut due = context.now();
    loop {
        step().await;
        due = (due + period).max(context.now());
        context.env.sleep_until(due).await;
    }
}
