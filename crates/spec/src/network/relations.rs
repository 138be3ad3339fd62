//! Keys that name other nodes: `via`, `siblings`, `parents` and hosts' templates.

use std::path::Path;

use cachebed_units::NodeId;

use super::builder::Declared;
use super::{Host, Network, Node, Role, Switch, routes};
use crate::Error;
use crate::tree::Setting;

impl Network {
    /// Unless `proxy` names its own, the other proxies with the same list of parents.
    pub fn siblings(&self, proxy: NodeId) -> Vec<NodeId> {
        if let Role::Proxy(super::Proxy { siblings: Some(named), .. }) = &self.node(proxy).role {
            return named.clone();
        }
        let level = self
            .nodes()
            .filter(|(id, node)| node.is_proxy() && self.parents(*id) == self.parents(proxy));
        level.map(|(id, _)| id).filter(|id| *id != proxy).collect()
    }

    pub fn parents(&self, proxy: NodeId) -> &[NodeId] {
        if let Role::Proxy(proxy) = &self.node(proxy).role { &proxy.parents } else { &[] }
    }
}

pub(super) fn resolve(
    network: &mut Network,
    declared: &[Declared],
    folder: &Path,
) -> Result<(), Error> {
    let declared = || (0..).map(NodeId).zip(declared);
    // Hosts come first, because what they stand in for decides who may name them.
    for (id, Declared { keys, .. }) in declared() {
        if let Role::Host(_) = network.node(id).role {
            network.nodes[id.index()].role = Role::Host(Host::read(keys, id, network, folder)?);
        }
    }
    let islands = routes::islands(network);
    let origins = network.select(Node::is_origin);
    let nearest_proxies = routes::nearest_of(network, &network.select(Node::is_proxy));
    for (id, Declared { keys, rank }) in declared() {
        let named = |key: &str| {
            keys.get(key).map(|names| read_proxies(network, names, id, &islands)).transpose()
        };
        let (via, siblings, parents) = (named("via")?, named("siblings")?, named("parents")?);
        let out_of_reach =
            origins.iter().find(|origin| islands[origin.index()] != islands[id.index()]);
        let name = &network.node(id).name;
        if let Some(origin) = out_of_reach.filter(|_| network.node(id).is_client()) {
            let origin = &network.node(*origin).name;
            return Err(keys.error(format!(
                "client `{name}` cannot reach origin `{origin}`: no path of links joins them"
            )));
        }
        let via = via.filter(|via| !via.is_empty()).map(|via| via[rank % via.len()]);
        let via = via.or(nearest_proxies[id.index()]);
        match &mut network.nodes[id.index()].role {
            Role::Client(client) => client.via = via,
            Role::Switch => {
                network.switches.insert(id, Switch { via, ..Switch::read(keys)? });
            }
            Role::Proxy(proxy) => {
                (proxy.siblings, proxy.parents) = (siblings, parents.unwrap_or_default())
            }
            _ => {}
        }
    }
    match declared().find(|(id, _)| is_own_ancestor(network, *id)) {
        Some((id, node)) => Err(node
            .keys
            .nearest("parents")
            .error(format!("`{}` would be its own ancestor", network.node(id).name))),
        None => Ok(()),
    }
}

fn read_proxies(
    network: &Network,
    names: &Setting,
    reader: NodeId,
    islands: &[NodeId],
) -> Result<Vec<NodeId>, Error> {
    let mut proxies = network.read_nodes(names)?;
    // A group may name itself.
    proxies.retain(|proxy| *proxy != reader);
    for id in &proxies {
        let Node { name, role } = network.node(*id);
        if !network.node(*id).is_proxy() {
            return Err(
                names.error(format!("`{name}` is not a proxy: its role is {}", role.name()))
            );
        }
        if islands[id.index()] != islands[reader.index()] {
            return Err(
                names.error(format!("`{}` cannot reach `{name}`", network.node(reader).name))
            );
        }
    }
    Ok(proxies)
}

fn is_own_ancestor(network: &Network, proxy: NodeId) -> bool {
    let mut seen = std::collections::HashSet::new();
    let mut pending = network.parents(proxy).to_vec();
    while let Some(ancestor) = pending.pop() {
        if seen.insert(ancestor) {
            pending.extend(network.parents(ancestor));
        }
    }
    seen.contains(&proxy)
}
