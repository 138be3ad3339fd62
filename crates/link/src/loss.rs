//! Random and bursty loss.

use cachebed_units::Share;
use rand::{Rng, RngExt};
use serde::{Deserialize, Serialize};

/// The Gilbert-Elliott model. Random loss is the case that never leaves the good state.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct Loss {
    /// The chance, at each packet, of going from the good state to the bad.
    pub enter: Share,
    /// The chance of going back.
    pub leave: Share,
    /// Loss in the good state.
    pub good: Share,
    /// Loss in the bad state.
    pub bad: Share,
}

impl Loss {
    pub const NONE: Self = Self::random(Share::NONE);

    pub const fn random(share: Share) -> Self {
        Self { enter: Share::NONE, leave: Share::ALL, good: share, bad: Share::ALL }
    }

    pub fn is_bursty(self) -> bool {
        self.enter > Share::NONE
    }

    pub fn is_none(self) -> bool {
        !self.is_bursty() && self.good == Share::NONE
    }
}

/// Which state a link's loss is in.
#[derive(Clone, Copy, Debug, Default)]
pub struct LossProcess {
    in_bad_state: bool,
}

impl LossProcess {
    pub fn loses_next(&mut self, loss: Loss, random: &mut impl Rng) -> bool {
        let mut happens =
            |chance: Share| chance > Share::NONE && random.random_bool(chance.fraction());
        self.in_bad_state &= loss.is_bursty();
        let (lose, switch) =
            if self.in_bad_state { (loss.bad, loss.leave) } else { (loss.good, loss.enter) };
        self.in_bad_state ^= happens(switch);
        happens(lose)
    }
}
