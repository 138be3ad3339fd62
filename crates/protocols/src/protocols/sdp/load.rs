//! How busy an origin is.

use std::cell::Cell;

use cachebed_units::{BitRate, ByteSize, Span, Time};

/// What was sent this long ago weighs 1/e of what is sent now.
const MEMORY: Span = Span::from_secs(1);

pub(super) struct Load {
    most_requests: u32,
    uplink: Option<BitRate>,
    recently_sent: Cell<(Time, f64)>,
}

impl Load {
    pub fn new(most_requests: u32, uplink: Option<BitRate>) -> Self {
        Self { most_requests, uplink, recently_sent: Cell::new((Time::ZERO, 0.0)) }
    }

    pub fn note_sent(&self, now: Time, size: ByteSize) {
        self.recently_sent.set((now, self.recent_bytes(now) + size.0 as f64));
    }

    /// From 0 to 1: that of the server or that of its uplink, whichever is higher.
    pub fn utilisation(&self, now: Time, requests: u32) -> f64 {
        let of_uplink = self
            .uplink
            .map_or(0.0, |rate| self.recent_bytes(now) / rate.sent_in(MEMORY).0.max(1) as f64);
        (f64::from(requests) / f64::from(self.most_requests)).max(of_uplink).min(1.0)
    }

    fn recent_bytes(&self, now: Time) -> f64 {
        let (then, bytes) = self.recently_sent.get();
        bytes * (-(now - then).as_secs_f64() / MEMORY.as_secs_f64()).exp()
    }
}
