//! What goes to the other machines: frames, and the probes that watch the way there.

use std::collections::HashMap;
use std::convert::Infallible;
use std::io;
use std::net::SocketAddr;
use std::time::Duration;

use cachebed_spec::Port;
use cachebed_units::{Span, Time};
use rustix::event::{PollFd, PollFlags, Timespec, poll};

use super::Tunnel;
use super::datagram::{Datagram, Piece, Probe};
use crate::interfaces::{self, Interface};
use crate::monotonic;
use crate::packet::PacketSocket;

const BETWEEN_PROBES: Span = Span::from_millis(20);

pub(super) struct Outbound {
    tunnel: Tunnel,
    /// The port that each far end stands for, and its machine.
    far_ends: HashMap<Interface, (Port, SocketAddr)>,
    frames_sent: HashMap<SocketAddr, u64>,
}

impl Outbound {
    pub fn new(tunnel: Tunnel) -> Self {
        Self { tunnel, far_ends: HashMap::new(), frames_sent: HashMap::new() }
    }

    /// Leads what leaves through `port` to the machine `to`.
    pub fn lead(&mut self, port: Port, to: SocketAddr) {
        self.far_ends.insert(interfaces::node_side(port.opposite()), (port.opposite(), to));
        self.frames_sent.insert(to, 0);
    }

    pub fn run(mut self, mut socket: PacketSocket) -> io::Result<Infallible> {
        let mut next_probe = Time::ZERO;
        loop {
            if monotonic() >= next_probe {
                self.probe();
                self.tunnel.inbound().dropped_frames += socket.take_drops()?;
                next_probe = monotonic() + BETWEEN_PROBES;
            }
            let rest = Timespec::try_from(Duration::from(next_probe - monotonic())).ok();
            let mut watched = [PollFd::new(&socket, PollFlags::IN)];
            rustix::io::retry_on_intr(|| poll(&mut watched, rest.as_ref()))?;
            socket.receive(|frame| self.pass_on(frame.interface, frame.bytes))?;
        }
    }

    fn probe(&self) {
        for (to, frames) in &self.frames_sent {
            let probe = Probe { is_survey: false, sent: monotonic() };
            self.tunnel.send(&Datagram::Ping(probe, *frames).encode(), *to);
        }
    }

    fn pass_on(&mut self, far_end: Interface, frame: &[u8]) {
        let Some(&(port, to)) = self.far_ends.get(&far_end) else { return };
        let sent = self.frames_sent.entry(to).or_default();
        for piece in Piece::all_of(frame, *sent, port.index() as u32) {
            self.tunnel.send(&Datagram::Piece(piece).encode(), to);
        }
        *sent += 1;
    }
}
