//! The frames inside one direction of a link.

use std::collections::VecDeque;

use cachebed_units::{BitRate, ByteSize, Seed, Span, Time};
use rand::SeedableRng;
use rand_pcg::Pcg64Mcg;

use crate::trace::Playback;
use crate::{Capacity, ETHERNET_HEADER, LossProcess, QueueLimit, Shape};

/// One packet, or several that travel as one offload frame.
#[derive(Debug)]
pub struct Frame<P> {
    pub payload: P,
    /// With every packet's headers.
    pub size: ByteSize,
    pub packets: u32,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct PipeCounters {
    /// Bytes delivered.
    pub bytes: u64,
    /// Packets delivered.
    pub packets: u64,
    /// Packets taken by the loss model or by a cut.
    pub lost: u64,
    /// Packets that found the queue full.
    pub overflowed: u64,
}

#[derive(Debug)]
pub struct Pipe<P> {
    shape: Shape,
    limit: Option<QueueLimit>,
    rate: Option<BitRate>,
    /// The frame being sent, and when its last bit leaves.
    sending: Option<(Frame<P>, Time)>,
    waiting: VecDeque<Frame<P>>,
    waiting_bytes: u64,
    waiting_packets: u64,
    peak_waiting: ByteSize,
    /// In order of arrival.
    in_flight: VecDeque<(Frame<P>, Time)>,
    in_flight_bytes: u64,
    last_sent: Time,
    last_arrival: Time,
    now: Time,
    playback: Playback,
    loss: LossProcess,
    random: Pcg64Mcg,
    counters: PipeCounters,
}

impl<P> Pipe<P> {
    pub fn new(shape: Shape, seed: Seed, now: Time) -> Self {
        Self {
            limit: shape.queue_limit(),
            rate: fixed_rate(&shape),
            shape,
            sending: None,
            waiting: VecDeque::new(),
            waiting_bytes: 0,
            waiting_packets: 0,
            peak_waiting: ByteSize(0),
            in_flight: VecDeque::new(),
            in_flight_bytes: 0,
            last_sent: Time::ZERO,
            last_arrival: Time::ZERO,
            now,
            playback: Playback::beginning(now),
            loss: LossProcess::default(),
            random: Pcg64Mcg::seed_from_u64(seed.0),
            counters: PipeCounters::default(),
        }
    }

    pub fn counters(&self) -> PipeCounters {
        self.counters
    }

    /// What is waiting or in flight.
    pub fn bytes_inside(&self) -> u64 {
        self.waiting_bytes + self.in_flight_bytes
    }

    /// The deepest that the queue has been since the last call.
    pub fn take_peak_queue(&mut self) -> ByteSize {
        std::mem::replace(&mut self.peak_waiting, ByteSize(self.waiting_bytes))
    }

    /// Plays the delivery trace, if there is one, from its first line at `at`.
    pub fn rewind_trace(&mut self, at: Time) {
        self.playback = Playback::beginning(at);
    }

    /// `at` may lie in the past, for a frame that the caller was slow to hand over.
    pub fn offer(&mut self, frame: Frame<P>, at: Time) {
        self.advance(at);
        let packets = u64::from(frame.packets);
        if self.shape.cut {
            self.counters.lost += packets;
        } else if self.sending.is_none() {
            self.start_sending(frame, at.max(self.last_sent));
        } else if self.has_room_for(&frame) {
            self.waiting_bytes += frame.size.0;
            self.waiting_packets += packets;
            self.peak_waiting = self.peak_waiting.max(ByteSize(self.waiting_bytes));
            self.waiting.push_back(frame);
        } else {
            self.counters.overflowed += packets;
        }
    }

    /// No frame arrives before this; none is inside if it is `None`.
    pub fn next_wake(&self) -> Option<Time> {
        let sent = self
            .sending
            .as_ref()
            .map(|(_, sent)| *sent + self.shape.jitter.least(self.shape.delay));
        let flying = self.in_flight.front().map(|(_, arrival)| *arrival);
        sent.into_iter().chain(flying).min()
    }

    /// The next frame that has arrived by `now`, with the instant at which it did.
    pub fn take_arrived(&mut self, now: Time) -> Option<(P, Time)> {
        self.advance(now);
        let (frame, arrival) = self.in_flight.pop_front_if(|(_, arrival)| *arrival <= now)?;
        self.in_flight_bytes -= frame.size.0;
        self.counters.bytes += frame.size.0;
        self.counters.packets += u64::from(frame.packets);
        Some((frame.payload, arrival))
    }

    /// Takes effect at once, also for the rest of the frame that is being sent.
    pub fn reshape(&mut self, shape: Shape, now: Time) {
        self.advance(now);
        let old = std::mem::replace(&mut self.shape, shape);
        (self.limit, self.rate) = (self.shape.queue_limit(), fixed_rate(&self.shape));
        if old.capacity == self.shape.capacity && old.background == self.shape.background {
            return;
        }
        self.rewind_trace(self.now);
        if let Some((frame, sent)) = self.sending.take() {
            let unsent = fixed_rate(&old).map_or(frame.size, |rate| rate.sent_in(sent - self.now));
            self.sending = Some((frame, self.sent_by(unsent, self.now)));
        }
    }

    fn has_room_for(&self, frame: &Frame<P>) -> bool {
        match self.limit {
            Some(QueueLimit::Packets(most)) => {
                self.waiting_packets + u64::from(frame.packets) <= u64::from(most)
            }
            Some(QueueLimit::Bytes(most)) => self.waiting_bytes + frame.size.0 <= most.0,
            _ => true,
        }
    }

    fn start_sending(&mut self, frame: Frame<P>, at: Time) {
        let sent = self.sent_by(frame.size, at);
        self.sending = Some((frame, sent));
    }

    fn sent_by(&mut self, size: ByteSize, from: Time) -> Time {
        match &self.shape.capacity {
            Capacity::Trace(trace) => {
                self.playback.send(trace, from, size.0.saturating_sub(ETHERNET_HEADER))
            }
            _ => from + self.time_to_send(size),
        }
    }

    fn time_to_send(&self, size: ByteSize) -> Span {
        self.rate.map_or(Span::ZERO, |rate| rate.time_to_send(size))
    }

    /// Each frame starts when the one before it ended, not when the caller noticed.
    fn advance(&mut self, to: Time) {
        self.now = self.now.max(to);
        while let Some((frame, sent)) = self.sending.take_if(|(_, sent)| *sent <= self.now) {
            self.last_sent = sent;
            self.launch(frame, sent);
            if let Some(next) = self.waiting.pop_front() {
                self.waiting_bytes -= next.size.0;
                self.waiting_packets -= u64::from(next.packets);
                self.start_sending(next, sent);
            }
        }
    }

    fn launch(&mut self, frame: Frame<P>, sent: Time) {
        if self.shape.cut || self.loss.loses_next(self.shape.loss, &mut self.random) {
            self.counters.lost += u64::from(frame.packets);
            return;
        }
        let mut arrival = sent + self.shape.jitter.vary(self.shape.delay, &mut self.random);
        if !self.shape.reorder {
            // A frame held up behind another still arrives no faster than the link's rate.
            let spacing = match self.shape.jitter.amount {
                Span::ZERO => Span::ZERO,
                jitter => self.time_to_send(frame.size).min(jitter),
            };
            arrival = arrival.max(self.last_arrival + spacing);
        }
        self.in_flight_bytes += frame.size.0;
        if arrival >= self.last_arrival {
            self.in_flight.push_back((frame, arrival));
        } else {
            let place = self.in_flight.partition_point(|(_, other)| *other <= arrival);
            self.in_flight.insert(place, (frame, arrival));
        }
        self.last_arrival = self.last_arrival.max(arrival);
    }
}

fn fixed_rate(shape: &Shape) -> Option<BitRate> {
    shape.available_rate().filter(|_| matches!(shape.capacity, Capacity::Rate(_)))
}
