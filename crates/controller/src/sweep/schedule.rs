//! Which trials one run takes on, and in what order.

use std::collections::HashSet;
use std::ops::Range;
use std::str::FromStr;

use cachebed_metrics::Summary;
use cachebed_spec::{Experiment, Trial};

/// One of several equal parts of a sweep, written `K/N`.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Shard {
    number: u32,
    of: u32,
}

impl Shard {
    pub const WHOLE: Self = Self { number: 1, of: 1 };

    /// A stretch of the plan and not every Nth trial, so that the trials of a repeat, which are
    /// compared with each other, stay on one machine.
    fn part_of(self, trials: usize) -> Range<usize> {
        let end_of = |number: u32| (trials * number as usize).div_ceil(self.of as usize);
        end_of(self.number - 1)..end_of(self.number)
    }
}

impl FromStr for Shard {
    type Err = &'static str;

    fn from_str(text: &str) -> Result<Self, Self::Err> {
        let numbers = text.split_once('/').and_then(|(k, n)| k.parse().ok().zip(n.parse().ok()));
        match numbers {
            Some((number, of)) if (1..=of).contains(&number) => Ok(Self { number, of }),
            _ => Err("write K/N with K from 1 to N, as in 2/4"),
        }
    }
}

/// The trials of `shard` that are not complete in `stored`. Every other repeat runs backwards, so
/// that a machine which steadily slows down favours no variant.
pub fn trials_to_run(experiment: &Experiment, shard: Shard, stored: &Summary) -> Vec<Trial> {
    let complete = stored.trials.iter().filter(|trial| trial.is_complete());
    let complete: HashSet<_> = complete.map(|trial| &trial.id).collect();
    let part = shard.part_of(experiment.variants.len() * experiment.repeats as usize);
    let mut trials: Vec<_> = experiment.trials().take(part.end).skip(part.start).collect();
    trials.retain(|trial| !complete.contains(&trial.id));
    trials
        .chunk_by_mut(|one, next| one.repeat == next.repeat)
        .filter(|repeat| repeat[0].repeat % 2 == 1)
        .for_each(<[_]>::reverse);
    trials
}
