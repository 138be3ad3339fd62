//! Which object a client asks for: Zipf's law, by region and over time.

use cachebed_spec::workload::{Regions, Synthetic};
use cachebed_units::{NodeId, Seed, Span, Time, mix};
use rand::RngExt;
use rand_distr::Zipf;
use rustc_hash::FxHashMap;

use crate::Random;

pub(super) struct Popularity {
    /// Each shelf's number of objects and the law of their ranks.
    shelves: Vec<(u64, Zipf<f64>)>,
    /// Counted from 1; clients in no region are not here.
    region_of: FxHashMap<NodeId, u64>,
    region_count: u64,
    affinity: f64,
    drift: Option<Span>,
    drift_seed: Seed,
}

impl Popularity {
    pub fn new(model: &Synthetic, shelf_lengths: impl Iterator<Item = u64>, seed: Seed) -> Self {
        let law = |length| Zipf::new(length as f64, model.alpha).expect("a plan's alpha is sound");
        let Regions { groups, affinity } = &model.regions;
        let members = groups.iter().zip(1..);
        Self {
            shelves: shelf_lengths.map(|length| (length, law(length))).collect(),
            region_of: members
                .flat_map(|(all, region)| all.iter().map(move |c| (*c, region)))
                .collect(),
            region_count: groups.len() as u64,
            affinity: affinity.fraction(),
            drift: model.drift,
            drift_seed: seed.derive("drift", 0),
        }
    }

    /// The number of an object on `shelf`. Without regions or drift it is the rank, less one.
    pub fn draw(&self, shelf: usize, client: NodeId, at: Time, random: &mut Random) -> u64 {
        let (length, law) = self.shelves[shelf];
        let mut place = (random.sample(law) as u64).clamp(1, length) - 1;
        if let Some(region) = self.region_of.get(&client)
            && random.random_bool(self.affinity)
        {
            // Rankings start evenly far apart, so that favourites overlap as little as they can.
            place = (place + region * length / (self.region_count + 1)) % length;
        }
        let Some(lifetime) = self.drift.map(Span::as_nanos) else { return place };
        // Each place changes hands at its own moment, so the turnover is steady.
        let head_start = mix(self.drift_seed.0 ^ place) % lifetime;
        place + length * ((at.as_nanos() + head_start) / lifetime)
    }
}
