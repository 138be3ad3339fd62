//! Instants of arrival at a rate that changes with time.
//!
//! Arrivals are spaced in *expected arrivals*, by one or by an exponential draw, and then mapped to
//! time through the integral of the rate. That is exact for a rate made of straight pieces.

use std::f64::consts::TAU;

use cachebed_spec::workload::{Arrivals, Daily, RateStep};
use cachebed_units::{Span, Time};
use rand::RngExt;
use rand_distr::Exp1;

use crate::Random;

/// Straight pieces to a cycle; they stray from the cosine by 0.05% of the swing.
const PIECES_PER_CYCLE: u64 = 96;

pub(super) struct Instants {
    steps: Vec<RateStep>,
    daily: Option<Daily>,
    length: Span,
    arrivals: Arrivals,
    random: Random,
    piece: Piece,
    /// The next arrival, in expected arrivals since the start of `piece`.
    due: f64,
}

/// A stretch of time over which the rate is a straight line.
#[derive(Default)]
struct Piece {
    start: Span,
    end: Span,
    start_rate: f64,
    slope: f64,
    expected: f64,
}

impl Instants {
    /// `steps` are in order of time. The rate is zero before the first.
    pub fn new(
        steps: &[RateStep],
        daily: Option<Daily>,
        length: Span,
        arrivals: Arrivals,
        mut random: Random,
    ) -> Self {
        let due = if arrivals == Arrivals::Poisson { random.sample(Exp1) } else { 0.0 };
        Self {
            steps: steps.to_vec(),
            daily,
            length,
            arrivals,
            random,
            piece: Piece::default(),
            due,
        }
    }

    fn piece_from(&self, start: Span) -> Piece {
        let (past, coming) =
            self.steps.split_at(self.steps.partition_point(|step| step.at <= start));
        let mut end = coming.first().map_or(self.length, |step| step.at.min(self.length));
        if let Some(daily) = self.daily {
            end = end.min(start + daily.period / PIECES_PER_CYCLE);
        }
        let scheduled = |at: Span| match (past.last(), coming.first()) {
            (Some(last), Some(next)) if next.ramp => {
                let progress = (at - last.at).as_secs_f64() / (next.at - last.at).as_secs_f64();
                last.rate.per_sec() * (1.0 - progress) + next.rate.per_sec() * progress
            }
            (last, _) => last.map_or(0.0, |last| last.rate.per_sec()),
        };
        let rate = |at| scheduled(at) * self.daily.map_or(1.0, |daily| daily_factor(daily, at));
        let (start_rate, end_rate, seconds) = (rate(start), rate(end), (end - start).as_secs_f64());
        let slope = (end_rate - start_rate) / seconds;
        Piece { start, end, start_rate, slope, expected: seconds * (start_rate + end_rate) / 2.0 }
    }
}

fn daily_factor(daily: Daily, at: Span) -> f64 {
    let cycles = (at.as_secs_f64() - daily.peak.as_secs_f64()) / daily.period.as_secs_f64();
    1.0 + daily.swing.fraction() * (TAU * cycles).cos()
}

impl Iterator for Instants {
    type Item = Time;

    fn next(&mut self) -> Option<Time> {
        while self.due >= self.piece.expected {
            if self.piece.end >= self.length {
                return None;
            }
            self.due -= self.piece.expected;
            self.piece = self.piece_from(self.piece.end);
        }
        let Piece { start, end, start_rate, slope, .. } = self.piece;
        let rate_then = (start_rate * start_rate + 2.0 * slope * self.due).max(0.0).sqrt();
        let seconds = if self.due > 0.0 { 2.0 * self.due / (start_rate + rate_then) } else { 0.0 };
        self.due += match self.arrivals {
            Arrivals::Poisson => self.random.sample(Exp1),
            Arrivals::Constant => 1.0,
        };
        let at = end.min(start + Span::from_secs_f64(seconds));
        (at < self.length).then_some(Time::ZERO + at)
    }
}
