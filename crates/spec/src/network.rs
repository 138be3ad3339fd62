//! The nodes and links of an experiment.

mod builder;
mod host;
mod lans;
mod link_keys;
mod names;
mod relations;
mod roles;
mod routes;
mod switches;

use std::collections::{BTreeMap, BTreeSet};

use cachebed_link::Shape;
use cachebed_units::{LinkId, NodeId};
use serde::{Deserialize, Serialize};

pub(crate) use builder::NetworkBuilder;
pub use host::{Host, Readiness, StandIn};
pub use lans::Lan;
pub use link_keys::change_shapes;
pub(crate) use names::{Names, check_name};
pub use roles::{
    Client, Connections, HTTP_PORT, ICP_PORT, Origin, PROXY_PORT, Proxy, Role, SpanRange,
};
pub use routes::{Path, Routes};
pub use switches::Switch;

use crate::Error;
use crate::graph::Position;

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Node {
    pub name: String,
    pub role: Role,
}

impl Node {
    pub fn is_client(&self) -> bool {
        matches!(self.role, Role::Client(_))
    }

    /// Also true of a host that stands in for one.
    pub fn is_proxy(&self) -> bool {
        matches!(self.role, Role::Proxy(_) | Role::Host(Host { acts_as: Some(StandIn::Proxy), .. }))
    }

    /// Also true of a host that stands in for one.
    pub fn is_origin(&self) -> bool {
        matches!(
            self.role,
            Role::Origin(_) | Role::Host(Host { acts_as: Some(StandIn::Origin), .. })
        )
    }

    pub fn is_lan(&self) -> bool {
        matches!(self.role, Role::Lan)
    }

    /// Whether cachebed's own code runs here under every protocol, which at a switch it does not.
    pub fn is_built_in(&self) -> bool {
        matches!(self.role, Role::Client(_) | Role::Proxy(_) | Role::Origin(_))
    }

    /// The outside program that runs here.
    pub fn program(&self) -> Option<&Host> {
        let Role::Host(host) = &self.role else { return None };
        (!host.command.is_empty() || host.image.is_some()).then_some(host)
    }

    pub fn has_process(&self) -> bool {
        self.is_built_in() || self.program().is_some()
    }
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Link {
    pub name: String,
    pub ends: [NodeId; 2],
    /// `shapes[side]` applies to what `ends[side]` sends.
    pub shapes: [Shape; 2],
}

/// A link as seen from one of its ends; also the direction that leaves that end.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
pub struct Port(u32);

impl Port {
    pub fn both(link: LinkId) -> [Self; 2] {
        [Self(link.0 * 2), Self(link.0 * 2 + 1)]
    }

    pub fn link(self) -> LinkId {
        LinkId(self.0 / 2)
    }

    /// Which of the link's `ends` this is.
    pub fn side(self) -> usize {
        self.index() % 2
    }

    pub fn opposite(self) -> Self {
        Self(self.0 ^ 1)
    }

    /// Dense: from zero to twice the number of links.
    pub fn index(self) -> usize {
        self.0 as usize
    }
}

#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct Network {
    nodes: Vec<Node>,
    links: Vec<Link>,
    ports: Vec<Vec<Port>>,
    positions: BTreeMap<NodeId, Position>,
    node_names: Names<NodeId>,
    link_names: Names<LinkId>,
    switches: BTreeMap<NodeId, Switch>,
    intercepting: BTreeSet<NodeId>,
}

impl Network {
    pub fn node(&self, id: NodeId) -> &Node {
        &self.nodes[id.index()]
    }

    pub fn link(&self, id: LinkId) -> &Link {
        &self.links[id.index()]
    }

    pub fn nodes(&self) -> impl ExactSizeIterator<Item = (NodeId, &Node)> + Clone {
        self.nodes.iter().enumerate().map(|(index, node)| (NodeId(index as u32), node))
    }

    pub fn links(&self) -> impl ExactSizeIterator<Item = (LinkId, &Link)> + Clone {
        self.links.iter().enumerate().map(|(index, link)| (LinkId(index as u32), link))
    }

    /// The nodes that pass `test`, such as [`Node::is_client`].
    pub fn select(&self, test: impl Fn(&Node) -> bool) -> Vec<NodeId> {
        self.nodes().filter(|(_, node)| test(node)).map(|(id, _)| id).collect()
    }

    /// Where a graph file has placed the router `node`.
    pub fn position(&self, node: NodeId) -> Option<Position> {
        self.positions.get(&node).copied()
    }

    pub fn ports(&self, node: NodeId) -> &[Port] {
        &self.ports[node.index()]
    }

    pub fn owner(&self, port: Port) -> NodeId {
        self.link(port.link()).ends[port.side()]
    }

    /// The node at the other end.
    pub fn across(&self, port: Port) -> NodeId {
        self.owner(port.opposite())
    }

    /// The shape of what leaves through `port`.
    pub fn shape(&self, port: Port) -> &Shape {
        &self.link(port.link()).shapes[port.side()]
    }

    /// The node called `name`, or the members of that group.
    pub fn nodes_named(&self, name: &str) -> Result<&[NodeId], Error> {
        self.node_names.find("node", name)
    }

    /// The link called `name`, or the links that its entry made.
    pub fn links_named(&self, name: &str) -> Result<&[LinkId], Error> {
        self.link_names.find("link", name)
    }

    /// The nodes that a name or a list of names stands for.
    pub fn read_nodes(&self, names: &crate::tree::Setting) -> Result<Vec<NodeId>, Error> {
        let mut nodes = Vec::new();
        for name in names.items() {
            nodes.extend(
                self.nodes_named(&name.read::<String>()?).map_err(|error| name.claim(error))?,
            );
        }
        let mut seen = std::collections::HashSet::new();
        nodes.retain(|node| seen.insert(*node));
        Ok(nodes)
    }
}
