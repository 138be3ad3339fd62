//! Layer-5 switches: their keys, and whose connections they take.

use cachebed_units::{NodeId, Span};
use serde::{Deserialize, Serialize};

use super::{Connections, Network, Node, Role, Routes};

#[derive(Clone, Debug, Serialize, Deserialize)]
#[serde(default)]
pub struct Switch {
    /// The proxy that the user named, or else the nearest.
    pub via: Option<NodeId>,
    pub connections: Connections,
    /// How long a cache may stay silent.
    pub timeout: Span,
}

impl Default for Switch {
    fn default() -> Self {
        Self { via: None, connections: Connections::default(), timeout: Span::from_secs(10) }
    }
}

impl Switch {
    pub(super) fn read(keys: &crate::tree::Setting) -> Result<Self, crate::Error> {
        keys.allow_only(&["via", "connections", "timeout"])?;
        keys.without(&["via"]).read()
    }
}

impl Network {
    /// The keys of `node`, if it is a switch.
    pub fn switch(&self, node: NodeId) -> Option<&Switch> {
        self.switches.get(&node)
    }

    /// This network as a protocol that uses switches has it: each switch that is the first between
    /// a client or host and an origin intercepts. In any other network they all only route.
    pub fn with_interception(&self, routes: &Routes) -> Self {
        let origins = self.select(Node::is_origin);
        let pairs = self.nodes().flat_map(|(from, _)| origins.iter().map(move |to| (from, *to)));
        let intercepting = pairs.filter_map(|(from, to)| self.first_switch(routes, from, to));
        Self { intercepting: intercepting.collect(), ..self.clone() }
    }

    /// Whether `node` is a switch that runs a process.
    pub fn intercepts(&self, node: NodeId) -> bool {
        self.intercepting.contains(&node)
    }

    /// The switch that takes the connections from `from` to the HTTP port of `to`.
    pub fn interceptor(&self, routes: &Routes, from: NodeId, to: NodeId) -> Option<NodeId> {
        (!self.intercepting.is_empty()).then(|| self.first_switch(routes, from, to))?
    }

    /// What servers fetch is never taken, or a miss would go round in circles.
    fn first_switch(&self, routes: &Routes, from: NodeId, to: NodeId) -> Option<NodeId> {
        let browses = matches!(
            self.node(from).role,
            Role::Client(_) | Role::Host(super::Host { acts_as: None, .. })
        );
        if !browses || !self.nodes.get(to.index())?.is_origin() {
            return None;
        }
        let mut on_the_way = routes.walk(from, to).map(|port| self.across(port));
        on_the_way.find(|node| self.switches.contains_key(node))
    }

    /// The nodes where cachebed's own code runs, switches that intercept among them.
    pub fn built_in_nodes(&self) -> Vec<NodeId> {
        let nodes = self.nodes().filter(|(id, node)| node.is_built_in() || self.intercepts(*id));
        nodes.map(|(id, _)| id).collect()
    }

    pub fn has_process(&self, node: NodeId) -> bool {
        self.node(node).has_process() || self.intercepts(node)
    }

    /// The nodes where our code or an outside program runs.
    pub fn processes(&self) -> Vec<NodeId> {
        self.nodes().map(|(id, _)| id).filter(|id| self.has_process(*id)).collect()
    }
}
