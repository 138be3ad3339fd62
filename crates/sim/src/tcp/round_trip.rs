//! A sender's estimate of the round trip, and the timeouts that follow from it (RFC 6298).

use cachebed_units::Span;

/// Linux adds at least this to the round trip, in place of the RFC's floor of a second.
const LEAST_MARGIN: Span = Span::from_millis(200);
const LONGEST_TIMEOUT: Span = Span::from_secs(120);

#[derive(Default)]
pub(super) struct RoundTrip {
    pub latest: Span,
    pub smoothed: Span,
    deviation: Span,
    least: Option<Span>,
}

impl RoundTrip {
    pub fn sample(&mut self, sample: Span) {
        let error = (sample - self.smoothed).max(self.smoothed - sample);
        (self.smoothed, self.deviation) = match self.least {
            None => (sample, sample / 2),
            Some(_) => ((self.smoothed * 7 + sample) / 8, (self.deviation * 3 + error) / 4),
        };
        self.latest = sample;
        self.least = Some(self.least.map_or(sample, |least| least.min(sample)));
    }

    pub fn least(&self) -> Span {
        self.least.unwrap_or_default()
    }

    /// It doubles with each of the `timeouts` in a row.
    pub fn timeout(&self, timeouts: u8) -> Span {
        ((self.smoothed + LEAST_MARGIN.max(self.deviation * 4)) * (1 << timeouts))
            .min(LONGEST_TIMEOUT)
    }

    /// When to probe for a lost tail (RFC 8985). A lone packet's acknowledgement may be delayed.
    pub fn probe_timeout(&self, packets_in_flight: u32) -> Span {
        let slack = if packets_in_flight == 1 { LEAST_MARGIN } else { Span::from_millis(2) };
        (self.smoothed * 2 + slack).min(self.timeout(0))
    }
}
