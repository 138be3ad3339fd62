//! Requests about addresses, routes, rules and neighbours.

use std::net::Ipv4Addr;

use netlink_packet_route::RouteNetlinkMessage::{
    DelRoute, NewAddress, NewNeighbour, NewRoute, NewRule,
};
use netlink_packet_route::address::{AddressAttribute, AddressMessage};
use netlink_packet_route::neighbour::{
    NeighbourAddress, NeighbourAttribute, NeighbourFlags, NeighbourMessage, NeighbourState,
};
use netlink_packet_route::route::{
    RouteAddress, RouteAttribute, RouteFlags, RouteHeader, RouteMessage, RouteMetric,
    RouteProtocol, RouteScope, RouteType,
};
use netlink_packet_route::rule::{RuleAction, RuleAttribute, RuleMessage, RulePortRange};
use netlink_packet_route::{AddressFamily, IpProtocol};

use super::Request;
use crate::interfaces::{Interface, LOOPBACK};

/// The table in which a switch looks up what it may intercept, ahead of the main one.
const DIVERTED: u8 = 5;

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

/// A rule that looks up TCP packets from `from` to `port` among the diverted addresses.
pub(crate) fn add_diversion(from: Ipv4Addr, to: Option<Ipv4Addr>, port: u16) -> Request {
    let mut message = RuleMessage::default();
    let header = &mut message.header;
    (header.family, header.action, header.table) =
        (AddressFamily::Inet, RuleAction::ToTable, DIVERTED);
    (header.src_len, header.dst_len) = (32, if to.is_some() { 32 } else { 0 });
    message.attributes = vec![
        RuleAttribute::Priority(DIVERTED.into()),
        RuleAttribute::Source(from.into()),
        RuleAttribute::IpProtocol(IpProtocol::Tcp),
        RuleAttribute::DestinationPortRange(RulePortRange { start: port, end: port }),
    ];
    message.attributes.extend(to.map(|to| RuleAttribute::Destination(to.into())));
    Request::replace(
        "add a switch's rule, which needs a kernel with policy routing",
        NewRule(message),
    )
}

/// Has what the rules pick for `address` delivered on this node, or routed as usual.
pub(crate) fn set_diverted(address: Ipv4Addr, is_diverted: bool) -> Request {
    let mut message = RouteMessage::default();
    message.header = RouteHeader {
        address_family: AddressFamily::Inet,
        destination_prefix_length: 32,
        table: DIVERTED,
        protocol: RouteProtocol::Static,
        scope: if is_diverted { RouteScope::Host } else { RouteScope::Universe },
        kind: if is_diverted { RouteType::Local } else { RouteType::Throw },
        ..RouteHeader::default()
    };
    message.attributes = vec![RouteAttribute::Destination(RouteAddress::Inet(address))];
    message.attributes.extend(is_diverted.then_some(RouteAttribute::Oif(LOOPBACK.0)));
    Request::replace("divert an origin's address", NewRoute(message))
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
