//! An overloaded proxy lowers the room that it serves from, which sends requests back to the origins.

use cachebed_spec::Network;
use cachebed_units::{ByteSize, NodeId, Span};
use serde::{Deserialize, Serialize};

use super::options::Options;

/// Load is measured over this long.
pub(super) const INTERVAL: Span = Span::from_secs(1);
/// The share of a link's rate that bodies may take.
const USABLE: f64 = 0.9;
/// The utilisation below which room is given back.
const AT_EASE: f64 = 0.75;

/// What a proxy can serve in an interval.
#[derive(Clone, Copy, Serialize, Deserialize)]
pub(super) struct Limits {
    requests: Option<u32>,
    bytes: Option<f64>,
}

impl Limits {
    pub fn of(proxy: NodeId, options: &Options, network: &Network) -> Self {
        let rates = network.ports(proxy).iter().map(|port| network.shape(*port).available_rate());
        let bytes = rates.map(|rate| Some(rate?.sent_in(INTERVAL).0 as f64 * USABLE)).sum();
        Self { requests: options.serve_limit, bytes }
    }
}

pub(super) struct Shedding {
    limits: Limits,
    /// The requests and bytes of this interval, while load is being measured.
    load: Option<(f64, f64)>,
    /// `None` while nothing is shed.
    pub room: Option<ByteSize>,
}

impl Shedding {
    pub fn new(limits: Limits) -> Self {
        Self { limits, load: None, room: None }
    }

    /// Says whether measuring begins with this request.
    pub fn note(&mut self, size: ByteSize) -> bool {
        if self.limits.requests.is_none() && self.limits.bytes.is_none() {
            return false;
        }
        let (requests, bytes) = self.load.unwrap_or_default();
        self.load.replace((requests + 1.0, bytes + size.0 as f64)).is_none()
    }

    pub fn is_measuring(&self) -> bool {
        self.load.is_some()
    }

    /// Ends an interval, and says whether it was overloaded. Measuring stops after an idle one.
    pub fn adjust(&mut self, stored: ByteSize) -> bool {
        let (requests, bytes) = self.load.unwrap_or_default();
        let of_requests = self.limits.requests.map_or(0.0, |most| requests / f64::from(most));
        let utilisation = self.limits.bytes.map_or(0.0, |most| bytes / most).max(of_requests);
        let room = self.room.unwrap_or(stored).min(stored).0;
        if utilisation > 1.0 {
            self.room = Some(ByteSize(room / 2));
        } else if utilisation < AT_EASE {
            self.room = Some(ByteSize(room + room / 4 + 1)).filter(|room| *room < stored);
        }
        self.load = (requests > 0.0 || self.room.is_some()).then_some((0.0, 0.0));
        utilisation > 1.0
    }
}
