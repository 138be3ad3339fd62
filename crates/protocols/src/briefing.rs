//! What each node is told before it starts.

use std::sync::{Arc, OnceLock};

use cachebed_spec::{Error, Network, Plan, Role, Routes, SpanRange};
use cachebed_units::{NodeId, Seed, Span};
use serde::{Deserialize, Serialize};

use crate::registry::Brief;
use crate::{Registration, Registry};

/// The topology, as a protocol may study it before the trial.
pub struct Survey {
    pub network: Arc<Network>,
    pub routes: Routes,
    /// For each node, the LANs that it is on; for each LAN, its built-in proxies.
    lans_of: Vec<Vec<usize>>,
    proxies_on: Vec<Vec<NodeId>>,
    siblings_of: Vec<OnceLock<Vec<NodeId>>>,
}

impl Survey {
    fn new(network: &Arc<Network>) -> Self {
        let mut lans_of = vec![Vec::new(); network.nodes().len()];
        let mut proxies_on = Vec::new();
        for (index, lan) in network.lans().iter().enumerate() {
            let members = lan.members.iter().map(|port| network.owner(*port));
            members.clone().for_each(|member| lans_of[member.index()].push(index));
            proxies_on.push(
                members
                    .filter(|member| matches!(network.node(*member).role, Role::Proxy(_)))
                    .collect(),
            );
        }
        Self {
            network: network.clone(),
            routes: Routes::new(network.clone()),
            lans_of,
            proxies_on,
            siblings_of: network.nodes().map(|_| OnceLock::new()).collect(),
        }
    }

    /// The siblings that `node` can reach, in order of id; none unless it is a proxy.
    pub fn siblings(&self, node: NodeId) -> &[NodeId] {
        self.siblings_of[node.index()].get_or_init(|| {
            if !self.network.node(node).is_proxy() {
                return Vec::new();
            }
            let mut siblings = self.network.siblings(node);
            siblings.retain(|sibling| self.routes.next(node, *sibling).is_some());
            siblings.sort();
            siblings
        })
    }

    /// A proxy with its siblings, or a client's proxy with its siblings, in order of id.
    pub fn group(&self, node: NodeId) -> Vec<NodeId> {
        let proxy = match &self.network.node(node).role {
            Role::Client(client) => client.via,
            Role::Proxy(_) => Some(node),
            _ => None,
        };
        let Some(proxy) = proxy else { return Vec::new() };
        let mut group = [self.siblings(proxy), &[proxy]].concat();
        group.sort();
        group
    }

    /// `nodes` in order of round trip from `from`.
    pub fn nearest_first(&self, from: NodeId, nodes: &[NodeId]) -> Vec<NodeId> {
        let mut nodes = nodes.to_vec();
        if nodes.len() > 1 {
            let paths = self.routes.paths_from(from);
            nodes.sort_by_key(|node| paths[node.index()]);
        }
        nodes
    }

    /// Whom [`crate::Env::multicast`] reaches from `node`, in order of id.
    pub fn lan_proxies(&self, node: NodeId) -> Vec<NodeId> {
        let on_lans = self.lans_of[node.index()].iter().flat_map(|lan| &self.proxies_on[*lan]);
        let mut proxies: Vec<NodeId> = on_lans.copied().filter(|proxy| *proxy != node).collect();
        proxies.sort();
        proxies.dedup();
        proxies
    }
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct NodeConfig {
    pub id: NodeId,
    pub name: String,
    pub role: Role,
    pub seed: Seed,
    pub warmup: Span,
    pub(crate) servers: Arc<[KnownServer]>,
    pub(crate) lan_proxies: Vec<NodeId>,
    pub(crate) protocol: String,
    pub(crate) briefing: String,
}

/// A node that a URL may name.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct KnownServer {
    pub id: NodeId,
    pub name: String,
    /// Whether it serves synthetic bodies.
    pub is_built_in: bool,
    pub changes_every: Option<SpanRange>,
}

/// A plan's protocol with its options checked, ready to configure nodes.
pub struct Briefer {
    pub protocol: Registration,
    pub survey: Survey,
    brief: Brief,
    servers: Arc<[KnownServer]>,
}

impl Briefer {
    pub fn new(registry: &Registry, plan: &Plan) -> Result<Self, Error> {
        let name = &plan.protocol.name;
        let protocol =
            *registry.find(&name.read::<String>()?).map_err(|error| name.claim(error))?;
        let survey = Survey::new(&plan.network);
        let servers = plan.network.nodes().filter_map(|(id, node)| {
            let changes_every = match &node.role {
                Role::Origin(origin) => origin.changes_every,
                Role::Host(_) => None,
                _ => return None,
            };
            Some(KnownServer {
                id,
                name: node.name.clone(),
                is_built_in: node.is_built_in(),
                changes_every,
            })
        });
        Ok(Self {
            brief: (protocol.configure)(&plan.protocol.options, &survey)?,
            protocol,
            survey,
            servers: servers.collect(),
        })
    }

    /// The configuration of a built-in node, in the trial with this `seed`.
    pub fn config(&self, id: NodeId, seed: Seed, warmup: Span) -> NodeConfig {
        let node = self.survey.network.node(id);
        NodeConfig {
            id,
            name: node.name.clone(),
            role: node.role.clone(),
            seed: seed.derive("node", id.0.into()),
            warmup,
            servers: self.servers.clone(),
            lan_proxies: self.survey.lan_proxies(id),
            protocol: self.protocol.name.to_owned(),
            briefing: (self.brief)(&self.survey, id),
        }
    }
}
