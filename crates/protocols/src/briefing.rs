//! What each node is told before it starts.

use std::sync::{Arc, OnceLock};

use cachebed_spec::{Connections, Error, Network, Plan, Role, Routes, SpanRange, Switch};
use cachebed_units::{NodeId, Seed, Span};
use serde::{Deserialize, Serialize};

use crate::registry::Brief;
use crate::{Registration, Registry};

/// The topology, as a protocol may study it before the trial.
pub struct Survey {
    pub network: Arc<Network>,
    pub routes: Routes,
    /// For each node, the LANs that it is on; for each LAN, its built-in proxies and the
    /// switches that intercept.
    lans_of: Vec<Vec<usize>>,
    proxies_on: Vec<Vec<NodeId>>,
    switches_on: Vec<Vec<NodeId>>,
    siblings_of: Vec<OnceLock<Vec<NodeId>>>,
}

impl Survey {
    fn new(network: &Arc<Network>) -> Self {
        let mut lans_of = vec![Vec::new(); network.nodes().len()];
        let (mut proxies_on, mut switches_on) = (Vec::new(), Vec::new());
        for (index, lan) in network.lans().iter().enumerate() {
            let members = lan.members.iter().map(|port| network.owner(*port));
            members.clone().for_each(|member| lans_of[member.index()].push(index));
            switches_on
                .push(members.clone().filter(|member| network.intercepts(*member)).collect());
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
            switches_on,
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

    /// A proxy with its siblings, or a client's or switch's proxy with its siblings, in order of id.
    pub fn group(&self, node: NodeId) -> Vec<NodeId> {
        let proxy = match &self.network.node(node).role {
            Role::Client(client) => client.via,
            Role::Proxy(_) => Some(node),
            _ => self.network.switch(node).and_then(|switch| switch.via),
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
        self.lan_neighbours(node, &self.proxies_on)
    }

    /// Whom [`crate::Env::multicast_to_switches`] reaches from `node`, in order of id.
    pub fn lan_switches(&self, node: NodeId) -> Vec<NodeId> {
        self.lan_neighbours(node, &self.switches_on)
    }

    fn lan_neighbours(&self, node: NodeId, by_lan: &[Vec<NodeId>]) -> Vec<NodeId> {
        let on_lans = self.lans_of[node.index()].iter().flat_map(|lan| &by_lan[*lan]);
        let mut others: Vec<NodeId> = on_lans.copied().filter(|other| *other != node).collect();
        others.sort();
        others.dedup();
        others
    }

    /// The switch that intercepts what `from` asks of `origin`.
    pub fn switch_between(&self, from: NodeId, origin: NodeId) -> Option<NodeId> {
        self.network.interceptor(&self.routes, from, origin)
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
    pub(crate) lan_switches: Vec<NodeId>,
    /// A switch's keys.
    pub(crate) switch: Option<Switch>,
    /// The origins that this node reaches through a switch, in order of id.
    pub(crate) switched_origins: Vec<NodeId>,
    pub(crate) protocol: String,
    pub(crate) briefing: String,
}

impl NodeConfig {
    /// How the node uses the connections that it opens.
    pub fn connections(&self) -> Connections {
        match &self.role {
            Role::Client(client) => client.connections,
            Role::Proxy(proxy) => proxy.connections,
            _ => self.switch.as_ref().map(|switch| switch.connections).unwrap_or_default(),
        }
    }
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
        let mut survey = Survey::new(&plan.network);
        if protocol.uses_switches {
            survey = Survey::new(&Arc::new(plan.network.with_interception(&survey.routes)));
        }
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

    pub fn uses_switches(&self) -> bool {
        self.protocol.uses_switches
    }

    /// The configuration of a built-in node, in the trial with this `seed`.
    pub fn config(&self, id: NodeId, seed: Seed, warmup: Span) -> NodeConfig {
        let node = self.survey.network.node(id);
        let servers = self.servers.iter().map(|server| server.id);
        let is_switched = |server: &NodeId| self.survey.switch_between(id, *server).is_some();
        NodeConfig {
            id,
            name: node.name.clone(),
            role: node.role.clone(),
            seed: seed.derive("node", id.0.into()),
            warmup,
            servers: self.servers.clone(),
            lan_proxies: self.survey.lan_proxies(id),
            lan_switches: self.survey.lan_switches(id),
            switch: self.survey.network.switch(id).cloned(),
            switched_origins: servers.filter(is_switched).collect(),
            protocol: self.protocol.name.to_owned(),
            briefing: (self.brief)(&self.survey, id),
        }
    }
}
