//! The frames inside the wire, and when each is due. It has no socket and no clock.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use cachebed_link::{Frame, Pipe, Shape};
use cachebed_metrics::{DirectionFigures, Latencies};
use cachebed_spec::Port;
use cachebed_units::{NodeId, Seed, Span, Time};

use super::frame;
use super::pace::Pace;
use crate::ShaperReading;
use crate::interfaces::{self, Interface};

/// Past this, a flood on a long link without a rate is dropped, and counted against the verdict.
const MOST_BYTES_IN_ONE_DIRECTION: u64 = 1 << 30;
const REMEMBERED: usize = 4096;
/// The longest that the kernel is believed to take in passing a frame to its next link.
const LONGEST_FORWARDING: Span = Span::from_millis(20);

/// The port by which a router sends to a node, if the wire may do that in its place.
pub(crate) type Onward = Box<dyn Fn(NodeId, NodeId) -> Option<Port> + Send>;

/// What decides whether a link can take another's frames as they are, and how late they may be.
#[derive(Clone, Copy)]
struct Gauge {
    mtu: u32,
    packets_per_frame: u32,
    delay: Span,
}

impl Gauge {
    fn of(shape: &Shape) -> Self {
        let packets_per_frame = shape.packets_per_frame().unwrap_or(u32::MAX);
        Self { mtu: shape.mtu, packets_per_frame, delay: shape.delay }
    }
}

struct Direction {
    port: Port,
    from: NodeId,
    to: NodeId,
    gauge: Gauge,
    pipe: Pipe<Box<[u8]>>,
    /// The entry of `wakes` that counts for this direction; any other is out of date.
    wake: Option<Time>,
}

/// A frame that was recently sent on.
#[derive(Clone, Copy)]
struct Departure {
    fingerprint: u64,
    to: NodeId,
    due: Time,
    sent: Time,
}

pub(super) struct Schedule {
    /// By [`Port::index`].
    directions: Vec<Option<Box<Direction>>>,
    wakes: BinaryHeap<Reverse<(Time, usize)>>,
    departures: Vec<Option<Departure>>,
    onward: Onward,
    pub pace: Pace,
    lateness: Latencies,
    unplanned_drops: u64,
}

impl Schedule {
    pub fn new(
        shapes: Vec<(Port, Shape)>,
        owner: impl Fn(Port) -> NodeId,
        onward: Onward,
        seed: Seed,
        now: Time,
    ) -> Self {
        let mut directions = Vec::new();
        for (port, shape) in shapes {
            directions.resize_with(directions.len().max(port.index() + 1), || None);
            let gauge = Gauge::of(&shape);
            let pipe = Pipe::new(shape, seed.derive("link", port.index() as u64), now);
            directions[port.index()] = Some(Box::new(Direction {
                port,
                from: owner(port),
                to: owner(port.opposite()),
                gauge,
                pipe,
                wake: None,
            }));
        }
        Self {
            directions,
            wakes: BinaryHeap::new(),
            departures: vec![None; REMEMBERED],
            onward,
            pace: Pace::default(),
            lateness: Latencies::default(),
            unplanned_drops: 0,
        }
    }

    /// Takes in a frame that the kernel received `at` that time.
    ///
    /// One that this wire has just delivered to a router enters its next link at the time that it
    /// was due there, so that late wake-ups do not add up along a path.
    pub fn accept(&mut self, from: Interface, bytes: &[u8], at: Time) {
        let index = interfaces::port_index_of(from);
        let Some(direction) = index.and_then(|index| self.directions.get(index)?.as_ref()) else {
            return;
        };
        let earlier = frame::fingerprint(bytes).and_then(|fingerprint| {
            self.departures[fingerprint as usize % REMEMBERED].filter(|departure| {
                departure.fingerprint == fingerprint
                    && departure.to == direction.from
                    && at - departure.sent < LONGEST_FORWARDING
            })
        });
        let at = earlier.map_or(at, |departure| departure.due);
        self.enter(direction.port, frame::measure(bytes.into()), at);
    }

    fn enter(&mut self, port: Port, frame: Frame<Box<[u8]>>, at: Time) {
        let Some(direction) = &mut self.directions[port.index()] else { return };
        if direction.pipe.bytes_inside() > MOST_BYTES_IN_ONE_DIRECTION {
            return self.note_drops(1);
        }
        self.pace.note(direction.gauge.delay, at);
        direction.pipe.offer(frame, at);
        direction.plan_wake(&mut self.wakes);
    }

    /// The link that a frame arriving over `port` can enter next without a visit to the kernel.
    ///
    /// All of a TCP flow must go one way, or its small frames would overtake those being split.
    fn next_link(&self, port: Port, frame: &Frame<Box<[u8]>>) -> Option<Port> {
        let direction = |port: Port| self.directions.get(port.index())?.as_deref();
        let (to, is_tcp) =
            frame::routable(&frame.payload, interfaces::hardware_address(port.opposite()))?;
        let last = direction(port)?;
        let next = direction((self.onward)(last.to, NodeId::at(to)?)?)?;
        let packets = frame.packets.max(if is_tcp { last.gauge.packets_per_frame } else { 1 });
        (last.gauge.mtu <= next.gauge.mtu && packets <= next.gauge.packets_per_frame)
            .then_some(next.port)
    }

    pub fn next_wake(&self) -> Option<Time> {
        self.wakes.peek().map(|Reverse((wake, _))| *wake)
    }

    /// Moves up to `most` frames that are due by `now` into `due`, with the interface to leave by.
    pub fn take_due(&mut self, now: Time, most: usize, due: &mut Vec<(Interface, Box<[u8]>)>) {
        while let Some(&Reverse((wake, index))) =
            self.wakes.peek().filter(|Reverse((wake, _))| *wake <= now && due.len() < most)
        {
            self.wakes.pop();
            let Some(direction) =
                self.directions[index].as_mut().filter(|direction| direction.wake == Some(wake))
            else {
                continue;
            };
            let (arrived, port, to) =
                (direction.pipe.take_arrived(wake), direction.port, direction.to);
            direction.wake = None;
            direction.plan_wake(&mut self.wakes);
            let Some((bytes, arrival)) = arrived else { continue };
            let mut frame = frame::measure(bytes);
            if let Some(next) = self.next_link(port, &frame) {
                let [from, to] = [next, next.opposite()].map(interfaces::hardware_address);
                frame::route(&mut frame.payload, from, to);
                self.enter(next, frame, arrival);
                continue;
            }
            self.lateness.record(now - arrival);
            if let Some(fingerprint) = frame::fingerprint(&frame.payload) {
                self.departures[fingerprint as usize % REMEMBERED] =
                    Some(Departure { fingerprint, to, due: arrival, sent: now });
            }
            due.push((interfaces::wire_side(port.opposite()), frame.payload));
        }
    }

    pub fn reshape(&mut self, port: Port, shape: Shape, now: Time) {
        if let Some(direction) = &mut self.directions[port.index()] {
            direction.gauge = Gauge::of(&shape);
            direction.pipe.reshape(shape, now);
            direction.plan_wake(&mut self.wakes);
        }
    }

    pub fn rewind_traces(&mut self, at: Time) {
        self.directions.iter_mut().flatten().for_each(|direction| direction.pipe.rewind_trace(at));
    }

    pub fn note_drops(&mut self, count: u64) {
        self.unplanned_drops += count;
    }

    pub fn read(&mut self) -> ShaperReading {
        let directions = self.directions.iter_mut().flatten().map(|direction| {
            let (counters, peak) = (direction.pipe.counters(), direction.pipe.take_peak_queue());
            let figures = DirectionFigures {
                bytes: counters.bytes,
                packets: counters.packets,
                lost: counters.lost,
                overflowed: counters.overflowed,
                peak_queue_bytes: peak.0,
            };
            (direction.port, figures)
        });
        ShaperReading {
            directions: directions.collect(),
            lateness: std::mem::take(&mut self.lateness),
            unplanned_drops: self.unplanned_drops,
        }
    }
}

impl Direction {
    fn plan_wake(&mut self, wakes: &mut BinaryHeap<Reverse<(Time, usize)>>) {
        if let Some(wake) =
            self.pipe.next_wake().filter(|wake| self.wake.is_none_or(|planned| *wake < planned))
        {
            self.wake = Some(wake);
            wakes.push(Reverse((wake, self.port.index())));
        }
    }
}

#[cfg(test)]
mod tests;
