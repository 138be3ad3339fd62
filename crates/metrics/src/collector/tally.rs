//! The sum of some intervals.

use std::collections::BTreeMap;

use crate::summary::ratio;
use crate::{Failure, Interval, Latencies, LatencyFigures, ServedCounts};

#[derive(Clone, Debug)]
pub(super) struct Tally {
    pub latencies: Option<Latencies>,
    blank: fn() -> Latencies,
    served: [u64; 3],
    pub failures: [u64; Failure::ALL.len()],
    pub counts: BTreeMap<String, u64>,
}

impl Tally {
    pub fn new(blank: fn() -> Latencies) -> Self {
        Self {
            latencies: None,
            blank,
            served: [0; 3],
            failures: Default::default(),
            counts: BTreeMap::new(),
        }
    }

    pub fn add(&mut self, interval: &Interval) {
        for (served, samples) in
            self.served.iter_mut().zip(&interval.samples).filter(|(_, samples)| !samples.is_empty())
        {
            self.latencies.get_or_insert_with(self.blank).extend(samples);
            *served += samples.iter().map(|(_, count)| count).sum::<u64>();
        }
        self.failures.iter_mut().zip(interval.failures).for_each(|(total, more)| *total += more);
        for (name, amount) in &interval.counts {
            *entry(&mut self.counts, name) += amount;
        }
    }

    pub fn add_requests_of(&mut self, other: &Self) {
        if let Some(latencies) = &other.latencies {
            self.latencies.get_or_insert_with(self.blank).add(latencies);
        }
        self.served.iter_mut().zip(other.served).for_each(|(total, more)| *total += more);
        self.failures.iter_mut().zip(other.failures).for_each(|(total, more)| *total += more);
    }

    pub fn served(&self) -> ServedCounts {
        ServedCounts { local: self.served[0], peer: self.served[1], origin: self.served[2] }
    }

    pub fn errors(&self) -> u64 {
        self.failures.iter().sum()
    }

    pub fn requests(&self) -> u64 {
        self.served.iter().sum::<u64>() + self.errors()
    }

    pub fn hit_ratio(&self) -> f64 {
        ratio(self.served[0] + self.served[1], self.requests())
    }

    pub fn latency_ms(&self) -> LatencyFigures {
        self.latencies.as_ref().map(Latencies::figures).unwrap_or_default()
    }

    pub fn count(&self, name: &str) -> u64 {
        self.counts.get(name).copied().unwrap_or(0)
    }
}

/// Allocates only for a new name.
pub(super) fn entry<'a>(named: &'a mut BTreeMap<String, u64>, name: &str) -> &'a mut u64 {
    if !named.contains_key(name) {
        named.insert(name.to_owned(), 0);
    }
    named.get_mut(name).expect("it was just inserted")
}
