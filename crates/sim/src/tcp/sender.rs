//! What to send and when to send it again: RACK and the tail loss probe (RFC 8985).

use std::collections::VecDeque;
use std::ops::Range;

use cachebed_units::{Span, Time};

use super::congestion::{Algorithm, Window};
use super::receiver::Acknowledgement;
use super::round_trip::RoundTrip;

/// What a node and its kernel together take from a writer, beyond what has been sent.
const WRITE_BUFFER: u64 = 512 << 10;
/// The kernel's part of it, which is still sent when a process dies.
const KERNEL_BUFFER: u64 = 64 << 10;
const MOST_TIMEOUTS: u8 = 15;
/// A frame that this many have overtaken is lost, unless the path is known to reorder.
const OVERTAKEN: u64 = 3;

#[derive(Clone, Copy)]
pub(super) struct FrameSize {
    /// The bytes of the stream in a full packet.
    pub segment: u32,
    pub packets: u32,
}

/// One frame's stretch of the stream.
#[derive(Clone, Copy)]
pub(crate) struct Data {
    pub number: u64,
    pub start: u64,
    pub length: u32,
    pub packets: u32,
}

impl Data {
    pub fn end(self) -> u64 {
        self.start + u64::from(self.length)
    }
}

/// A packet that is sent whatever the window says.
#[derive(Clone, Copy)]
enum Urgent {
    /// New data or the last packet again, to find out whether the tail was lost.
    Probe,
    /// The first packet that is missing, after a timeout.
    Oldest,
    /// The first repair of a loss.
    Repair,
}

pub(super) struct Sender {
    pub round_trip: RoundTrip,
    window: Window,
    written: u64,
    sent: u64,
    last_number: u64,
    heard: Acknowledgement,
    /// In order of sending, with the time of it.
    in_flight: VecDeque<(Data, Time)>,
    packets_in_flight: u32,
    lost: VecDeque<Range<u64>>,
    /// Until the stream is acknowledged this far, further losses belong to the same congestion.
    recovers_at: u64,
    /// How many frames have been seen to arrive out of order.
    reorderings: u8,
    /// When the timer for a probe or a timeout began to run.
    waiting_since: Time,
    has_probed: bool,
    timeouts: u8,
    urgent: Option<Urgent>,
}

impl Sender {
    pub fn new(algorithm: Algorithm) -> Self {
        Self {
            round_trip: RoundTrip::default(),
            window: Window::new(algorithm),
            written: 0,
            sent: 0,
            last_number: 0,
            heard: Acknowledgement::default(),
            in_flight: VecDeque::new(),
            packets_in_flight: 0,
            lost: VecDeque::new(),
            recovers_at: 0,
            reorderings: 0,
            waiting_since: Time::ZERO,
            has_probed: false,
            timeouts: 0,
            urgent: None,
        }
    }

    pub fn write(&mut self, length: u64) {
        self.written += length;
    }

    pub fn is_full(&self) -> bool {
        self.written - self.sent > WRITE_BUFFER
    }

    /// Ends the stream with a FIN, and returns its offset.
    pub fn finish(&mut self) -> u64 {
        let end = self.written.min(self.sent + KERNEL_BUFFER);
        self.written = end + 1;
        end
    }

    pub fn has_work(&self) -> bool {
        self.sent < self.written || !self.lost.is_empty() || self.urgent.is_some()
    }

    pub fn next_frame(&mut self, size: FrameSize, now: Time) -> Option<Data> {
        let contiguous = self.heard.contiguous;
        while self.lost.pop_front_if(|range| range.end <= contiguous).is_some() {}
        if self.in_flight.is_empty() && self.sent < self.written {
            self.window.restart(now, self.round_trip.timeout(0));
        }
        let room = if self.timeouts > 0 { 0 } else { self.window.room(self.packets_in_flight) };
        let urgent = self.urgent.take();
        let packets = room.min(size.packets).max(urgent.is_some().into());
        let (segment, most) = (u64::from(size.segment), u64::from(packets * size.segment));
        let range = match (urgent, self.lost.front_mut()) {
            (Some(Urgent::Oldest), _) => contiguous..self.sent.min(contiguous + segment),
            (_, Some(lost)) => {
                let start = lost.start.max(contiguous);
                let range = start..lost.end.min(start + most);
                lost.start = range.end;
                self.lost.pop_front_if(|lost| lost.is_empty());
                range
            }
            (Some(Urgent::Probe), None) if self.sent == self.written => {
                let last = self.in_flight.back()?.0;
                last.start + u64::from(last.packets - 1) * segment..last.end()
            }
            (_, None) => self.sent..self.written.min(self.sent + most),
        };
        if range.is_empty() {
            return None;
        }
        // New data puts off a probe, but not a timeout.
        if self.in_flight.is_empty() || (range.end > self.sent && self.may_probe()) {
            self.waiting_since = now;
        }
        (self.sent, self.last_number) = (self.sent.max(range.end), self.last_number + 1);
        let length = (range.end - range.start) as u32;
        let packets = length.div_ceil(size.segment);
        let frame = Data { number: self.last_number, start: range.start, length, packets };
        self.in_flight.push_back((frame, now));
        self.packets_in_flight += packets;
        self.window.note_use(self.packets_in_flight, contiguous..self.sent, now);
        Some(frame)
    }

    pub fn acknowledge(&mut self, heard: Acknowledgement, now: Time) {
        if heard.newest == self.heard.newest && heard.recent > self.heard.recent {
            self.reorderings = self.reorderings.saturating_add(1);
        }
        let (mut index, mut arrived) = (0, 0);
        while let Some((frame, sent)) =
            self.in_flight.get(index).copied().filter(|(frame, _)| frame.number <= heard.newest)
        {
            if !heard.covers(&frame) {
                index += 1;
                continue;
            }
            if frame.number == heard.newest {
                self.round_trip.sample(now - sent);
            }
            self.in_flight.remove(index);
            arrived += frame.packets;
        }
        self.packets_in_flight -= arrived;
        let is_progress = heard.contiguous > self.heard.contiguous;
        if is_progress || heard.newest >= self.heard.newest {
            self.heard = Acknowledgement {
                contiguous: heard.contiguous.max(self.heard.contiguous),
                ..heard
            };
        }
        self.detect_losses(now);
        if is_progress || arrived > 0 {
            (self.waiting_since, self.has_probed, self.timeouts) = (now, false, 0);
        }
        if arrived > 0 && (!self.is_recovering() || self.window.is_in_slow_start()) {
            self.window.grow(arrived, self.heard.contiguous..self.sent, &self.round_trip, now);
        }
        if self.heard.contiguous == self.sent {
            (self.in_flight, self.lost) = Default::default();
            (self.packets_in_flight, self.urgent) = (0, None);
        }
    }

    fn is_recovering(&self) -> bool {
        self.heard.contiguous < self.recovers_at
    }

    fn may_probe(&self) -> bool {
        !self.has_probed && self.timeouts == 0 && !self.is_recovering()
    }

    /// When the oldest frame counts as lost, if a later one has arrived.
    fn loss_time(&self) -> Option<Time> {
        let (frame, sent) =
            self.in_flight.front().filter(|(frame, _)| frame.number < self.heard.newest)?;
        let is_plain_loss = self.is_recovering() || self.heard.newest - frame.number >= OVERTAKEN;
        let patience = match self.reorderings {
            0 if is_plain_loss => Span::ZERO,
            seen => {
                (self.round_trip.least() / 4 * seen.max(1).into()).min(self.round_trip.smoothed)
            }
        };
        Some(*sent + self.round_trip.latest + patience)
    }

    fn detect_losses(&mut self, now: Time) {
        let mut has_lost = false;
        while self.loss_time().is_some_and(|time| time <= now)
            && let Some((frame, _)) = self.in_flight.pop_front()
        {
            self.packets_in_flight -= frame.packets;
            self.lost.push_back(frame.start..frame.end());
            if !self.is_recovering() && !has_lost {
                self.window.reduce();
                (self.recovers_at, self.urgent) = (self.sent, Some(Urgent::Repair));
            }
            has_lost = true;
        }
        // A timeout costs the window only once it has proved right, as with F-RTO.
        if has_lost && self.timeouts > 0 {
            self.window.collapse();
        }
    }

    /// When the sender next acts of its own accord.
    pub fn deadline(&self) -> Time {
        match self.loss_time() {
            Some(time) => time,
            None if self.heard.contiguous == self.sent => Time::NEVER,
            None if self.may_probe() => {
                self.waiting_since + self.round_trip.probe_timeout(self.packets_in_flight)
            }
            None => self.waiting_since + self.round_trip.timeout(self.timeouts),
        }
    }

    /// Acts on the deadline, if it has come. Says whether the connection lives on.
    pub fn outlasts_deadline(&mut self, now: Time) -> bool {
        if self.deadline() > now {
            return true;
        }
        if self.loss_time().is_some() {
            self.detect_losses(now);
        } else if self.may_probe() {
            (self.has_probed, self.urgent) = (true, Some(Urgent::Probe));
        } else {
            (self.timeouts, self.urgent) = (self.timeouts + 1, Some(Urgent::Oldest));
        }
        self.waiting_since = now;
        self.timeouts <= MOST_TIMEOUTS
    }
}
