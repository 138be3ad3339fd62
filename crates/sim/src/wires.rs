//! Carries packets hop by hop, through the same [`Pipe`]s as the userspace wire.

use std::collections::VecDeque;
use std::rc::Rc;
use std::sync::Arc;

use cachebed_link::{Frame, Pipe, Shape};
use cachebed_metrics::DirectionFigures;
use cachebed_protocols::Briefer;
use cachebed_spec::{Network, Port};
use cachebed_units::{ByteSize, LinkId, NodeId, Seed, Time};

use crate::agenda::Agenda;
use crate::datagrams::{Datagram, Echo, Group};
use crate::path::Path;
use crate::tcp::{Connection, End, Segment};

/// One packet, or several that travel as one offload frame.
#[derive(Clone)]
pub(crate) struct Packet {
    pub from: NodeId,
    /// A multicast is given its receiver when it gets there.
    pub to: NodeId,
    /// With all headers.
    pub bytes: u32,
    pub count: u32,
    pub cargo: Cargo,
}

#[derive(Clone)]
pub(crate) enum Cargo {
    /// For that end of the connection.
    Segment(Rc<Connection>, End, Segment),
    /// A datagram, or one of its fragments.
    Unicast(Rc<Datagram>),
    Multicast(Rc<Datagram>, Group),
    Ping(Rc<Echo>),
    Pong(Rc<Echo>),
}

pub(crate) struct Wires {
    network: Arc<Network>,
    briefer: Rc<Briefer>,
    seed: Seed,
    /// By [`Port::index`].
    directions: Vec<Direction>,
    wakes: Agenda<Port>,
    /// By node, its side of the partition. Empty while there is none.
    sides: Vec<Option<usize>>,
    /// How often links have been changed.
    pub changes: u32,
    /// Packets that have reached their node.
    pub arrived: VecDeque<Packet>,
}

struct Direction {
    leads_to: NodeId,
    hop: Path,
    /// `None` for a bare cable, which is crossed at once.
    pipe: Option<Box<Pipe<Packet>>>,
    wake: Time,
    /// What crossed while this was a bare cable.
    bare: DirectionFigures,
    peak_queue: ByteSize,
}

impl Wires {
    pub fn new(briefer: Rc<Briefer>, seed: Seed) -> Self {
        let network = briefer.survey.network.clone();
        let ports = network.links().flat_map(|(link, _)| Port::both(link));
        let directions = ports.map(|port| Direction {
            leads_to: network.across(port),
            hop: Path::EMPTY,
            pipe: None,
            wake: Time::NEVER,
            bare: DirectionFigures::default(),
            peak_queue: ByteSize(0),
        });
        let mut wires = Self {
            directions: directions.collect(),
            network: network.clone(),
            briefer,
            seed,
            wakes: Agenda::new(),
            sides: Vec::new(),
            changes: 0,
            arrived: VecDeque::new(),
        };
        network.links().for_each(|(id, link)| wires.reshape(id, &link.shapes, Time::ZERO));
        wires
    }

    pub fn reshape(&mut self, link: LinkId, shapes: &[Shape; 2], now: Time) {
        self.changes += 1;
        for (port, shape) in Port::both(link).into_iter().zip(shapes) {
            let direction = &mut self.directions[port.index()];
            direction.hop = Path::across(shape);
            match &mut direction.pipe {
                Some(pipe) => pipe.reshape(shape.clone(), now),
                None if shape.is_plain() => {}
                None => {
                    let seed = self.seed.derive("link", port.index() as u64);
                    direction.pipe = Some(Box::new(Pipe::new(shape.clone(), seed, now)));
                }
            }
            self.watch(port, now);
        }
    }

    pub fn partition(&mut self, sides: &[Vec<NodeId>]) {
        self.sides = vec![None; if sides.is_empty() { 0 } else { self.network.nodes().len() }];
        for (side, nodes) in sides.iter().enumerate() {
            nodes.iter().for_each(|node| self.sides[node.index()] = Some(side));
        }
    }

    fn are_parted(&self, one: NodeId, other: NodeId) -> bool {
        let side = |node: NodeId| self.sides.get(node.index()).copied().flatten();
        side(one).zip(side(other)).is_some_and(|(one, other)| one != other)
    }

    /// Whether `to` has an address, and `from` a route to it.
    pub fn joins(&self, from: NodeId, to: NodeId) -> bool {
        to.index() < self.network.nodes().len()
            && !self.network.node(to).is_lan()
            && (from == to || self.briefer.survey.routes.next(from, to).is_some())
    }

    pub fn path(&self, from: NodeId, to: NodeId) -> Path {
        self.briefer
            .survey
            .routes
            .walk(from, to)
            .map(|port| self.hop(port))
            .fold(Path::EMPTY, Path::then)
    }

    pub fn hop(&self, port: Port) -> Path {
        self.directions[port.index()].hop
    }

    /// The two nodes must be [joined](Self::joins).
    pub fn send(&mut self, packet: Packet, now: Time) {
        self.send_addressed(packet.to, packet, now);
    }

    /// Sends a packet that bears the address of a node beyond the one where it stops.
    pub fn send_addressed(&mut self, addressed: NodeId, packet: Packet, now: Time) {
        if !self.are_parted(packet.from, addressed) {
            self.forward(packet.from, packet, now);
        }
    }

    pub fn forward(&mut self, mut at: NodeId, packet: Packet, now: Time) {
        while let Some(port) = self.briefer.survey.routes.next(at, packet.to) {
            let direction = &mut self.directions[port.index()];
            if direction.pipe.is_some() {
                return self.offer(port, packet, now);
            }
            at = direction.cross_bare(&packet);
        }
        self.arrived.push_back(packet);
    }

    /// Sends a multicast through one port. Bridges pass it on through all their others.
    pub fn flood(&mut self, port: Port, packet: Packet, now: Time) {
        let direction = &mut self.directions[port.index()];
        if direction.pipe.is_some() {
            return self.offer(port, packet, now);
        }
        direction.cross_bare(&packet);
        self.spread(port, packet, now);
    }

    fn spread(&mut self, crossed: Port, packet: Packet, now: Time) {
        let at = self.directions[crossed.index()].leads_to;
        if self.network.node(at).is_lan() {
            let network = self.network.clone();
            let onward = network.ports(at).iter().filter(|port| **port != crossed.opposite());
            onward.for_each(|port| self.flood(*port, packet.clone(), now));
        } else if at != packet.from && !self.are_parted(packet.from, at) {
            self.arrived.push_back(Packet { to: at, ..packet });
        }
    }

    fn offer(&mut self, port: Port, packet: Packet, now: Time) {
        if let Some(pipe) = &mut self.directions[port.index()].pipe {
            let (size, packets) = (ByteSize(packet.bytes.into()), packet.count);
            pipe.offer(Frame { payload: packet, size, packets }, now);
        }
        self.watch(port, now);
    }

    /// Sees to it that the pipe is looked at when its next frame may arrive.
    fn watch(&mut self, port: Port, now: Time) {
        let direction = &mut self.directions[port.index()];
        let wake = direction.pipe.as_ref().and_then(|pipe| pipe.next_wake());
        if let Some(wake) = wake.map(|wake| wake.max(now)).filter(|wake| *wake < direction.wake) {
            direction.wake = wake;
            self.wakes.add(wake, port);
        }
    }

    pub fn next_due(&self) -> Time {
        self.wakes.next_due()
    }

    /// Passes on what has come out of the pipe that is due first.
    pub fn wake_first(&mut self, now: Time) {
        let is_current = |port: &Port| self.directions[port.index()].wake == now;
        let Some(port) = self.wakes.pop().filter(is_current) else { return };
        while let Some((packet, _)) =
            self.directions[port.index()].pipe.as_mut().and_then(|pipe| pipe.take_arrived(now))
        {
            match packet.cargo {
                Cargo::Multicast(..) => self.spread(port, packet, now),
                _ => self.forward(self.directions[port.index()].leads_to, packet, now),
            }
        }
        self.directions[port.index()].wake = Time::NEVER;
        self.watch(port, now);
    }

    /// By [`Port::index`], what has been carried from the start.
    pub fn figures(&mut self) -> Vec<DirectionFigures> {
        self.directions.iter_mut().map(Direction::figures).collect()
    }

    /// Lets the queues' peaks start afresh.
    pub fn forget_peaks(&mut self) {
        for direction in &mut self.directions {
            direction.figures();
            direction.peak_queue = ByteSize(0);
        }
    }
}

impl Direction {
    fn cross_bare(&mut self, packet: &Packet) -> NodeId {
        self.bare.bytes += u64::from(packet.bytes);
        self.bare.packets += u64::from(packet.count);
        self.leads_to
    }

    fn figures(&mut self) -> DirectionFigures {
        let Some(pipe) = &mut self.pipe else { return self.bare };
        self.peak_queue = self.peak_queue.max(pipe.take_peak_queue());
        let counters = pipe.counters();
        DirectionFigures {
            bytes: self.bare.bytes + counters.bytes,
            packets: self.bare.packets + counters.packets,
            lost: counters.lost,
            overflowed: counters.overflowed,
            peak_queue_bytes: self.peak_queue.0,
        }
    }
}
