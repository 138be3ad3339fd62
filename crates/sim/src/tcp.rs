//! TCP as Linux does it, less what hardly moves the figures: every frame is acknowledged at once,
//! and the receiver's window never closes.
//!
//! Only offsets cross the network. What was written waits at the reading end, and is released as
//! the bytes that stand for it arrive.

mod congestion;
mod hystart;
mod inbox;
mod interception;
mod receiver;
mod round_trip;
mod sender;
mod socket;

use std::cell::{Cell, RefCell};
use std::rc::Rc;
use std::task::Waker;

use cachebed_link::ETHERNET_HEADER;
use cachebed_protocols::{FetchError, Server};
use cachebed_units::{NodeId, Span, Time};

pub(crate) use self::congestion::Algorithm;
use self::inbox::Inbox;
use self::receiver::{Acknowledgement, Receiver};
use self::sender::{Data, FrameSize, Sender};
pub(crate) use self::socket::Socket;
use crate::wires::{Cargo, Packet};
use crate::world::World;

/// IP, and TCP with timestamps.
const HEADERS: u32 = 52;
/// What the handshake's options add.
const OPENING_OPTIONS: u32 = 8;
/// The seconds that Linux waits after each SYN.
const SYN_WAITS: [u64; 11] = [1, 1, 1, 1, 1, 2, 4, 8, 16, 32, 64];

#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum End {
    Client,
    Server,
}

impl End {
    fn other(self) -> Self {
        if self == Self::Client { Self::Server } else { Self::Client }
    }
}

#[derive(Clone, Copy)]
pub(crate) enum Segment {
    /// With the time at which it was sent, which the answer repeats.
    Syn(Time),
    SynAck(Time),
    Data(Data),
    Ack(Acknowledgement),
    Reset,
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum Phase {
    /// A client has sent this many SYNs; a server has seen none.
    Opening(u8),
    /// A server that answered a SYN then, and has heard nothing since.
    Answered(Time),
    Open,
    /// A server that has closed, and is sending what it had already written.
    Closing,
    Over(FetchError),
}

pub(crate) struct Connection {
    /// By [`End`]. Which node is the server is settled when a SYN gets there.
    nodes: Cell<[NodeId; 2]>,
    addressed: Server,
    /// Where the client's segments go first: a switch that intercepts them, or the addressed node.
    first_stop: NodeId,
    ends: RefCell<[Endpoint; 2]>,
}

struct Endpoint {
    phase: Phase,
    sender: Sender,
    receiver: Receiver,
    inbox: Inbox,
    /// With the count of link changes at which it was worked out.
    frame_size: Option<(FrameSize, u32)>,
    /// The task that has this end's socket.
    waker: Option<Waker>,
    /// The earliest alarm that is set. Most deadlines are put off, so alarms are not taken back.
    alarm: Time,
}

impl Connection {
    fn open(world: &World, client: NodeId, server: Server) -> Rc<Self> {
        let endpoint = || Endpoint {
            phase: Phase::Opening(0),
            sender: Sender::new(world.algorithm),
            receiver: Receiver::default(),
            inbox: Inbox::default(),
            frame_size: None,
            waker: None,
            alarm: Time::NEVER,
        };
        let ends = RefCell::new([endpoint(), endpoint()]);
        let first_stop = interception::first_stop(world, client, server);
        let nodes = Cell::new([client, first_stop]);
        let connection = Rc::new(Self { nodes, addressed: server, first_stop, ends });
        connection.knock(world, &mut connection.ends.borrow_mut()[End::Client as usize], 0);
        connection
    }

    fn node(&self, end: End) -> NodeId {
        self.nodes.get()[end as usize]
    }

    fn knock(self: &Rc<Self>, world: &World, client: &mut Endpoint, attempts: u8) {
        let Some(wait) = SYN_WAITS.get(usize::from(attempts)) else {
            return client.fail(FetchError::Timeout);
        };
        client.phase = Phase::Opening(attempts + 1);
        self.signal(world, End::Client, Segment::Syn(world.now()));
        self.set_alarm(world, End::Client, client, world.now() + Span::from_secs(*wait));
    }

    /// A segment has reached `end`.
    pub fn receive(self: &Rc<Self>, world: &Rc<World>, end: End, segment: Segment) {
        let (now, mut ends) = (world.now(), self.ends.borrow_mut());
        let here = &mut ends[end as usize];
        if let (Phase::Answered(at), Segment::Data(_) | Segment::Ack(_)) = (here.phase, segment) {
            here.establish(now - at);
        }
        match (here.phase, segment) {
            (Phase::Opening(_), Segment::Reset) if end == End::Client => {
                here.fail(FetchError::Refused)
            }
            (Phase::Over(_), Segment::Reset | Segment::Ack(_)) => {}
            (_, Segment::Reset) => here.fail(FetchError::Broken),
            (Phase::Opening(_), Segment::Syn(_))
                if !world.accept(self.node(End::Server), self.addressed.port, self) =>
            {
                self.signal(world, end, Segment::Reset)
            }
            (Phase::Opening(_) | Phase::Answered(_), Segment::Syn(sent)) => {
                here.phase = Phase::Answered(now);
                self.signal(world, end, Segment::SynAck(sent));
            }
            (Phase::Opening(_), Segment::SynAck(sent)) => {
                here.establish(now - sent);
                self.signal(world, end, Segment::Ack(here.receiver.acknowledgement()));
                self.transmit(world, end, here);
            }
            (Phase::Open | Phase::Closing, Segment::Ack(acknowledgement)) => {
                let was_full = here.sender.is_full();
                here.sender.acknowledge(acknowledgement, now);
                self.transmit(world, end, here);
                if was_full && !here.sender.is_full() {
                    here.wake();
                }
            }
            (Phase::Open, Segment::Data(data)) => {
                here.receiver.accept(data);
                self.signal(world, end, Segment::Ack(here.receiver.acknowledgement()));
                here.wake();
                if end == End::Server
                    && let Some(request) = here.inbox.read(here.receiver.contiguous())
                {
                    drop(ends);
                    crate::http::serve(world, Socket::accepted(world, self), request);
                }
            }
            (Phase::Open, _) => {}
            _ => self.signal(world, end, Segment::Reset),
        }
    }

    /// One of the alarms of `end` has gone off.
    pub fn ring(self: &Rc<Self>, world: &World, end: End) {
        let here = &mut self.ends.borrow_mut()[end as usize];
        if here.alarm != world.now() {
            return;
        }
        here.alarm = Time::NEVER;
        match here.phase {
            Phase::Opening(attempts) => self.knock(world, here, attempts),
            Phase::Over(_) => {}
            _ if here.sender.outlasts_deadline(world.now()) => self.transmit(world, end, here),
            _ => here.fail(FetchError::Broken),
        }
    }

    /// A client aborts. A server first sends what its kernel had taken, and then a FIN.
    pub fn close(self: &Rc<Self>, world: &World, end: End) {
        let [client, server] = &mut *self.ends.borrow_mut();
        let here = if end == End::Client { &mut *client } else { &mut *server };
        match here.phase {
            Phase::Over(_) | Phase::Closing => {}
            Phase::Open if end == End::Server => {
                server.phase = Phase::Closing;
                client.inbox.end_at(server.sender.finish());
                self.transmit(world, end, server);
            }
            phase => {
                here.fail(FetchError::Broken);
                if phase == Phase::Open {
                    self.signal(world, end, Segment::Reset);
                }
            }
        }
    }

    /// Sends all that the window allows.
    fn transmit(self: &Rc<Self>, world: &World, end: End, here: &mut Endpoint) {
        if !matches!(here.phase, Phase::Open | Phase::Closing) {
            return;
        }
        if here.sender.has_work() {
            let size = self.frame_size(world, end, here);
            while let Some(data) = here.sender.next_frame(size, world.now()) {
                self.send(world, end, Segment::Data(data), data.length, data.packets);
            }
        }
        self.set_alarm(world, end, here, here.sender.deadline());
    }

    fn frame_size(&self, world: &World, end: End, here: &mut Endpoint) -> FrameSize {
        let wires = world.wires.borrow();
        here.frame_size.take_if(|(_, changes)| *changes != wires.changes);
        let measure = || {
            let path = wires.path(self.node(end), self.node(end.other()));
            (
                FrameSize { segment: path.mtu - HEADERS, packets: path.packets_per_frame() },
                wires.changes,
            )
        };
        here.frame_size.get_or_insert_with(measure).0
    }

    fn set_alarm(self: &Rc<Self>, world: &World, end: End, here: &mut Endpoint, at: Time) {
        if at < here.alarm {
            here.alarm = at.max(world.now());
            world.tcp_alarms.borrow_mut().add(here.alarm, (self.clone(), end));
        }
    }

    /// Sends a segment without data.
    fn signal(self: &Rc<Self>, world: &World, from: End, segment: Segment) {
        let is_opening = matches!(segment, Segment::Syn(_) | Segment::SynAck(_));
        self.send(world, from, segment, if is_opening { OPENING_OPTIONS } else { 0 }, 1);
    }

    fn send(self: &Rc<Self>, world: &World, from: End, segment: Segment, length: u32, count: u32) {
        let (to, addressed) = match from {
            End::Client => (self.first_stop, self.addressed.node),
            End::Server => (self.node(End::Client), self.node(End::Client)),
        };
        let packet = Packet {
            from: self.node(from),
            to,
            bytes: length + count * (ETHERNET_HEADER as u32 + HEADERS),
            count,
            cargo: Cargo::Segment(self.clone(), from.other(), segment),
        };
        world.wires.borrow_mut().send_addressed(addressed, packet, world.now());
    }
}

impl Endpoint {
    fn establish(&mut self, round_trip: Span) {
        self.phase = Phase::Open;
        self.sender.round_trip.sample(round_trip);
    }

    fn fail(&mut self, error: FetchError) {
        self.phase = Phase::Over(error);
        self.wake();
    }

    fn wake(&self) {
        self.waker.iter().for_each(Waker::wake_by_ref);
    }
}
