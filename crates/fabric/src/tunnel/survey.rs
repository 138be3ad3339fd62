//! Measures the way to another machine, and how its clock stands to this one's.

use std::net::SocketAddr;
use std::sync::mpsc;
use std::time::{Duration, Instant};

use anyhow::{Result, ensure};
use cachebed_units::{Span, Time};
use serde::{Deserialize, Serialize};

use super::datagram::{Datagram, Probe};
use super::{TUNNEL_MTU, Tunnel};
use crate::monotonic;

const ROUND_TRIPS: usize = 31;
/// Lets both ends fall asleep, as they do between a trial's frames.
const PAUSE: Duration = Duration::from_millis(2);
const BEFORE_ASKING_AGAIN: Duration = Duration::from_millis(200);
/// An overlay takes some seconds to learn where a new container is.
const PATIENCE: Duration = Duration::from_secs(30);

#[derive(Clone, Copy)]
pub(super) struct RoundTrip {
    pub sent: Time,
    /// On the other machine's clock.
    pub answered: Time,
    pub back: Time,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub struct Crossing {
    /// Half the median round trip.
    pub delay: Span,
    /// What the other machine's monotonic clock reads more than this one's.
    clock_ahead_ns: i64,
}

impl Crossing {
    /// The clocks are compared in the quickest round trip: the error is under half its length.
    fn of(mut trips: Vec<RoundTrip>) -> Self {
        let half = |trip: &RoundTrip| (trip.back - trip.sent) / 2;
        trips.sort_by_key(half);
        let (there, here) = (trips[0].answered, trips[0].sent + half(&trips[0]));
        Self {
            delay: half(&trips[trips.len() / 2]),
            clock_ahead_ns: there.as_nanos() as i64 - here.as_nanos() as i64,
        }
    }

    /// What the other machine's clock reads when this one's reads `here`.
    pub fn on_other_clock(self, here: Time) -> Time {
        Time::from_nanos(here.as_nanos().saturating_add_signed(self.clock_ahead_ns))
    }
}

impl Tunnel {
    /// Blocks for some dozens of round trips. One survey may be under way at a time.
    pub fn survey(&self, peer: SocketAddr) -> Result<Crossing> {
        let (surveyor, echoes) = mpsc::channel();
        self.inbound().surveyor = Some((peer, surveyor));
        let (deadline, mut trips) = (Instant::now() + PATIENCE, Vec::new());
        while trips.len() < ROUND_TRIPS {
            ensure!(
                Instant::now() < deadline,
                "packets of {TUNNEL_MTU} bytes do not get through; the overlay network needs UDP \
                 port 4789 and port 7946 open between all machines"
            );
            let probe = Probe { is_survey: true, sent: monotonic() };
            self.send(&Datagram::Ping(probe, 0).encode(), peer);
            trips.extend(echoes.recv_timeout(BEFORE_ASKING_AGAIN));
            std::thread::sleep(PAUSE);
        }
        Ok(Crossing::of(trips))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_clock_is_placed_by_the_quickest_round_trip_and_the_delay_by_the_median() {
        let at = |millis| Time::ZERO + Span::from_millis(millis);
        for other_clock in [9_000_000, 1_000] {
            // Each takes 2 ms back, and all but the quickest are held up on the way out.
            let trips = [(0, 30), (100, 2), (200, 4)].map(|(sent, out)| RoundTrip {
                sent: at(5_000 + sent),
                answered: at(other_clock + sent + out),
                back: at(5_000 + sent + out + 2),
            });
            let crossing = Crossing::of(trips.into());
            assert_eq!(crossing.delay, Span::from_millis(3));
            assert_eq!(crossing.on_other_clock(at(6_000)), at(other_clock + 1_000));
        }
    }
}
