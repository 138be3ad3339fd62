//! Mahimahi delivery traces: each line is a millisecond at which one full packet may leave.

use std::str::FromStr;
use std::sync::Arc;

use cachebed_units::{BitRate, Span, Time};
use serde::{Deserialize, Serialize};

/// Mahimahi grants 1,500 bytes of IP and a 4-byte tunnel header.
const OPPORTUNITY_BYTES: u64 = 1504;
const TUNNEL_HEADER: u64 = 4;

/// A schedule of deliveries, which repeats after its last entry.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct DeliveryTrace {
    ticks: Arc<[u32]>,
    tick: Span,
}

impl FromStr for DeliveryTrace {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        let (mut ticks, ending) = (Vec::new(), if text.contains('\n') { '\n' } else { '\r' });
        for (line, entry) in
            (1..).zip(text.split(ending).map(str::trim)).filter(|(_, entry)| !entry.is_empty())
        {
            let tick: u32 = entry
                .parse()
                .map_err(|_| format!("line {line} is not a whole number of milliseconds"))?;
            if ticks.last().is_some_and(|last| tick < *last) {
                return Err(format!("time goes backwards at line {line}"));
            }
            ticks.push(tick);
        }
        if ticks.last().is_none_or(|last| *last == 0) {
            return Err("it must last at least a millisecond".into());
        }
        Ok(Self { ticks: ticks.into(), tick: Span::from_millis(1) })
    }
}

impl DeliveryTrace {
    pub fn mean_rate(&self) -> BitRate {
        let bits = (self.ticks.len() as u64 * OPPORTUNITY_BYTES * 8) as f64;
        BitRate::from_bits_per_sec((bits / self.period().as_secs_f64()) as u64)
    }

    pub(crate) fn sped_up(&self, factor: f64) -> Self {
        Self {
            ticks: self.ticks.clone(),
            tick: self.tick.mul_f64(1.0 / factor).max(Span::from_nanos(1)),
        }
    }

    fn period(&self) -> Span {
        self.tick * u64::from(self.ticks[self.ticks.len() - 1])
    }

    fn offset_of(&self, opportunity: u64) -> Span {
        let count = self.ticks.len() as u64;
        self.period() * (opportunity / count)
            + self.tick * u64::from(self.ticks[(opportunity % count) as usize])
    }

    fn first_from(&self, offset: Span) -> u64 {
        // An offset on a period's boundary belongs to the period that ends there.
        let laps = offset.as_nanos().saturating_sub(1) / self.period().as_nanos();
        let within = offset - self.period() * laps;
        laps * self.ticks.len() as u64
            + self.ticks.partition_point(|at| self.tick * u64::from(*at) < within) as u64
    }
}

/// How far a link has played its trace.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Playback {
    began: Time,
    opportunity: u64,
    bytes_used: u64,
}

impl Playback {
    pub fn beginning(at: Time) -> Self {
        Self { began: at, opportunity: 0, bytes_used: 0 }
    }

    /// When a packet that is ready at `ready` has left. Opportunities that passed unused are gone.
    pub fn send(&mut self, trace: &DeliveryTrace, ready: Time, ip_bytes: u64) -> Time {
        if self.began + trace.offset_of(self.opportunity) < ready {
            self.opportunity = trace.first_from(ready - self.began);
            self.bytes_used = 0;
        }
        let total = self.bytes_used + ip_bytes + TUNNEL_HEADER;
        let further = (total - 1) / OPPORTUNITY_BYTES;
        self.opportunity += further;
        self.bytes_used = total - further * OPPORTUNITY_BYTES;
        self.began + trace.offset_of(self.opportunity)
    }
}
