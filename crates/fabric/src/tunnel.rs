//! Carries the links that a split has cut, in UDP between the machines.
//!
//! Each direction is shaped where it starts. Its far end is an interface in a namespace that stands
//! for all other machines; what comes out there is sent on, and put straight into the node's link.

mod assembly;
mod datagram;
mod inbound;
mod outbound;
mod survey;

use std::net::{IpAddr, SocketAddr, UdpSocket};
use std::os::fd::OwnedFd;
use std::sync::{Arc, Mutex, MutexGuard};

use anyhow::{Context, Result};
use cachebed_metrics::Latencies;

use self::inbound::{Inbound, Source};
use self::outbound::Outbound;
pub use self::survey::Crossing;
use crate::packet::PacketSocket;
use crate::socket::enlarge_buffers;
use crate::{Blueprint, Namespace};

/// The largest IP packet that a tunnel sends. With VXLAN's 50 bytes it fits any path that IPv6 fits.
pub const TUNNEL_MTU: usize = 1230;
const WANTED_BUFFER: libc::c_int = 32 << 20;

#[derive(Clone)]
pub struct Tunnel {
    socket: Arc<UdpSocket>,
    inbound: Arc<Mutex<Inbound>>,
}

#[derive(Default)]
pub(crate) struct TunnelReading {
    /// How far crossings were from the delay that was taken off the links, since the last reading.
    pub deviation: Latencies,
    pub lost_frames: u64,
}

impl Tunnel {
    /// Must be called before [`crate::isolate`], after which the machine's network is out of reach.
    pub fn bind(address: IpAddr) -> Result<Self> {
        let socket = UdpSocket::bind((address, 0)).context("cannot open the tunnel's socket")?;
        let socket = OwnedFd::from(socket);
        // With the usual buffers a burst may be lost, which is counted.
        let _ = enlarge_buffers(&socket, WANTED_BUFFER);
        Ok(Self { socket: Arc::new(socket.into()), inbound: Arc::default() })
    }

    /// Answers other tunnels from now on. It must be called in the wire namespace.
    pub fn listen(&self) -> Result<()> {
        let (tunnel, links) = (self.clone(), frame_socket()?);
        spawn("tunnel-in", move || tunnel.receive(&links))
    }

    pub fn address(&self) -> Result<SocketAddr> {
        Ok(self.socket.local_addr()?)
    }

    /// Starts carrying the cut links, whose far ends are in `beyond`.
    pub(crate) fn carry(&self, blueprint: &Blueprint, beyond: &Namespace) -> Result<()> {
        let far_ends = beyond.run(frame_socket)?;
        far_ends.listen(None)?;
        let mut outbound = Outbound::new(self.clone());
        for (port, peer) in blueprint.cut_ports() {
            outbound.lead(port, peer.address);
            let mut inbound = self.inbound();
            let source = inbound.sources.entry(peer.address).or_insert(Source::new(peer.underlay));
            source.ports.insert(port.index() as u32, port);
        }
        spawn("tunnel-out", move || outbound.run(far_ends))
    }

    pub(crate) fn read(&self) -> TunnelReading {
        self.inbound().read()
    }

    fn inbound(&self) -> MutexGuard<'_, Inbound> {
        self.inbound.lock().expect("never poisoned")
    }

    /// What cannot be sent is missed at the other end, and counted there.
    fn send(&self, datagram: &[u8], to: SocketAddr) {
        let _ = self.socket.send_to(datagram, to);
    }
}

/// Frames cross with their offload header, so that large ones stay whole.
fn frame_socket() -> Result<PacketSocket> {
    let socket = PacketSocket::open()?;
    socket.enable(libc::PACKET_VNET_HDR)?;
    Ok(socket)
}

fn spawn(
    name: &str,
    work: impl FnOnce() -> std::io::Result<std::convert::Infallible> + Send + 'static,
) -> Result<()> {
    std::thread::Builder::new().name(name.into()).spawn(move || {
        crate::wire::outrank_the_nodes();
        let Err(error) = work();
        eprintln!("the tunnel between machines failed: {error}");
        std::process::exit(1);
    })?;
    Ok(())
}
