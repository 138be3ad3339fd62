//! What a protocol is.

use std::rc::Rc;

use async_trait::async_trait;
use bytes::Bytes;
use cachebed_metrics::counter;
use cachebed_spec::Error;
use cachebed_units::NodeId;
use schemars::JsonSchema;
use serde::Serialize;
use serde::de::DeserializeOwned;

use crate::{
    Actor, Address, Client, Context, Fetched, Origin, Proxy, Request, Response, Survey, Switch, Url,
};

/// Hooks on the roles. Each node has its own instance; the defaults make every proxy work alone.
#[async_trait(?Send)]
pub trait Protocol {
    /// Where a client sends a request.
    async fn client_fetch(&self, client: &Rc<Client>, request: Request) -> Fetched {
        match client.is_behind_switch(&request.url) {
            true => client.context.fetch_direct(request).await,
            false => client.fetch_via_proxy(request).await,
        }
    }

    /// How a proxy answers a request from the node `_from`.
    async fn proxy_answer(&self, proxy: &Rc<Proxy>, request: Request, _from: NodeId) -> Response {
        proxy.serve(request).await
    }

    /// Where a proxy gets a cacheable object that it lacks, or checks one that has expired. The
    /// proxy stores the answer, and makes other requests for it wait.
    async fn proxy_miss(&self, proxy: &Rc<Proxy>, request: Request) -> Fetched {
        proxy.fetch_from_origin(request).await
    }

    /// A proxy has begun to hold `_url`, or has ceased to.
    fn holding_changed(&self, _url: &Url, _held: bool) {}

    /// How an origin answers a request from the node `_from`.
    async fn origin_answer(
        &self,
        origin: &Rc<Origin>,
        request: Request,
        _from: NodeId,
    ) -> Response {
        origin.serve(request).await
    }

    /// A control message has arrived.
    fn receive(&self, actor: &Actor, _from: Address, _message: Bytes) {
        actor.context().count(counter::MALFORMED_MESSAGES, 1);
    }

    /// Runs from the node's start, for as long as it likes.
    async fn background(&self, _actor: &Actor) {}

    /// Where a switch sends a request that it has intercepted from the node `_from`. Switches run
    /// only if [`Definition::USES_SWITCHES`] says so.
    async fn switch_forward(
        &self,
        switch: &Rc<Switch>,
        request: Request,
        _from: NodeId,
    ) -> Fetched {
        let Some(proxy) = switch.proxy().filter(|_| request.is_cacheable()) else {
            return switch.fetch_from_origin(request).await;
        };
        match switch.fetch_from_proxy(proxy, request.clone()).await {
            Err(_) => switch.fetch_from_origin(request).await,
            fetched => fetched,
        }
    }

    /// As [`Self::receive`], at a switch.
    fn switch_receive(&self, switch: &Rc<Switch>, _from: Address, _message: Bytes) {
        switch.context.count(counter::MALFORMED_MESSAGES, 1);
    }

    /// As [`Self::background`], at a switch.
    async fn switch_background(&self, _switch: &Rc<Switch>) {}
}

/// How a protocol is named, configured and made.
pub trait Definition: Protocol + Sized + 'static {
    const NAME: &str;
    /// One line for the list of protocols.
    const ABOUT: &str;
    /// The protocol's own counters, which `expect` may then name.
    const COUNTERS: &[&str] = &[];
    /// Whether switches intercept their clients' requests. If not, they only route.
    const USES_SWITCHES: bool = false;

    /// The keys beside `name` under `protocol`. Doc comments and defaults are shown to the user.
    type Options: DeserializeOwned + JsonSchema + 'static;

    /// What one node is told before it starts: options, and facts about the topology.
    type Briefing: Serialize + DeserializeOwned;

    /// Refuses options or topologies that the protocol cannot work with.
    fn check(_options: &Self::Options, _survey: &Survey) -> Result<(), Error> {
        Ok(())
    }

    fn brief(options: &Self::Options, survey: &Survey, node: NodeId) -> Self::Briefing;

    fn new(briefing: Self::Briefing, context: &Rc<Context>) -> Self;
}
