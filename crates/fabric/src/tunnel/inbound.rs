//! What comes from the other machines.

use std::collections::HashMap;
use std::convert::Infallible;
use std::io;
use std::net::SocketAddr;
use std::sync::mpsc;

use cachebed_metrics::Latencies;
use cachebed_spec::Port;
use cachebed_units::Span;

use super::assembly::Assembly;
use super::datagram::{Datagram, LARGEST_DATAGRAM};
use super::survey::RoundTrip;
use super::{Tunnel, TunnelReading};
use crate::packet::PacketSocket;
use crate::{interfaces, monotonic};

#[derive(Default)]
pub(super) struct Inbound {
    pub sources: HashMap<SocketAddr, Source>,
    /// The machine that is being surveyed, and who waits for its echoes.
    pub surveyor: Option<(SocketAddr, mpsc::Sender<RoundTrip>)>,
    /// Frames that this machine dropped on their way to or from the tunnel.
    pub dropped_frames: u64,
    deviation: Latencies,
}

/// A machine with which this one shares links.
pub(super) struct Source {
    underlay: Span,
    /// This side of those links, by index.
    pub ports: HashMap<u32, Port>,
    assembly: Assembly,
}

impl Source {
    pub fn new(underlay: Span) -> Self {
        Self { underlay, ports: HashMap::new(), assembly: Assembly::default() }
    }
}

impl Inbound {
    pub fn read(&mut self) -> TunnelReading {
        let lost: u64 = self.sources.values().map(|source| source.assembly.lost_frames()).sum();
        TunnelReading {
            deviation: std::mem::take(&mut self.deviation),
            lost_frames: lost + self.dropped_frames,
        }
    }
}

impl Tunnel {
    pub(super) fn receive(&self, links: &PacketSocket) -> io::Result<Infallible> {
        let mut buffer = [0; LARGEST_DATAGRAM];
        loop {
            match self.socket.recv_from(&mut buffer) {
                Ok((length, from)) => Datagram::decode(&buffer[..length])
                    .into_iter()
                    .for_each(|datagram| self.take_in(datagram, from, links)),
                Err(error) if error.kind() == io::ErrorKind::Interrupted => {}
                Err(error) => return Err(error),
            }
        }
    }

    fn take_in(&self, datagram: Datagram<'_>, from: SocketAddr, links: &PacketSocket) {
        let (now, inbound) = (monotonic(), &mut *self.inbound());
        match (datagram, inbound.sources.get_mut(&from)) {
            (Datagram::Ping(probe, frames), source) => {
                self.send(&Datagram::Echo(probe, now).encode(), from);
                source.into_iter().for_each(|source| source.assembly.note_sent(frames));
            }
            (Datagram::Echo(probe, answered), _) if probe.is_survey => {
                if let Some((_, surveyor)) = inbound.surveyor.as_ref().filter(|(to, _)| *to == from)
                {
                    let _ = surveyor.send(RoundTrip { sent: probe.sent, answered, back: now });
                }
            }
            (Datagram::Echo(probe, _), Some(source)) => {
                let crossing = (now - probe.sent) / 2;
                let deviation = crossing.max(source.underlay) - crossing.min(source.underlay);
                inbound.deviation.record(deviation);
            }
            (Datagram::Piece(piece), Some(source)) => {
                if let Some(port) = source.ports.get(&piece.port)
                    && let Some(frame) = source.assembly.add(piece)
                {
                    inbound.dropped_frames += links.send(&[(interfaces::wire_side(*port), frame)]);
                }
            }
            (_, None) => {}
        }
    }
}
