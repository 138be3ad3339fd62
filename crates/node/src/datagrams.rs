//! Control messages, over UDP.

use std::io;
use std::net::{Ipv4Addr, SocketAddr};
use std::rc::Rc;

use bytes::Bytes;
use cachebed_protocols::{Address, RunningNode};
use cachebed_spec::{ICP_PORT, Role};
use cachebed_units::NodeId;
use socket2::{InterfaceIndexOrAddress, SockRef};
use tokio::net::UdpSocket;

/// The link-local group set aside for experiments (RFC 4727).
pub(crate) const PROXIES: Ipv4Addr = Ipv4Addr::new(224, 0, 0, 254);
/// Another link-local group, which never leaves the lab.
pub(crate) const SWITCHES: Ipv4Addr = Ipv4Addr::new(224, 0, 0, 250);
const LARGEST_DATAGRAM: usize = 65_507;

pub(crate) struct Datagrams {
    socket: UdpSocket,
    lan_interfaces: Vec<u32>,
}

impl Datagrams {
    pub fn bind(lan_interfaces: Vec<u32>, role: &Role) -> io::Result<Self> {
        let socket = std::net::UdpSocket::bind((Ipv4Addr::UNSPECIFIED, ICP_PORT))?;
        socket.set_nonblocking(true)?;
        socket.set_multicast_loop_v4(false)?;
        // Replies from many peers arrive together.
        SockRef::from(&socket).set_recv_buffer_size(8 << 20)?;
        let group = match role {
            Role::Proxy(_) => Some(PROXIES),
            Role::Switch => Some(SWITCHES),
            _ => None,
        };
        for (group, interface) in
            lan_interfaces.iter().filter_map(|interface| Some((group?, interface)))
        {
            SockRef::from(&socket)
                .join_multicast_v4_n(&group, &InterfaceIndexOrAddress::Index(*interface))?;
        }
        Ok(Self { socket: UdpSocket::from_std(socket)?, lan_interfaces })
    }

    pub fn send(&self, to: Address, message: &[u8]) {
        self.send_to((to.node.address(), to.port).into(), message);
    }

    pub fn multicast(&self, group: Ipv4Addr, message: &[u8]) {
        let any = Ipv4Addr::UNSPECIFIED;
        for interface in &self.lan_interfaces {
            if rustix::net::sockopt::set_ip_multicast_if_with_ifindex(
                &self.socket,
                &any,
                &any,
                *interface,
            )
            .is_ok()
            {
                self.send_to((group, ICP_PORT).into(), message);
            }
        }
    }

    /// Goes around Tokio, which refuses to send on a socket that it has not yet seen writable.
    fn send_to(&self, to: SocketAddr, message: &[u8]) {
        if let Err(error) = SockRef::from(&self.socket).send_to(message, &to.into()) {
            tracing::warn!("a control message to {to} was not sent: {error}");
        }
    }

    pub async fn deliver_to(self: Rc<Self>, node: RunningNode) {
        // Its pages cost nothing until they are written to.
        let mut buffer = Vec::with_capacity(LARGEST_DATAGRAM);
        loop {
            buffer.clear();
            if let Ok((_, from)) = self.socket.recv_buf_from(&mut buffer).await {
                node.receive(
                    Address { node: node_at(from, &node), port: from.port() },
                    Bytes::copy_from_slice(&buffer),
                );
            }
        }
    }
}

/// An address outside the lab's network can only be loopback: a program on this very node.
pub(crate) fn node_at(address: SocketAddr, node: &RunningNode) -> NodeId {
    let SocketAddr::V4(address) = address else { return node.context().id() };
    NodeId::at(*address.ip()).unwrap_or(node.context().id())
}
