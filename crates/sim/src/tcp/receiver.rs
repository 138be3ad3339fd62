//! Which of a stream's bytes have arrived.

use std::collections::BTreeMap;

use super::sender::Data;

/// Frames are numbered as they are sent, again or not, which tells a sender as much as SACK does.
#[derive(Clone, Copy, Default)]
pub(crate) struct Acknowledgement {
    /// Every byte before this has arrived.
    pub contiguous: u64,
    /// The highest frame number that has arrived. The first is 1.
    pub newest: u64,
    /// Bit `n` tells whether frame `newest - n` has.
    pub recent: u64,
}

impl Acknowledgement {
    /// Whether a frame no newer than the newest is known to have arrived.
    pub(super) fn covers(self, frame: &Data) -> bool {
        match self.newest - frame.number {
            age @ ..64 => self.recent >> age & 1 == 1,
            _ => frame.end() <= self.contiguous,
        }
    }
}

#[derive(Default)]
pub(super) struct Receiver {
    state: Acknowledgement,
    /// The starts and ends of what has arrived beyond a gap.
    early: BTreeMap<u64, u64>,
}

impl Receiver {
    pub fn contiguous(&self) -> u64 {
        self.state.contiguous
    }

    pub fn acknowledgement(&self) -> Acknowledgement {
        self.state
    }

    pub fn accept(&mut self, frame: Data) {
        let Acknowledgement { contiguous, newest, recent } = &mut self.state;
        let shifted = |bits: u64, by: u64| if by < 64 { bits << by } else { 0 };
        *recent = shifted(*recent, frame.number.saturating_sub(*newest));
        *newest = frame.number.max(*newest);
        *recent |= shifted(1, *newest - frame.number);
        if frame.start > *contiguous {
            let end = self.early.entry(frame.start).or_default();
            *end = frame.end().max(*end);
            return;
        }
        *contiguous = frame.end().max(*contiguous);
        while let Some(first) = self.early.first_entry().filter(|first| first.key() <= contiguous) {
            *contiguous = first.remove().max(*contiguous);
        }
    }
}
