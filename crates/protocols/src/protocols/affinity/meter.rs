//! What a proxy's misses cost it, for the cost model.

use cachebed_units::Span;

use super::log::FADING;
use super::report::Costs;

#[derive(Default)]
pub(super) struct Mean {
    seconds: f64,
    count: f64,
}

impl Mean {
    pub fn add(&mut self, time: Span) {
        self.seconds += time.as_secs_f64();
        self.count += 1.0;
    }

    fn close_period(&mut self) -> Option<Span> {
        let mean = (self.count > 0.0).then(|| Span::from_secs_f64(self.seconds / self.count));
        (self.seconds, self.count) = (self.seconds * FADING, self.count * FADING);
        mean
    }
}

/// All times run to the head of an answer.
#[derive(Default)]
pub(super) struct Meter {
    /// For every miss, the time spent on members that had no copy.
    pub locating: Mean,
    pub remote: Mean,
    pub server: Mean,
    pub updates: f64,
}

impl Meter {
    /// What has not been measured is taken from `guess`.
    pub fn close_period(&mut self, guess: Costs) -> Costs {
        let misses_per_update = match self.updates >= 1.0 {
            true => (self.locating.count / self.updates).round() as u32,
            false => guess.misses_per_update,
        };
        self.updates *= FADING;
        Costs {
            misses_per_update,
            locating: self.locating.close_period().unwrap_or(guess.locating),
            remote: self.remote.close_period().unwrap_or(guess.remote),
            server: self.server.close_period().unwrap_or(guess.server),
        }
    }
}
