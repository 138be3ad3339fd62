//! Broadcast domains: one `lan` node, or several linked together.

use cachebed_units::{LinkId, NodeId};

use super::{Network, Port};

/// The kernel's limit for one bridge.
const MOST_PORTS: usize = 1023;

#[derive(Clone, Debug, Default)]
pub struct Lan {
    pub bridges: Vec<NodeId>,
    /// The ports through which other nodes are attached, on those nodes' side.
    pub members: Vec<Port>,
}

impl Network {
    pub fn lans(&self) -> Vec<Lan> {
        let mut seen = vec![false; self.nodes.len()];
        let mut lans = Vec::new();
        for (first, _) in self.nodes().filter(|(_, node)| node.is_lan()) {
            let mut lan = Lan::default();
            let mut pending = vec![first];
            while let Some(bridge) = pending.pop() {
                if std::mem::replace(&mut seen[bridge.index()], true) {
                    continue;
                }
                lan.bridges.push(bridge);
                for port in self.ports(bridge) {
                    match self.across(*port) {
                        other if self.node(other).is_lan() => pending.push(other),
                        _ => lan.members.push(port.opposite()),
                    }
                }
            }
            lans.extend((!lan.bridges.is_empty()).then_some(lan));
        }
        lans
    }
}

/// Refuses what a bridge cannot carry, naming a link that is to blame.
pub(super) fn check(network: &Network) -> Result<(), (LinkId, String)> {
    for lan in network.lans() {
        let name = &network.node(lan.bridges[0]).name;
        let ports: Vec<Port> =
            lan.bridges.iter().flat_map(|bridge| network.ports(*bridge)).copied().collect();
        let trunks = ports.iter().filter(|port| network.node(network.across(**port)).is_lan());
        if let Some(last) = trunks.clone().max().filter(|_| trunks.count() / 2 >= lan.bridges.len())
        {
            return Err((
                last.link(),
                format!("LANs form a loop through `{name}`; put a router in it"),
            ));
        }
        if let Some(extra) =
            lan.bridges.iter().find_map(|bridge| network.ports(*bridge).get(MOST_PORTS))
        {
            return Err((
                extra.link(),
                format!("a LAN holds {MOST_PORTS} links at most; use several, or a router"),
            ));
        }
        let mut directions = ports.iter().flat_map(|port| [*port, port.opposite()]);
        if let Some(odd) =
            directions.find(|port| network.shape(*port).mtu != network.shape(ports[0]).mtu)
        {
            return Err((odd.link(), format!("all links of the LAN `{name}` must have one MTU")));
        }
    }
    Ok(())
}
