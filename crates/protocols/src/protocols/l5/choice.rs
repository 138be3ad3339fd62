//! Which cache gets a request: sections 3.1.3 and 4.2 of the thesis.

use cachebed_units::{NodeId, Span};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Rule {
    Content,
    Workload,
    Rtt,
    LoadBalanced,
    Mrt,
}

#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub(super) struct Workload {
    /// The average number in progress: the thesis's workload times its most connections.
    pub requests: f32,
    /// What one request alone takes to process.
    pub each: Span,
}

impl Workload {
    /// Equation 3.4.
    fn processing_time(self) -> Span {
        self.each.mul_f64(self.requests.into())
    }
}

/// A cache that answers, as one request finds it.
#[derive(Clone, Copy, Debug)]
pub(super) struct Candidate {
    pub cache: NodeId,
    /// If its filter claims the object, the chance that the filter is wrong.
    pub claim: Option<f64>,
    pub workload: Workload,
    pub round_trip: Span,
    pub round_trip_to_origin: Span,
}

impl Candidate {
    /// Equation 3.5.
    fn expected_time(&self, origin: Workload) -> Span {
        let hit = self.round_trip * 2 + self.workload.processing_time();
        let fetch = self.round_trip_to_origin * 2 + origin.processing_time();
        hit + fetch.mul_f64(self.claim.unwrap_or(1.0))
    }
}

/// Equation 3.3.
pub(super) fn false_hit_rate(bits: usize, objects: u32, hashes: u8) -> f64 {
    let per_bit = f64::from(hashes) * f64::from(objects) / bits as f64;
    (1.0 - (-per_bit).exp()).powi(hashes.into())
}

/// Equation 3.1.
pub(super) fn best_hashes(bits: usize, objects: usize) -> f64 {
    (bits as f64 / objects as f64 * std::f64::consts::LN_2).round()
}

pub(super) struct Chooser {
    rule: Rule,
    threshold: Span,
    turn: usize,
}

impl Chooser {
    pub fn new(rule: Rule, threshold: Span) -> Self {
        Self { rule, threshold, turn: 0 }
    }

    /// The first of `candidates` is the local one, and of equals the earlier wins.
    pub fn choose(
        &mut self,
        candidates: &[Candidate],
        origin: Workload,
        random: impl FnOnce() -> u64,
    ) -> Option<Candidate> {
        let local = candidates.first()?;
        let is_claimed = candidates.iter().any(|candidate| candidate.claim.is_some());
        let mut eligible = candidates.iter().filter(|one| one.claim.is_some() == is_claimed);
        let by_workload = |one: &&Candidate, other: &&Candidate| {
            one.workload.requests.total_cmp(&other.workload.requests)
        };
        let chosen = match self.rule {
            Rule::Content if is_claimed => {
                let holders = eligible.clone().count() as u64;
                eligible.nth((random() % holders) as usize)
            }
            Rule::Content => {
                self.turn += 1;
                candidates.get((self.turn - 1) % candidates.len())
            }
            Rule::Workload => eligible.min_by(by_workload),
            Rule::Rtt => eligible.min_by_key(|one| one.round_trip),
            Rule::LoadBalanced => {
                let near = eligible.filter(|one| one.round_trip <= self.threshold);
                near.min_by(by_workload).or(Some(local))
            }
            Rule::Mrt => candidates.iter().min_by_key(|one| one.expected_time(origin)),
        };
        chosen.copied()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    const fn ms(millis: u64) -> Span {
        Span::from_millis(millis)
    }

    /// A workload of 0.02 on 100 connections.
    const ORIGIN: Workload = Workload { requests: 2.0, each: ms(150) };

    /// Each is a claim, the requests in progress and the round trip in milliseconds.
    fn candidates(rows: &[(Option<f64>, f32, u64)]) -> Vec<Candidate> {
        let candidate = |(&(claim, requests, round_trip), place)| Candidate {
            cache: NodeId(place),
            claim,
            workload: Workload { requests, each: ms(350) },
            round_trip: ms(round_trip),
            round_trip_to_origin: ms(300),
        };
        rows.iter().zip(0..).map(candidate).collect()
    }

    fn choice(rule: Rule, rows: &[(Option<f64>, f32, u64)]) -> u32 {
        Chooser::new(rule, ms(100)).choose(&candidates(rows), ORIGIN, || 0).unwrap().cache.0
    }

    #[test]
    fn expected_times_are_those_worked_out_from_equation_3_5() {
        // A miss adds 2 x 300 + 2 x 150 = 900 ms.
        let worked = [
            // 1 x (0 + 350 + 900)
            ((None, 1.0, 0), 1250.0),
            // 0.1 x (150 + 700 + 900) + 0.9 x (150 + 700)
            ((Some(0.1), 2.0, 75), 940.0),
            // 0.5 x (500 + 175 + 900) + 0.5 x (500 + 175)
            ((Some(0.5), 0.5, 250), 1125.0),
            // 1 x (750 + 0)
            ((Some(0.0), 0.0, 375), 750.0),
        ];
        for (row, expected) in worked {
            let time = candidates(&[row])[0].expected_time(ORIGIN).as_millis_f64();
            assert!((time - expected).abs() < 1e-3, "{row:?} gives {time}");
        }
        assert_eq!(choice(Rule::Mrt, &worked.map(|(row, _)| row)), 3);
    }

    #[test]
    fn mrt_leaves_a_holder_just_where_a_local_miss_becomes_quicker() {
        let against_local_miss = |holder| choice(Rule::Mrt, &[(None, 0.0, 0), holder]);
        // 2 x 450 = 900, which a single round trip in the sum would not reach.
        assert_eq!([449, 451].map(|rtt| against_local_miss((Some(0.0), 0.0, rtt))), [1, 0]);
        // 2 x 100 + 2 x 350 = 900
        assert_eq!([1.99, 2.01].map(|load| against_local_miss((Some(0.0), load, 100))), [1, 0]);
        // 2 x 225 + 0.5 x 900 = 900
        assert_eq!([0.49, 0.51].map(|rate| against_local_miss((Some(rate), 0.0, 225))), [1, 0]);
    }

    #[test]
    fn filters_follow_equations_3_1_and_3_3() {
        assert_eq!([(8000, 1000), (262_144, 20_000)].map(|(f, d)| best_hashes(f, d)), [6.0, 9.0]);
        for (bits, hashes, rate) in [(10_000, 5, 0.009_431), (4000, 1, 0.221_199)] {
            assert!((false_hit_rate(bits, 1000, hashes) - rate).abs() < 1e-6);
        }
    }

    #[test]
    fn the_other_rules_look_among_the_holders_if_there_are_any() {
        let rules = [Rule::Workload, Rule::Rtt, Rule::LoadBalanced];
        let held = Some(0.0);
        let some = [(None, 0.0, 0), (held, 3.0, 50), (held, 2.0, 100), (held, 1.0, 150)];
        assert_eq!(rules.map(|rule| choice(rule, &some)), [3, 1, 2]);
        let none = [(None, 3.0, 0), (None, 2.0, 100), (None, 1.0, 101)];
        assert_eq!(rules.map(|rule| choice(rule, &none)), [2, 0, 1]);
        let far = [(None, 3.0, 0), (None, 0.0, 50), (held, 0.0, 101)];
        assert_eq!(rules.map(|rule| choice(rule, &far)), [2, 2, 0]);
    }

    #[test]
    fn content_draws_among_holders_and_otherwise_takes_turns() {
        let mut chooser = Chooser::new(Rule::Content, Span::ZERO);
        let mut picks = |claims: [Option<f64>; 3]| {
            let all = candidates(&claims.map(|claim| (claim, 0.0, 0)));
            [7, 4, 4, 9].map(|draw| chooser.choose(&all, ORIGIN, || draw).unwrap().cache.0)
        };
        assert_eq!(picks([Some(0.0), None, Some(0.0)]), [2, 0, 0, 2]);
        assert_eq!(picks([None; 3]), [0, 1, 2, 0]);
    }
}
