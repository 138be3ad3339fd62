//! Visits drawn from a model: when they come, who makes them and what they ask for.

mod arrivals;
mod catalogue;
mod popularity;
mod sessions;
mod sizes;

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use cachebed_spec::workload::{Arrivals, FlashCrowd, RateStep, Synthetic};
use cachebed_units::{Frequency, NodeId, Seed, Time};
use rand::RngExt;
use rand::distr::Distribution;
use rand::distr::weighted::WeightedIndex;

use crate::{Random, Visit, random};
use arrivals::Instants;
use catalogue::Catalogue;
use popularity::Popularity;

/// The regular load and each flash crowd, merged.
pub(crate) struct Visits {
    catalogue: Catalogue,
    popularity: Popularity,
    streams: Vec<Stream>,
    /// The next arrival of each stream that has one.
    upcoming: BinaryHeap<Reverse<(Time, usize)>>,
}

/// Each purpose has random numbers of its own: more clients, say, leave the objects as they were.
struct Stream {
    instants: Instants,
    clients: Weighted,
    who: Random,
    what: Random,
    /// For a flash crowd, the first of its objects among those of all crowds, and their number.
    crowd_objects: Option<(u64, u64)>,
}

impl Visits {
    pub fn new(model: &Synthetic, seed: Seed) -> Self {
        let stream = |index, steps: &[_], arrivals, daily, clients: &[_], crowd_objects| Stream {
            instants: Instants::new(
                steps,
                daily,
                model.length,
                arrivals,
                random(seed, "arrivals", index),
            ),
            clients: Weighted::new(clients),
            who: random(seed, "clients", index),
            what: random(seed, "objects", index),
            crowd_objects,
        };
        let mut streams =
            vec![stream(0, &model.rate, model.arrivals, model.daily, &model.clients, None)];
        let mut first_object = 0;
        for crowd in &model.flash_crowds {
            let objects = Some((first_object, crowd.objects));
            let steps = rise_and_fall(crowd);
            streams.push(stream(
                streams.len(),
                &steps,
                Arrivals::Poisson,
                None,
                &crowd.clients,
                objects,
            ));
            first_object += crowd.objects;
        }
        let first_arrivals = streams.iter_mut().enumerate();
        let upcoming = first_arrivals
            .filter_map(|(index, stream)| Some(Reverse((stream.instants.next()?, index))))
            .collect();
        let catalogue = Catalogue::new(model, seed);
        let popularity = Popularity::new(model, catalogue.shelf_lengths(), seed);
        Self { catalogue, popularity, streams, upcoming }
    }
}

impl Iterator for Visits {
    type Item = Visit;

    fn next(&mut self) -> Option<Visit> {
        let Reverse((at, index)) = self.upcoming.pop()?;
        let stream = &mut self.streams[index];
        self.upcoming.extend(stream.instants.next().map(|next| Reverse((next, index))));
        let client = stream.clients.draw(&mut stream.who);
        let (shelf, number) = match stream.crowd_objects {
            Some((first, count)) => {
                (self.catalogue.crowd_shelf(), first + stream.what.random_range(0..count))
            }
            None => {
                let shelf = self.catalogue.draw_shelf(&mut stream.what);
                (shelf, self.popularity.draw(shelf, client, at, &mut stream.what))
            }
        };
        let (wanted, embedded) = self.catalogue.take(shelf, number, &mut stream.what);
        Some(Visit { at, client, wanted, embedded })
    }
}

fn rise_and_fall(crowd: &FlashCrowd) -> [RateStep; 4] {
    let (end, nothing) = (crowd.at + crowd.duration, Frequency::default());
    [
        RateStep { at: crowd.at, rate: nothing, ramp: false },
        RateStep { at: crowd.at + crowd.ramp, rate: crowd.rate, ramp: true },
        RateStep { at: end - crowd.ramp, rate: crowd.rate, ramp: false },
        RateStep { at: end, rate: nothing, ramp: true },
    ]
}

/// Nodes, to be drawn in proportion to their weights.
struct Weighted {
    nodes: Vec<NodeId>,
    index: WeightedIndex<f64>,
}

impl Weighted {
    fn new(weights: &[(NodeId, f64)]) -> Self {
        let index = WeightedIndex::new(weights.iter().map(|(_, weight)| weight));
        let nodes = weights.iter().map(|(node, _)| *node).collect();
        Self { nodes, index: index.expect("a plan's weights are finite and not all zero") }
    }

    fn draw(&self, random: &mut Random) -> NodeId {
        self.nodes[self.index.sample(random)]
    }
}
