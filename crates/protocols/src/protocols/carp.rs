//! Hash routing in the manner of the Cache Array Routing Protocol: every object has one owner
//! among the proxies, and only the owner keeps it.

mod array;

use std::rc::Rc;

use async_trait::async_trait;
use cachebed_spec::{Error, Role};
use cachebed_units::{NodeId, Span};
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use self::array::{Array, Member};
use super::require_positive;
use crate::peering::{Failover, PEER_FAILURES, RETRY_AFTER};
use crate::{Client, Context, Definition, Fetched, Protocol, Proxy, Request, Response, Survey};

const FORWARDED: &str = "carp_forwarded";
/// Marks a request whose receiver was chosen by hash. Members may disagree about who is up, so it
/// is never routed again.
const ROUTED: &str = "carp-routed";

#[derive(Clone, Serialize, Deserialize, JsonSchema)]
#[serde(default, deny_unknown_fields)]
pub(super) struct Options {
    /// Who works out an object's owner: the client's proxy, which relays the answer, or the client.
    route_at: RouteAt,
    /// Whether a member's share of the objects follows its capacity.
    weights: Weights,
    /// How long a member that failed is left out.
    retry_after: Span,
}

#[derive(Clone, Copy, PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "lowercase")]
enum RouteAt {
    Proxy,
    Client,
}

#[derive(Clone, Copy, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "lowercase")]
enum Weights {
    Capacity,
    Equal,
}

impl Default for Options {
    fn default() -> Self {
        Self { route_at: RouteAt::Proxy, weights: Weights::Capacity, retry_after: RETRY_AFTER }
    }
}

#[derive(Serialize, Deserialize)]
pub(super) struct Briefing {
    options: Options,
    /// Only for a node that routes.
    members: Option<Array>,
    parents: Array,
}

pub(super) struct Carp {
    members: Option<Array>,
    parents: Array,
    failover: Rc<Failover>,
}

impl Definition for Carp {
    const NAME: &str = "carp";
    const ABOUT: &str = "Each object is kept by the one proxy that its URL hashes to";
    const COUNTERS: &[&str] = &[FORWARDED, PEER_FAILURES];

    type Options = Options;
    type Briefing = Briefing;

    fn check(options: &Options, _: &Survey) -> Result<(), Error> {
        require_positive("retry_after", options.retry_after)
    }

    fn brief(options: &Options, survey: &Survey, node: NodeId) -> Briefing {
        let routes = options.route_at == RouteAt::Client || survey.network.node(node).is_proxy();
        Briefing {
            options: options.clone(),
            members: routes.then(|| array_of(&survey.group(node), options.weights, survey)),
            parents: array_of(survey.network.parents(node), options.weights, survey),
        }
    }

    fn new(Briefing { options, members, parents }: Briefing, context: &Rc<Context>) -> Self {
        Self { members, parents, failover: Failover::new(context, options.retry_after) }
    }
}

/// A stand-in's capacity is unknown, and taken to be the mean of the others'.
fn array_of(proxies: &[NodeId], weights: Weights, survey: &Survey) -> Array {
    let capacity = |id: &NodeId| match (&survey.network.node(*id).role, weights) {
        (Role::Proxy(proxy), Weights::Capacity) => Some(proxy.capacity.0 as f64),
        _ => None,
    };
    let known: Vec<f64> = proxies.iter().filter_map(capacity).collect();
    let mean = (known.iter().sum::<f64>() / known.len().max(1) as f64).max(1.0);
    let member = |id: &NodeId| {
        Member::new(*id, &survey.network.node(*id).name, capacity(id).unwrap_or(mean))
    };
    proxies.iter().map(member).collect()
}

fn routed(mut request: Request) -> Request {
    request.headers.set(ROUTED, 1);
    request
}

#[async_trait(?Send)]
impl Protocol for Carp {
    async fn client_fetch(&self, client: &Rc<Client>, request: Request) -> Fetched {
        let Some(members) = self.members.as_ref().filter(|_| !request.url.is_dynamic()) else {
            return client.fetch_via_proxy(request).await;
        };
        let request = routed(request);
        let [ranking, spare] = [(); 2].map(|()| members.ranking(request.url.as_str()));
        let answer = self.failover.ask_in_turn(client, ranking, request.clone()).await?;
        Ok(self.failover.resumable_through(client, spare, request, answer))
    }

    async fn proxy_answer(&self, proxy: &Rc<Proxy>, request: Request, _: NodeId) -> Response {
        if let Some(members) = &self.members
            && request.headers.get(ROUTED).is_none()
            && proxy.would_miss(&request)
        {
            let ranking = members.ranking(request.url.as_str());
            for owner in ranking.take_while(|member| *member != proxy.context.id()) {
                let relayed = proxy.relay(owner, routed(request.clone()));
                if let Some(response) = self.failover.attempt(owner, relayed).await {
                    proxy.context.count_for(&request, FORWARDED, 1);
                    return response;
                }
            }
        }
        proxy.serve(request).await
    }

    async fn proxy_miss(&self, proxy: &Rc<Proxy>, request: Request) -> Fetched {
        let parents = self.parents.ranking(request.url.as_str());
        self.failover.fetch_upstream(proxy, parents, routed(request)).await
    }
}
