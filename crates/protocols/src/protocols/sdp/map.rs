//! The network as an origin sees it: the tree of its routes to the proxies.

use std::cmp::Reverse;
use std::collections::BTreeMap;

use cachebed_spec::{Port, Role};
use cachebed_units::{BitRate, NodeId, Span};
use serde::{Deserialize, Serialize};

use crate::Survey;

#[derive(Clone, Copy, Serialize, Deserialize)]
struct Step {
    port: Port,
    delay: Span,
    rate: Option<BitRate>,
}

#[derive(Serialize, Deserialize)]
pub(super) struct Map(BTreeMap<NodeId, Vec<Step>>);

impl Map {
    /// Stand-ins are left out, since they do not speak SDP.
    pub fn from_origin(origin: NodeId, survey: &Survey) -> Self {
        let step = |port| {
            let shape = survey.network.shape(port);
            Step { port, delay: shape.delay, rate: shape.available_rate() }
        };
        let proxies = survey.network.select(|node| matches!(node.role, Role::Proxy(_)));
        let routes = proxies
            .into_iter()
            .map(|proxy| (proxy, survey.routes.walk(origin, proxy).map(step).collect()));
        Self(routes.filter(|(_, route): &(_, Vec<_>)| !route.is_empty()).collect())
    }

    pub fn has(&self, proxy: NodeId) -> bool {
        self.0.contains_key(&proxy)
    }

    /// The narrowest of the links that every route crosses.
    pub fn uplink(&self) -> Option<BitRate> {
        let routes = self.0.values().map(Vec::as_slice);
        narrowest(routes.reduce(|shared, route| &shared[..shared_steps(shared, route)])?)
    }

    /// Keeps the `most` sites that are nearest to `asker`, and of equals the best connected.
    pub fn cull(&self, asker: NodeId, sites: &mut Vec<NodeId>, most: usize) {
        let own = &self.0[&asker];
        sites.sort_by_cached_key(|site| {
            let route = &self.0[site];
            let fork = shared_steps(own, route);
            let between = own[fork..].iter().chain(&route[fork..]);
            let rate = narrowest(&route[fork..]).map_or(u64::MAX, BitRate::bits_per_sec);
            (between.map(|step| step.delay).sum::<Span>(), Reverse(rate))
        });
        sites.truncate(most);
    }
}

fn shared_steps(one: &[Step], other: &[Step]) -> usize {
    one.iter().zip(other).take_while(|(one, other)| one.port == other.port).count()
}

fn narrowest(route: &[Step]) -> Option<BitRate> {
    route.iter().filter_map(|step| step.rate).min()
}
