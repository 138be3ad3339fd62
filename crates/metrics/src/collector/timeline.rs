//! A tally for each interval of a trial. The histograms of past intervals are kept encoded,
//! in a few kilobytes each.

use super::tally::Tally;
use crate::{Interval, Latencies};

/// How many of the newest intervals nodes are likely to add to still.
const OPEN: usize = 3;

#[derive(Clone, Debug, Default)]
pub(super) struct Timeline(Vec<Slot>);

#[derive(Clone, Debug)]
struct Slot {
    tally: Tally,
    /// The tally's latencies, while it lacks them.
    encoded: Option<Box<[u8]>>,
}

impl Slot {
    fn open(&mut self) -> &mut Tally {
        if let Some(encoded) = self.encoded.take() {
            self.tally.latencies = Latencies::decode(&encoded);
        }
        &mut self.tally
    }

    fn close(&mut self) {
        if let Some(latencies) = self.tally.latencies.take() {
            self.encoded = Some(latencies.encode().as_slice().into());
        }
    }
}

impl Timeline {
    pub fn len(&self) -> usize {
        self.0.len()
    }

    pub fn add(&mut self, index: usize, interval: &Interval) {
        if self.0.len() <= index {
            self.0.resize(index + 1, Slot { tally: Tally::new(Latencies::default), encoded: None });
            self.0.iter_mut().rev().skip(OPEN).for_each(Slot::close);
        }
        self.0[index].open().add(interval);
    }

    pub fn tally(&self, index: usize) -> Tally {
        let mut slot = self.0[index].clone();
        slot.open();
        slot.tally
    }
}
