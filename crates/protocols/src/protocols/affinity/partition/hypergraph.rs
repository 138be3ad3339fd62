//! Who reads what.

use std::ops::Range;

use super::{Page, Reader, seat_price};

/// A place in [`Hypergraph::pins`].
pub(super) type Pin = usize;

pub(super) struct Hypergraph {
    pub pins: Vec<(Reader, Page)>,
    pub of_reader: Vec<Range<Pin>>,
    pub of_page: Vec<Vec<Pin>>,
    pub seat_price: usize,
    /// Those of `of_page` again, side by side: growing groups reads them a billion times.
    readers_of: Vec<Vec<u32>>,
}

impl Hypergraph {
    pub fn new(profiles: &[Vec<Page>]) -> Self {
        let pages = profiles.iter().flatten().max().map_or(0, |last| last + 1);
        let (mut pins, mut of_reader, mut of_page) = (Vec::new(), Vec::new(), vec![vec![]; pages]);
        for (reader, profile) in profiles.iter().enumerate() {
            of_reader.push(pins.len()..pins.len() + profile.len());
            for page in profile {
                of_page[*page].push(pins.len());
                pins.push((reader, *page));
            }
        }
        let readers = |own: &Vec<Pin>| own.iter().map(|pin| pins[*pin].0 as u32).collect();
        let readers_of = of_page.iter().map(readers).collect();
        Self { pins, of_reader, of_page, seat_price: seat_price(profiles), readers_of }
    }

    pub fn readers(&self) -> Range<Reader> {
        0..self.of_reader.len()
    }

    pub fn pages_of(&self, reader: Reader) -> impl ExactSizeIterator<Item = Page> {
        self.pins[self.of_reader[reader].clone()].iter().map(|(_, page)| *page)
    }

    pub fn readers_of(&self, page: Page) -> impl ExactSizeIterator<Item = Reader> {
        self.readers_of[page].iter().map(|reader| *reader as Reader)
    }
}
