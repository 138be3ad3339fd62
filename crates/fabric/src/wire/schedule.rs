//! The frames inside the wire, and when each is due. It has no socket and no clock.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use cachebed_link::{Pipe, Shape};
use cachebed_metrics::{DirectionFigures, Latencies};
use cachebed_spec::Port;
use cachebed_units::{NodeId, Seed, Span, Time};

use super::frame;
use crate::ShaperReading;
use crate::interfaces::{self, Interface};

/// Past this, a flood on a long link without a rate is dropped, and counted against the verdict.
const MOST_BYTES_IN_ONE_DIRECTION: u64 = 1 << 30;
const REMEMBERED: usize = 4096;
/// The longest that the kernel is believed to take in passing a frame to its next link.
const LONGEST_FORWARDING: Span = Span::from_millis(20);

struct Direction {
    port: Port,
    from: NodeId,
    to: NodeId,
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
    lateness: Latencies,
    unplanned_drops: u64,
}

impl Schedule {
    pub fn new(
        shapes: Vec<(Port, Shape)>,
        owner: impl Fn(Port) -> NodeId,
        seed: Seed,
        now: Time,
    ) -> Self {
        let mut directions = Vec::new();
        for (port, shape) in shapes {
            directions.resize_with(directions.len().max(port.index() + 1), || None);
            let pipe = Pipe::new(shape, seed.derive("link", port.index() as u64), now);
            directions[port.index()] = Some(Box::new(Direction {
                port,
                from: owner(port),
                to: owner(port.opposite()),
                pipe,
                wake: None,
            }));
        }
        Self {
            directions,
            wakes: BinaryHeap::new(),
            departures: vec![None; REMEMBERED],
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
        let Some(direction) = index.and_then(|index| self.directions.get_mut(index)?.as_mut())
        else {
            return;
        };
        if direction.pipe.bytes_inside() > MOST_BYTES_IN_ONE_DIRECTION {
            return self.note_drops(1);
        }
        let earlier = frame::fingerprint(bytes).and_then(|fingerprint| {
            self.departures[fingerprint as usize % REMEMBERED].filter(|departure| {
                departure.fingerprint == fingerprint
                    && departure.to == direction.from
                    && at - departure.sent < LONGEST_FORWARDING
            })
        });
        direction.pipe.offer(frame::measure(bytes), earlier.map_or(at, |departure| departure.due));
        direction.plan_wake(&mut self.wakes);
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
            if let Some((bytes, arrival)) = direction.pipe.take_arrived(wake) {
                self.lateness.record(now - arrival);
                if let Some(fingerprint) = frame::fingerprint(&bytes) {
                    self.departures[fingerprint as usize % REMEMBERED] =
                        Some(Departure { fingerprint, to: direction.to, due: arrival, sent: now });
                }
                due.push((interfaces::wire_side(direction.port.opposite()), bytes));
            }
            direction.wake = None;
            direction.plan_wake(&mut self.wakes);
        }
    }

    pub fn reshape(&mut self, port: Port, shape: Shape, now: Time) {
        if let Some(direction) = &mut self.directions[port.index()] {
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
mod tests {
    use cachebed_units::LinkId;

    use super::*;

    /// Nodes in a line, with 5 ms between neighbours, and the ports that lead along it.
    fn line(links: u32) -> (Schedule, Vec<Port>) {
        let path: Vec<Port> = (0..links).map(|link| Port::both(LinkId(link))[0]).collect();
        let shape = Shape { delay: Span::from_millis(5), ..Shape::default() };
        let shapes = path.iter().map(|port| (*port, shape.clone())).collect();
        let owner = |port: Port| NodeId(port.link().0 + port.side() as u32);
        (Schedule::new(shapes, owner, Seed(1), Time::ZERO), path)
    }

    /// Carries one packet, waking a millisecond late each time, and returns when it arrived.
    fn carry(schedule: &mut Schedule, path: &[Port], mut now: Time) -> Time {
        let mut due = Vec::new();
        for port in path {
            schedule.accept(interfaces::wire_side(*port), &[0; 100], now);
            now = schedule.next_wake().unwrap() + Span::from_millis(1);
            schedule.take_due(now, 1, &mut due);
            assert_eq!(due.pop().unwrap().0, interfaces::wire_side(port.opposite()));
        }
        now
    }

    #[test]
    fn late_wake_ups_do_not_add_up_along_a_path() {
        let (mut schedule, path) = line(10);
        assert_eq!(carry(&mut schedule, &path, Time::ZERO).elapsed(), Span::from_millis(51));
    }

    #[test]
    fn a_packet_just_like_the_last_gets_no_head_start() {
        let (mut schedule, path) = line(2);
        let sent = carry(&mut schedule, &path, Time::ZERO) + Span::from_millis(10);
        assert_eq!(carry(&mut schedule, &path, sent) - sent, Span::from_millis(11));
    }
}
