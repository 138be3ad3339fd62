//! Requests about interfaces.

use std::os::fd::{AsFd, AsRawFd};

use anyhow::Result;
use netlink_packet_route::RouteNetlinkMessage::{GetLink, NewLink, SetLink};
use netlink_packet_route::link::{
    InfoBridge, InfoData, InfoKind, InfoVeth, LinkAttribute, LinkFlags, LinkInfo, LinkMessage,
};

use super::{Netlink, Request, attribute, u32_at, u64_at};
use crate::Namespace;
use crate::interfaces::{BRIDGE, Interface};

/// One end of a veth pair.
pub(crate) struct End<'a> {
    pub interface: Interface,
    pub name: String,
    /// `None` for the wire namespace.
    pub home: Option<&'a Namespace>,
    pub hardware_address: Option<[u8; 6]>,
}

impl End<'_> {
    pub fn in_wire(interface: Interface) -> Self {
        Self { interface, name: format!("w{}", interface.0), home: None, hardware_address: None }
    }

    fn describe(self, mtu: u32) -> LinkMessage {
        // One queue each: the default of one per CPU makes veths slow to create.
        let mut attributes = vec![
            LinkAttribute::IfName(self.name),
            LinkAttribute::Mtu(mtu),
            LinkAttribute::NumTxQueues(1),
            LinkAttribute::NumRxQueues(1),
        ];
        attributes.extend(self.home.map(|home| LinkAttribute::NetNsFd(home.as_fd().as_raw_fd())));
        attributes
            .extend(self.hardware_address.map(|address| LinkAttribute::Address(address.to_vec())));
        about(self.interface, attributes)
    }
}

fn about(interface: Interface, attributes: Vec<LinkAttribute>) -> LinkMessage {
    let mut message = LinkMessage::default();
    message.header.index = interface.0;
    message.attributes = attributes;
    message
}

pub(crate) fn add_veth([first, second]: [End<'_>; 2], mtu: u32) -> Request {
    let mut message = first.describe(mtu);
    let peer = InfoData::Veth(InfoVeth::Peer(second.describe(mtu)));
    message
        .attributes
        .push(LinkAttribute::LinkInfo(vec![LinkInfo::Kind(InfoKind::Veth), LinkInfo::Data(peer)]));
    Request::create("make a veth pair", NewLink(message))
}

/// A bridge that floods multicast: snooping would starve groups, since a lab has no querier.
pub(crate) fn add_bridge() -> Request {
    let options =
        InfoData::Bridge(vec![InfoBridge::MulticastSnooping(false), InfoBridge::ForwardDelay(0)]);
    let info =
        LinkAttribute::LinkInfo(vec![LinkInfo::Kind(InfoKind::Bridge), LinkInfo::Data(options)]);
    Request::create(
        "make a bridge",
        NewLink(about(BRIDGE, vec![LinkAttribute::IfName("lan".into()), info])),
    )
}

pub(crate) fn join_bridge(interface: Interface) -> Request {
    Request::change(
        "attach a link to a bridge",
        SetLink(about(interface, vec![LinkAttribute::Controller(BRIDGE.0)])),
    )
}

pub(crate) fn bring_up(interface: Interface) -> Request {
    let mut message = about(interface, Vec::new());
    (message.header.flags, message.header.change_mask) = (LinkFlags::Up, LinkFlags::Up);
    Request::change("bring an interface up", SetLink(message))
}

/// TCP builds no larger offload frames than this, and the kernel splits forwarded ones.
pub(crate) fn cap_frames(interface: Interface, packets: Option<u32>) -> Request {
    let cap = LinkAttribute::GsoMaxSegs(packets.unwrap_or(u16::MAX.into()));
    Request::change("cap offload frames", SetLink(about(interface, vec![cap])))
}

pub(crate) struct LinkState {
    pub interface: Interface,
    /// Up, but not yet able to carry anything.
    pub is_starting: bool,
    pub sent_frames: u64,
    pub sent_bytes: u64,
    pub dropped_frames: u64,
}

impl Netlink {
    pub fn links(&mut self) -> Result<Vec<LinkState>> {
        const ATTRIBUTES_START: usize = 16;
        let mut links = Vec::new();
        self.dump(Request::change("list interfaces", GetLink(LinkMessage::default())), |body| {
            let flags = LinkFlags::from_bits_retain(u32_at(body, 8));
            // A struct rtnl_link_stats64.
            let statistics =
                attribute(body, ATTRIBUTES_START, libc::IFLA_STATS64).unwrap_or_default();
            links.push(LinkState {
                interface: Interface(u32_at(body, 4)),
                is_starting: flags.contains(LinkFlags::Up) && !flags.contains(LinkFlags::Running),
                sent_frames: u64_at(&statistics, 8),
                sent_bytes: u64_at(&statistics, 24),
                dropped_frames: u64_at(&statistics, 56),
            });
        })?;
        Ok(links)
    }
}
