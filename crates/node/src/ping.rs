//! ICMP echo, on the kernel's ping sockets, which fill in the id and checksum and match replies.

use std::io;
use std::net::SocketAddr;

use cachebed_units::NodeId;
use socket2::{Domain, Protocol, Socket, Type};
use tokio::net::UdpSocket;

/// Ends when `node` has answered, which may be never.
pub(crate) async fn ping(node: NodeId) {
    if let Err(error) = echo(node).await {
        tracing::warn!("cannot ping {}: {error}", node.address());
        std::future::pending().await
    }
}

async fn echo(node: NodeId) -> io::Result<()> {
    const ECHO_REQUEST: [u8; 8] = [8, 0, 0, 0, 0, 0, 0, 0];
    let socket = Socket::new(Domain::IPV4, Type::DGRAM.nonblocking(), Some(Protocol::ICMPV4))?;
    socket.send_to(&ECHO_REQUEST, &SocketAddr::from((node.address(), 0)).into())?;
    UdpSocket::from_std(socket.into())?.recv_from(&mut [0; 8]).await.map(drop)
}
