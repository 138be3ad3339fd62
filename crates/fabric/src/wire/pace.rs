//! Under load the wire works in ticks, since waking for each frame costs more than carrying it.

use cachebed_units::{Span, Time};

const LONGEST_TICK: Span = Span::from_micros(250);
/// A tick is at most this part of the delay of any link that is in use.
const TICKS_PER_DELAY: u64 = 20;
/// So many rounds may follow each other at once, which leaves light traffic exact.
const BURST: u64 = 32;
/// How long a link counts as in use.
const MEMORY: Span = Span::from_millis(100);

#[derive(Default)]
pub(super) struct Pace {
    /// The shortest delay in use, and when a frame last took it.
    shortest: (Span, Time),
    next_round: Time,
}

impl Pace {
    /// A frame has entered a link with this `delay`.
    pub fn note(&mut self, delay: Span, at: Time) {
        if delay <= self.shortest.0 || at - self.shortest.1 > MEMORY {
            self.shortest = (delay, at);
        }
    }

    /// How long to rest after a round of work that ended `now`.
    pub fn rest_after_round(&mut self, now: Time) -> Span {
        let tick = (self.shortest.0 / TICKS_PER_DELAY).min(LONGEST_TICK);
        self.next_round = (self.next_round.max(now - tick * BURST) + tick).min(now + tick);
        self.next_round - now
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// The longest rest in 200 rounds, each `gap` after the last, with frames on these links.
    fn longest_rest(gap: Span, delays_ms: &[u64]) -> Span {
        let (mut pace, mut now) = (Pace::default(), Time::ZERO + Span::from_secs(1));
        let rests = (0..200).map(|_| {
            delays_ms.iter().for_each(|delay| pace.note(Span::from_millis(*delay), now));
            let rest = pace.rest_after_round(now);
            now += gap.max(rest);
            rest
        });
        rests.max().unwrap()
    }

    #[test]
    fn only_heavy_traffic_on_long_links_is_held_back() {
        assert_eq!(longest_rest(Span::ZERO, &[40]), Span::from_micros(250));
        assert_eq!(longest_rest(Span::ZERO, &[1, 40]), Span::from_micros(50));
        assert_eq!(longest_rest(Span::ZERO, &[0, 40]), Span::ZERO);
        assert_eq!(longest_rest(Span::from_micros(300), &[40]), Span::ZERO);
    }
}
