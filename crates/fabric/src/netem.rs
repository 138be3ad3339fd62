//! The netem back end.
//!
//! netem's own limit counts packets in flight as queued, so each direction has two stages: a token
//! bucket with the real queue on a veth inside the wire namespace, then netem without a limit on
//! the way out.

mod watcher;

use std::collections::{BTreeMap, HashMap};
use std::sync::{Arc, Mutex, MutexGuard};

use anyhow::Result;
use cachebed_link::{QueueLimit, Shape};
use cachebed_metrics::{DirectionFigures, Latencies};
use cachebed_spec::Port;
use cachebed_units::{BitRate, ByteSize, Span, Time};

use crate::interfaces::{self, Interface, LOOPBACK, PROBE};
use crate::netlink::link::{self, End};
use crate::netlink::tc::{self, QdiscState};
use crate::netlink::{Netlink, Request};
use crate::packet::PacketSocket;
use crate::{Shaper, ShaperReading, monotonic};

const UNLIMITED: BitRate = BitRate::from_bits_per_sec(10_000_000_000_000);
/// The bucket holds this much beyond one frame, so that a late timer costs no throughput.
const TIMER_SLACK: Span = Span::from_millis(2);
/// A packet that takes longer than this is worth overtaking when the rate rises.
const NOTICEABLE: Span = Span::from_millis(10);
/// The smallest Ethernet frame, of the type set aside for experiments, which receivers ignore.
const BLANK_FRAME: [u8; 14] = [2, 0, 0, 0, 0, 0, 2, 0, 0, 0, 0, 0, 0x88, 0xb5];

/// Makes the probe link, which takes every part of the kernel that this back end needs.
pub(crate) fn prepare() -> Result<()> {
    let [near, far] = PROBE;
    let mut netlink = Netlink::open()?;
    netlink.apply([link::add_veth(PROBE.map(End::in_wire), 1500)])?;
    netlink.apply([tc::set_netem(
        near,
        &Shape { delay: watcher::PROBE_DELAY, ..Shape::default() },
        None,
    )])?;
    netlink.apply(
        bucket(far, &Shape::default())
            .into_iter()
            .chain(tc::pass_on(near, LOOPBACK))
            .chain(PROBE.map(link::bring_up)),
    )
}

fn bucket(interface: Interface, shape: &Shape) -> [Request; 2] {
    let (Some(rate), Some(queue)) = (shape.available_rate(), shape.queue_limit()) else {
        return tc::set_bucket(
            interface,
            UNLIMITED,
            ByteSize::mib(1024),
            QueueLimit::Bytes(ByteSize::mib(1024)),
        );
    };
    let (packet, slack) = (shape.full_frame().0, rate.sent_in(TIMER_SLACK).0);
    let frame = packet * u64::from(shape.packets_per_frame().unwrap_or(1));
    // What the slack lets through early waits in netem, and is part of the queue.
    let queue = match queue {
        QueueLimit::Packets(packets) => {
            QueueLimit::Packets(packets.saturating_sub((slack / packet) as u32).max(1))
        }
        QueueLimit::Bytes(bytes) => {
            QueueLimit::Bytes(ByteSize(bytes.0.saturating_sub(slack / packet * packet).max(frame)))
        }
        time @ QueueLimit::Time(_) => time,
    };
    tc::set_bucket(interface, rate, ByteSize(frame + slack), queue)
}

fn delay_line(port: Port, shape: &Shape, keeps_order: bool) -> Request {
    let pace = (keeps_order && !shape.reorder).then(|| shape.available_rate().unwrap_or(UNLIMITED));
    tc::set_netem(interfaces::wire_side(port.opposite()), shape, pace)
}

pub(crate) struct Netem(Arc<Mutex<Stages>>);

struct Stages {
    netlink: Netlink,
    socket: PacketSocket,
    shapes: BTreeMap<Port, Shape>,
    /// Directions that let packets overtake until then; see [`Netem::reshape`].
    overtaking: BTreeMap<Port, Time>,
    peak_queues: HashMap<Interface, ByteSize>,
    lateness: Latencies,
}

impl Stages {
    fn sample_queues(&mut self) -> Result<HashMap<Interface, QdiscState>> {
        let qdiscs = self.netlink.qdiscs()?;
        for (interface, state) in qdiscs.iter().filter(|(_, state)| state.backlog.0 > 0) {
            let peak = self.peak_queues.entry(*interface).or_default();
            *peak = state.backlog.max(*peak);
        }
        Ok(qdiscs.into_iter().collect())
    }

    fn end_overtaking(&mut self, now: Time) -> Result<()> {
        let ended = self.overtaking.extract_if(.., |_, until| *until <= now);
        self.netlink.apply(ended.map(|(port, _)| delay_line(port, &self.shapes[&port], true)))
    }
}

impl Netem {
    pub fn start(directions: Vec<(Port, Shape)>) -> Result<Self> {
        let mut netlink = Netlink::open()?;
        netlink.apply(directions.iter().flat_map(|(port, shape)| {
            let into_queue = tc::pass_on(interfaces::wire_side(*port), interfaces::queue(*port));
            let out_of_queue = tc::pass_on(
                interfaces::queue(port.opposite()),
                interfaces::wire_side(port.opposite()),
            );
            [bucket(interfaces::queue(*port), shape), into_queue, out_of_queue]
                .into_iter()
                .flatten()
                .chain([delay_line(*port, shape, true)])
        }))?;
        let stages = Arc::new(Mutex::new(Stages {
            netlink,
            socket: PacketSocket::open()?,
            shapes: directions.into_iter().collect(),
            overtaking: BTreeMap::new(),
            peak_queues: HashMap::new(),
            lateness: Latencies::default(),
        }));
        watcher::start(stages.clone())?;
        Ok(Self(stages))
    }
}

fn lock(stages: &Mutex<Stages>) -> MutexGuard<'_, Stages> {
    stages.lock().unwrap_or_else(std::sync::PoisonError::into_inner)
}

impl Shaper for Netem {
    /// The kernel cannot hurry a packet that it has timed at the old rate. So when a slow link
    /// speeds up, the others may overtake that one, and a blank frame wakes the sleeping bucket.
    fn reshape(&mut self, port: Port, shape: Shape) -> Result<()> {
        let stages = &mut *lock(&self.0);
        let old = stages.shapes.insert(port, shape.clone()).unwrap_or_default();
        let packet_time = |shape: &Shape| {
            shape.available_rate().map_or(Span::ZERO, |rate| rate.time_to_send(shape.full_frame()))
        };
        let was_asleep = packet_time(&old) - packet_time(&shape) > NOTICEABLE;
        if was_asleep {
            stages.overtaking.insert(port, monotonic() + old.delay + packet_time(&old) * 2);
        }
        let keeps_order = !stages.overtaking.contains_key(&port);
        stages.netlink.apply(
            [delay_line(port, &shape, keeps_order)]
                .into_iter()
                .chain(bucket(interfaces::queue(port), &shape)),
        )?;
        if was_asleep {
            stages.socket.send(&[(interfaces::queue(port), BLANK_FRAME)]);
        }
        Ok(())
    }

    fn read(&mut self) -> Result<ShaperReading> {
        let stages = &mut *lock(&self.0);
        let qdiscs = stages.sample_queues()?;
        let peaks = std::mem::take(&mut stages.peak_queues);
        let directions = stages.shapes.keys().map(|port| {
            let state = |interface| qdiscs.get(&interface).copied().unwrap_or_default();
            let (queue, line) =
                (interfaces::queue(*port), state(interfaces::wire_side(port.opposite())));
            let figures = DirectionFigures {
                bytes: line.bytes,
                packets: line.packets,
                lost: line.drops,
                overflowed: state(queue).drops,
                peak_queue_bytes: peaks.get(&queue).map_or(0, |peak| peak.0),
            };
            (*port, figures)
        });
        Ok(ShaperReading {
            directions: directions.collect(),
            lateness: std::mem::take(&mut stages.lateness),
            unplanned_drops: 0,
        })
    }
}
