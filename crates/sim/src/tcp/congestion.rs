//! The congestion window, in packets: slow start, CUBIC (RFC 9438) and Reno.

use std::ops::Range;

use cachebed_units::{Span, Time};

use super::hystart::HyStart;
use super::round_trip::RoundTrip;

const INITIAL_WINDOW: f64 = 10.0;
/// CUBIC's C, in packets per second cubed.
const STEEPNESS: f64 = 0.4;
/// The share of its window that CUBIC keeps after a loss.
const BETA: f64 = 717.0 / 1024.0;

#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Algorithm {
    Cubic,
    Reno,
}

pub(super) struct Window {
    algorithm: Algorithm,
    /// Only the whole part may be used.
    size: f64,
    threshold: f64,
    /// The size at the last loss.
    peak: f64,
    curve: Option<Curve>,
    hystart: HyStart,
    /// The most packets in flight during the last round trip, and the offset at which that ends.
    used: (u32, u64),
    last_sent: Option<Time>,
}

/// CUBIC's way back to its peak.
struct Curve {
    began: Time,
    /// Where the curve is flat: the peak, unless the window is already above that.
    plateau: f64,
    seconds_to_plateau: f64,
    /// What Reno's window would be by now.
    reno_size: f64,
}

impl Window {
    pub fn new(algorithm: Algorithm) -> Self {
        Self {
            algorithm,
            size: INITIAL_WINDOW,
            threshold: f64::INFINITY,
            peak: 0.0,
            curve: None,
            hystart: HyStart::default(),
            used: (0, 0),
            last_sent: None,
        }
    }

    pub fn room(&self, in_flight: u32) -> u32 {
        (self.size as u32).saturating_sub(in_flight)
    }

    pub fn is_in_slow_start(&self) -> bool {
        self.size < self.threshold
    }

    /// `outstanding` is the part of the stream that has been sent and not acknowledged.
    pub fn note_use(&mut self, in_flight: u32, outstanding: Range<u64>, now: Time) {
        if in_flight >= self.used.0 || outstanding.start >= self.used.1 {
            self.used = (in_flight, outstanding.end);
        }
        self.last_sent = Some(now);
    }

    /// Sending begins after a pause, which halves the window for each `timeout` that it lasted.
    pub fn restart(&mut self, now: Time, timeout: Span) {
        let idle = self.last_sent.replace(now).map_or(Span::ZERO, |last| now - last);
        if let Some(curve) = &mut self.curve {
            curve.began += idle;
        }
        if idle > timeout {
            let halvings = (idle.as_nanos() / timeout.as_nanos()).min(32);
            self.threshold = self.threshold.max((0.75 * self.size).floor());
            self.size = (self.size / (1u64 << halvings) as f64).max(self.size.min(INITIAL_WINDOW));
        }
    }

    /// A window that is not being filled does not grow (RFC 7661).
    pub fn grow(
        &mut self,
        arrived: u32,
        outstanding: Range<u64>,
        round_trip: &RoundTrip,
        now: Time,
    ) {
        let (arrived, used) = (f64::from(arrived), f64::from(self.used.0));
        if self.is_in_slow_start() {
            if self.algorithm == Algorithm::Cubic
                && self.hystart.finds_path_full(self.size, outstanding, round_trip, now)
            {
                self.threshold = self.size;
            } else if self.size < 2.0 * used {
                self.size = (self.size + arrived).min(self.threshold);
            }
        } else if used + 1.0 > self.size {
            let per_packet = match self.algorithm {
                Algorithm::Cubic => self.cubic_growth(arrived, round_trip.least(), now),
                Algorithm::Reno => 1.0 / self.size,
            };
            self.size += arrived * per_packet;
        }
    }

    fn cubic_growth(&mut self, arrived: f64, round_trip: Span, now: Time) -> f64 {
        let (size, peak) = (self.size, self.peak);
        let curve = self.curve.get_or_insert_with(|| Curve {
            began: now,
            plateau: peak.max(size),
            seconds_to_plateau: ((peak - size).max(0.0) / STEEPNESS).cbrt(),
            reno_size: size,
        });
        let past = (now + round_trip - curve.began).as_secs_f64() - curve.seconds_to_plateau;
        let target = curve.plateau + STEEPNESS * past * past * past;
        curve.reno_size += arrived * 3.0 * (1.0 - BETA) / (1.0 + BETA) / size;
        // Before any loss nothing is known of the path, and Linux grows by 5% a round at least.
        let least = if peak == 0.0 { 0.05 } else { 0.0 };
        ((target.max(curve.reno_size) - size) / size).clamp(least, 0.5)
    }

    /// After a loss.
    pub fn reduce(&mut self) {
        let size = self.size.floor();
        // A peak that was not reached again means that other flows have come, and need room.
        self.peak = if size < self.peak { size * (1.0 + BETA) / 2.0 } else { size };
        let kept = if self.algorithm == Algorithm::Cubic { BETA } else { 0.5 };
        self.threshold = (size * kept).floor().max(2.0);
        (self.size, self.curve) = (self.threshold, None);
    }

    /// After a timeout.
    pub fn collapse(&mut self) {
        (self.size, self.peak, self.curve) = (1.0, 0.0, None);
    }
}
