//! Requests about addresses, routes and neighbours.

use std::net::Ipv4Addr;

use netlink_packet_route::AddressFamily;
use netlink_packet_route::RouteNetlinkMessage::{DelRoute, NewAddress, NewNeighbour, NewRoute};
use netlink_packet_route::address::{AddressAttribute, AddressMessage};
use netlink_packet_route::neighbour::{
    NeighbourAddress, NeighbourAttribute, NeighbourFlags, NeighbourMessage, NeighbourState,
};
use netlink_packet_route::route::{
    RouteAddress, RouteAttribute, RouteFlags, RouteHeader, RouteMessage, RouteMetric,
    RouteProtocol, RouteScope, RouteType,
};

use super::Request;
use crate::interfaces::Interface;

pub(crate) fn add_address(interface: Interface, address: Ipv4Addr) -> Request {
    let mut message = AddressMessage::default();
    (message.header.family, message.header.prefix_len, message.header.index) =
        (AddressFamily::Inet, 32, interface.0);
    message.attributes =
        vec![AddressAttribute::Local(address.into()), AddressAttribute::Address(address.into())];
    Request::create("give an interface its address", NewAddress(message))
}

fn neighbour(
    family: AddressFamily,
    interface: Interface,
    state: NeighbourState,
    hardware: [u8; 6],
) -> NeighbourMessage {
    let mut message = NeighbourMessage::default();
    (message.header.family, message.header.ifindex, message.header.state) =
        (family, interface.0, state);
    message.attributes = vec![NeighbourAttribute::LinkLayerAddress(hardware.to_vec())];
    message
}

/// Permanent entries do not count against the ARP table's limit, which all namespaces share.
pub(crate) fn add_neighbour(interface: Interface, address: Ipv4Addr, hardware: [u8; 6]) -> Request {
    let mut message =
        neighbour(AddressFamily::Inet, interface, NeighbourState::Permanent, hardware);
    message.attributes.push(NeighbourAttribute::Destination(NeighbourAddress::Inet(address)));
    Request::replace("add a neighbour", NewNeighbour(message))
}

/// Tells a bridge where a station is, so that it need not flood to find out.
pub(crate) fn add_station(port: Interface, hardware: [u8; 6]) -> Request {
    let mut message = neighbour(AddressFamily::Bridge, port, NeighbourState::Noarp, hardware);
    message.header.flags = NeighbourFlags::Controller;
    Request::replace("tell a bridge of a station", NewNeighbour(message))
}

pub(crate) struct Route<'a> {
    pub prefix: (Ipv4Addr, u8),
    pub interface: Interface,
    /// `None` if the destination is on the link.
    pub gateway: Option<Ipv4Addr>,
    /// Of two routes to one prefix, the lower wins.
    pub priority: u32,
    pub mtu: u32,
    /// Set by route, because a namespace's own default may only be one that the machine allows.
    pub congestion_control: &'a str,
}

impl Route<'_> {
    pub fn add(&self) -> Request {
        Request::replace(
            "add a route with the experiment's congestion_control",
            NewRoute(self.message()),
        )
    }

    pub fn delete(&self) -> Request {
        Request::change("delete a route", DelRoute(self.message()))
    }

    fn message(&self) -> RouteMessage {
        let mut message = RouteMessage::default();
        message.header = RouteHeader {
            address_family: AddressFamily::Inet,
            destination_prefix_length: self.prefix.1,
            table: RouteHeader::RT_TABLE_MAIN,
            protocol: RouteProtocol::Static,
            scope: if self.gateway.is_some() { RouteScope::Universe } else { RouteScope::Link },
            kind: RouteType::Unicast,
            flags: if self.gateway.is_some() { RouteFlags::Onlink } else { RouteFlags::empty() },
            ..RouteHeader::default()
        };
        message.attributes = vec![
            RouteAttribute::Destination(RouteAddress::Inet(self.prefix.0)),
            RouteAttribute::Oif(self.interface.0),
            RouteAttribute::Priority(self.priority),
            RouteAttribute::Metrics(vec![
                RouteMetric::Mtu(self.mtu),
                RouteMetric::CcAlgo(self.congestion_control.into()),
            ]),
        ];
        message.attributes.extend(
            self.gateway.map(|gateway| RouteAttribute::Gateway(RouteAddress::Inet(gateway))),
        );
        message
    }
}
