//! Each node's routes and neighbours, and each bridge's stations.

mod interception;

use std::collections::{BTreeMap, HashSet};
use std::net::Ipv4Addr;

use cachebed_spec::{Lan, Network, Port, Routes};
use cachebed_units::NodeId;

use crate::Blueprint;
use crate::interfaces::{hardware_address, node_side};
use crate::netlink::Request;
use crate::netlink::route::{self, Route};

const PLANNED: u32 = 100;
const BARRIER: u32 = 1;
/// A gateway that is no node.
const NOWHERE: Ipv4Addr = Ipv4Addr::new(198, 19, 255, 254);
/// Up to this size it is quicker to list a LAN's members than to search for prefixes.
const SMALL_LAN: usize = 16;
/// Past this, a LAN's nodes route unicast, since every member would need an entry for every other.
const LARGEST_BRIDGED_LAN: usize = 128;

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
struct Hop {
    port: Port,
    /// `None` if the destination is on the LAN behind the port.
    gateway: Option<NodeId>,
}

pub(crate) struct Forwarding<'a> {
    blueprint: &'a Blueprint,
    network: &'a Network,
    routes: &'a Routes,
    /// Those that bridge unicast.
    lans: Vec<Lan>,
    lan_of_bridge: BTreeMap<NodeId, usize>,
}

impl<'a> Forwarding<'a> {
    pub fn new(blueprint: &'a Blueprint, routes: &'a Routes) -> Self {
        let mut lans = blueprint.network.lans();
        lans.retain(|lan| lan.members.len() <= LARGEST_BRIDGED_LAN);
        let bridges = lans
            .iter()
            .enumerate()
            .flat_map(|(index, lan)| lan.bridges.iter().map(move |bridge| (*bridge, index)));
        Self {
            blueprint,
            network: &blueprint.network,
            routes,
            lan_of_bridge: bridges.collect(),
            lans,
        }
    }

    fn bridges(&self, node: NodeId) -> bool {
        self.lan_of_bridge.contains_key(&node)
    }

    pub fn tables_of(&self, node: NodeId) -> Vec<Request> {
        let ports = self.network.ports(node).iter().copied();
        if self.bridges(node) {
            let stations =
                |port| self.stations_behind(port).into_iter().map(move |station| (port, station));
            return ports
                .flat_map(stations)
                .map(|(port, station)| {
                    route::add_station(node_side(port), hardware_address(station))
                })
                .collect();
        }
        let neighbours = ports.flat_map(|port| {
            self.stations_behind(port).into_iter().map(move |station| (port, station))
        });
        let neighbours = neighbours.map(|(port, station)| {
            route::add_neighbour(
                node_side(port),
                self.network.owner(station).address(),
                hardware_address(station),
            )
        });
        let routes = self.prefixes_of(node).into_iter();
        neighbours
            .chain(routes.map(|(prefix, hop)| {
                self.route(prefix, hop.port, hop.gateway.map(NodeId::address), PLANNED).add()
            }))
            .chain(self.interception_rules(node))
            .collect()
    }

    /// Bars `node` from reaching `unreachable`, or lifts that. Its packets for them are addressed
    /// to its own interface, so the next hop drops them without a word.
    pub fn barriers(&self, node: NodeId, unreachable: &[NodeId], bar: bool) -> Vec<Request> {
        let (mut requests, mut prepared) = (Vec::new(), HashSet::new());
        for (other, port) in
            unreachable.iter().filter_map(|other| Some((other, self.routes.next(node, *other)?)))
        {
            if bar && prepared.insert(port) {
                requests.push(route::add_neighbour(
                    node_side(port),
                    NOWHERE,
                    hardware_address(port),
                ));
            }
            let barrier = self.route((other.address(), 32), port, Some(NOWHERE), BARRIER);
            requests.push(if bar { barrier.add() } else { barrier.delete() });
        }
        requests
    }

    fn route(
        &self,
        prefix: (Ipv4Addr, u8),
        port: Port,
        gateway: Option<Ipv4Addr>,
        priority: u32,
    ) -> Route<'_> {
        let (mtu, congestion_control) =
            (self.network.shape(port).mtu, &self.blueprint.congestion_control);
        Route { prefix, interface: node_side(port), gateway, priority, mtu, congestion_control }
    }

    /// The ports of the nodes that a frame leaving through `port` can reach without being routed.
    fn stations_behind(&self, port: Port) -> Vec<Port> {
        let (mut stations, mut pending) = (Vec::new(), vec![port]);
        while let Some(port) = pending.pop() {
            let (entry, node) = (port.opposite(), self.network.across(port));
            match self.bridges(node) {
                true => pending
                    .extend(self.network.ports(node).iter().filter(|onward| **onward != entry)),
                false => stations.push(entry),
            }
        }
        stations
    }

    fn prefixes_of(&self, node: NodeId) -> Vec<((Ipv4Addr, u8), Hop)> {
        if let Some(prefixes) = self.prefixes_of_leaf(node) {
            return prefixes;
        }
        // Place zero is the network's own address, which no node has.
        let hops: Vec<_> = std::iter::once(None)
            .chain(self.network.nodes().map(|(to, _)| self.hop(node, to)))
            .collect();
        let mut prefixes = Vec::new();
        cover(&hops, NodeId::NETWORK, None, &mut prefixes);
        prefixes
    }

    /// Most nodes have one link with one way on from it, and need no search.
    fn prefixes_of_leaf(&self, node: NodeId) -> Option<Vec<((Ipv4Addr, u8), Hop)>> {
        let &[port] = self.network.ports(node) else { return None };
        let Some(lan) =
            self.lan_of_bridge.get(&self.network.across(port)).map(|lan| &self.lans[*lan])
        else {
            return Some(vec![(
                NodeId::NETWORK,
                Hop { port, gateway: Some(self.network.across(port)) },
            )]);
        };
        let others = lan
            .members
            .iter()
            .map(|member| self.network.owner(*member))
            .filter(|member| *member != node);
        let (leaves, gateways): (Vec<_>, Vec<_>) =
            others.partition(|member| self.network.ports(*member).len() == 1);
        let direct = leaves.iter().map(|leaf| ((leaf.address(), 32), Hop { port, gateway: None }));
        (gateways.len() == 1 && leaves.len() <= SMALL_LAN).then(|| {
            direct.chain([(NodeId::NETWORK, Hop { port, gateway: Some(gateways[0]) })]).collect()
        })
    }

    fn hop(&self, from: NodeId, to: NodeId) -> Option<Hop> {
        let port = self.routes.next(from, to).filter(|_| !self.network.node(to).is_lan())?;
        let next = self
            .routes
            .walk(from, to)
            .map(|port| self.network.across(port))
            .find(|node| !self.bridges(*node))?;
        Some(Hop {
            port,
            gateway: Some(next)
                .filter(|next| *next != to || !self.bridges(self.network.across(port))),
        })
    }
}

/// Finds few prefixes that give each address in `prefix` its hop. `None` may go anywhere.
fn cover<H: Copy + Ord>(
    hops: &[Option<H>],
    prefix: (Ipv4Addr, u8),
    inherited: Option<H>,
    found: &mut Vec<((Ipv4Addr, u8), H)>,
) {
    let needed = || hops.iter().flatten();
    if needed().all(|hop| Some(*hop) == inherited) {
        return;
    }
    let mut counts = BTreeMap::new();
    needed().for_each(|hop| *counts.entry(*hop).or_insert(0) += 1);
    let commonest = counts
        .into_iter()
        .max_by_key(|(hop, count)| (*count, Some(*hop) == inherited))
        .map(|(hop, _)| hop);
    found.extend(commonest.filter(|hop| Some(*hop) != inherited).map(|hop| (prefix, hop)));
    if let (address, length @ ..32) = prefix {
        let half = 1 << (31 - length);
        let (low, high) = hops.split_at(hops.len().min(half as usize));
        cover(low, (address, length + 1), commonest, found);
        cover(high, (Ipv4Addr::from_bits(address.to_bits() + half), length + 1), commonest, found);
    }
}

#[cfg(test)]
mod tests {
    use cachebed_units::mix;

    use super::*;

    #[test]
    fn the_longest_matching_prefix_gives_each_address_its_hop() {
        for run_length in [1, 7, 400] {
            let hops: Vec<_> = (0..1000)
                .map(|place| Some(mix(place / run_length) % 4).filter(|hop| *hop > 0))
                .collect();
            let mut prefixes = Vec::new();
            cover(&hops, NodeId::NETWORK, None, &mut prefixes);
            for (address, hop) in
                (NodeId::NETWORK.0.to_bits()..).zip(&hops).filter(|(_, hop)| hop.is_some())
            {
                let matching = prefixes.iter().filter(|((start, length), _)| {
                    u64::from(start.to_bits() ^ address) >> (32 - length) == 0
                });
                assert_eq!(
                    matching.max_by_key(|((_, length), _)| *length).map(|(_, hop)| *hop),
                    *hop
                );
            }
            assert!(prefixes.len() as u64 <= 10 + 2000 / run_length, "{} prefixes", prefixes.len());
        }
    }
}
