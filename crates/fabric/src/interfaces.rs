//! Interface indexes and hardware addresses, which follow from the plan, so that set-up can be
//! batched without waiting for the kernel to choose them.
//!
//! Indexes are unique across namespaces: the kernel is slow to report the carrier of a veth whose
//! two ends share one.

use cachebed_spec::{Network, Port};
use cachebed_units::NodeId;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) struct Interface(pub u32);

pub(crate) const LOOPBACK: Interface = Interface(1);
pub(crate) const BRIDGE: Interface = Interface(97);
/// The two ends of the link on which netem's lateness is measured.
pub(crate) const PROBE: [Interface; 2] = [Interface(98), Interface(99)];

const NODE_SIDE: u32 = 100;
const WIRE_SIDE: u32 = 1_000_000;
const QUEUE: u32 = 2_000_000;

/// The interface inside the port's node.
pub(crate) fn node_side(port: Port) -> Interface {
    Interface(NODE_SIDE + port.index() as u32)
}

/// Its other end, if the link is shaped.
pub(crate) fn wire_side(port: Port) -> Interface {
    Interface(WIRE_SIDE + port.index() as u32)
}

/// Under netem, the interface that queues what leaves through the port.
pub(crate) fn queue(port: Port) -> Interface {
    Interface(QUEUE + port.index() as u32)
}

/// The [`Port::index`] of a wire-side interface.
pub(crate) fn port_index_of(wire_side: Interface) -> Option<usize> {
    wire_side.0.checked_sub(WIRE_SIDE).map(|index| index as usize)
}

pub(crate) fn hardware_address(port: Port) -> [u8; 6] {
    let [a, b, c, d] = (port.index() as u32).to_be_bytes();
    [0x02, 0xcb, a, b, c, d]
}

/// The indexes of the interfaces by which `node` is attached to LANs.
pub fn lan_interfaces(network: &Network, node: NodeId) -> Vec<u32> {
    let to_lans =
        network.ports(node).iter().filter(|port| network.node(network.across(**port)).is_lan());
    to_lans.map(|port| node_side(*port).0).collect()
}
