//! The objects of a model. None is stored: all that is true of one follows from its id and the seed.

use cachebed_spec::workload::{Content, Sessions, Sizes, Synthetic};
use cachebed_units::{ObjectId, Seed, mix};
use rand::distr::Distribution;
use rand::distr::weighted::WeightedIndex;

use super::{Weighted, sessions, sizes};
use crate::{Embedded, Random, Wanted};

/// An id is, from its top, a shelf, a place in a page, and a number on the shelf.
const SHELF_SHIFT: u32 = 56;
const PLACE_SHIFT: u32 = Synthetic::MOST_OBJECTS.ilog2();

/// Objects of one kind, with a ranking of their own.
#[derive(Clone, Copy)]
pub(super) struct Shelf {
    /// Its part of the visits, relative to the other shelves'.
    pub weight: f64,
    pub length: u64,
    pub sizes: Sizes,
    pub cacheable: bool,
    /// If the objects are pages, the sizes of their images.
    pub image_sizes: Option<Sizes>,
}

pub(super) struct Catalogue {
    /// The last is for flash crowds, and is otherwise like the first.
    shelves: Vec<Shelf>,
    shelf_index: WeightedIndex<f64>,
    sessions: Option<Sessions>,
    origins: Weighted,
    seed: Seed,
}

impl Catalogue {
    pub fn new(model: &Synthetic, seed: Seed) -> Self {
        let (mut shelves, sessions) = match model.content {
            Content::Objects { sizes, uncacheable } => {
                let length = model.objects;
                let shelf = |weight, cacheable| Shelf {
                    weight,
                    length,
                    sizes,
                    cacheable,
                    image_sizes: None,
                };
                let share = uncacheable.fraction();
                (vec![shelf(1.0 - share, true), shelf(share, false)], None)
            }
            Content::Sessions(sessions) => {
                (sessions::shelves(sessions, model.objects), Some(sessions))
            }
        };
        let shelf_index = WeightedIndex::new(shelves.iter().map(|shelf| shelf.weight))
            .expect("the shelves' weights sum to one");
        shelves.push(shelves[0]);
        let origins = Weighted::new(&model.origins);
        Self { shelves, shelf_index, sessions, origins, seed: seed.derive("catalogue", 0) }
    }

    pub fn shelf_lengths(&self) -> impl Iterator<Item = u64> {
        self.shelves.iter().map(|shelf| shelf.length)
    }

    pub fn draw_shelf(&self, random: &mut Random) -> usize {
        self.shelf_index.sample(random)
    }

    pub fn crowd_shelf(&self) -> usize {
        self.shelves.len() - 1
    }

    /// An object and what it embeds. Only the gaps come from `this_visit`.
    pub fn take(
        &self,
        shelf: usize,
        number: u64,
        this_visit: &mut Random,
    ) -> (Wanted, Vec<Embedded>) {
        let Shelf { sizes, cacheable, image_sizes, .. } = self.shelves[shelf];
        let object = ObjectId((shelf as u64) << SHELF_SHIFT | number);
        let key = mix(self.seed.0 ^ mix(object.0));
        let mut own = Random::new(u128::from(key) << 64 | u128::from(mix(key)));
        let origin = self.origins.draw(&mut own);
        let wanted = Wanted { origin, object, size: sizes::draw(sizes, &mut own), cacheable };
        let Some((sessions, image_sizes)) = self.sessions.zip(image_sizes) else {
            return (wanted, Vec::new());
        };
        let places = 1..=sessions::image_count(sessions, &mut own);
        let images = places.zip(sessions::gaps(sessions, this_visit)).map(|(place, gap)| {
            let object = ObjectId(object.0 | place << PLACE_SHIFT);
            let size = sizes::draw(image_sizes, &mut own);
            Embedded { wanted: Wanted { object, size, ..wanted }, gap }
        });
        (wanted, images.collect())
    }
}
