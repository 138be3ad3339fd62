//! How Linux's CUBIC leaves slow start before it overflows a queue.

use std::ops::Range;

use cachebed_units::{Span, Time};

use super::round_trip::RoundTrip;

const SMALLEST_WINDOW: f64 = 16.0;
const SAMPLES: u32 = 8;
/// Acknowledgements that follow each other this closely form a train.
const TRAIN_GAP: Span = Span::from_millis(2);
const QUEUE_DELAYS: [Span; 2] = [Span::from_millis(4), Span::from_millis(16)];

/// What has been seen in the present round trip.
#[derive(Default)]
pub(super) struct HyStart {
    ends_at_offset: u64,
    began: Time,
    train_end: Time,
    samples: u32,
    least: Span,
}

impl HyStart {
    /// Takes note of an acknowledgement.
    pub fn finds_path_full(
        &mut self,
        window: f64,
        outstanding: Range<u64>,
        round_trip: &RoundTrip,
        now: Time,
    ) -> bool {
        if outstanding.start > self.ends_at_offset {
            let (ends_at_offset, least) = (outstanding.end, round_trip.latest);
            *self = Self { ends_at_offset, began: now, train_end: now, samples: 0, least };
        }
        if window < SMALLEST_WINDOW {
            return false;
        }
        if now - self.train_end <= TRAIN_GAP {
            self.train_end = now;
        }
        (self.samples, self.least) = (self.samples + 1, self.least.min(round_trip.latest));
        let unloaded = round_trip.least();
        let queue_delay = (unloaded / 8).clamp(QUEUE_DELAYS[0], QUEUE_DELAYS[1]);
        self.train_end - self.began > (unloaded + Span::from_millis(1)) / 2
            || (self.samples > SAMPLES && self.least > unloaded + queue_delay)
    }
}
