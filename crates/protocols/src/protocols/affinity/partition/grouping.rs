//! Which cluster has each pin, and what that costs.

use super::hypergraph::{Hypergraph, Pin};
use super::{Bounds, Cluster, Page, Reader};

/// A cluster's number within one grouping.
pub(super) type Part = usize;

/// How many pins of one page, or of one reader, each cluster has.
#[derive(Clone, Default)]
pub(super) struct Tally(Vec<(Part, usize)>);

impl Tally {
    pub fn counts(&self) -> impl Iterator<Item = (Part, usize)> {
        self.0.iter().copied()
    }

    pub fn parts(&self) -> impl ExactSizeIterator<Item = Part> {
        self.0.iter().map(|(part, _)| *part)
    }

    pub fn has(&self, part: Part) -> bool {
        self.parts().any(|known| known == part)
    }

    pub fn largest(&self) -> Option<Part> {
        self.0.iter().max_by_key(|(part, pins)| (*pins, *part)).map(|(part, _)| *part)
    }

    /// Says whether the pin is the cluster's first.
    pub fn add(&mut self, part: Part) -> bool {
        let known = self.0.iter_mut().find(|(known, _)| *known == part);
        let is_first = known.map(|(_, pins)| *pins += 1).is_none();
        self.0.extend(is_first.then_some((part, 1)));
        is_first
    }

    /// Says whether the pin was the cluster's last.
    fn remove(&mut self, part: Part) -> bool {
        let place = self.parts().position(|known| known == part).expect("the pin was added");
        self.0[place].1 -= 1;
        let was_last = self.0[place].1 == 0;
        if was_last {
            self.0.swap_remove(place);
        }
        was_last
    }
}

/// Gives some of one cluster's pins to another.
pub(super) struct Action {
    pub pins: Vec<Pin>,
    pub from: Part,
    pub to: Part,
}

pub(super) struct Grouping<'a> {
    pub graph: &'a Hypergraph,
    pub bounds: Bounds,
    part_of: Vec<Part>,
    seats: Vec<Tally>,
    replicas: Vec<Tally>,
    sizes: Vec<usize>,
    cost: usize,
}

impl<'a> Grouping<'a> {
    pub fn new(graph: &'a Hypergraph, bounds: Bounds, parts: usize, part_of: Vec<Part>) -> Self {
        let mut grouping = Self {
            graph,
            bounds,
            part_of,
            seats: vec![Tally::default(); graph.of_reader.len()],
            replicas: vec![Tally::default(); graph.of_page.len()],
            sizes: vec![0; parts],
            cost: 0,
        };
        (0..graph.pins.len()).for_each(|pin| grouping.attach(pin, grouping.part_of[pin]));
        grouping
    }

    /// The replicas, and the seats at their price.
    pub fn cost(&self) -> usize {
        self.cost
    }

    pub fn part_of(&self, pin: Pin) -> Part {
        self.part_of[pin]
    }

    pub fn seats(&self, reader: Reader) -> &Tally {
        &self.seats[reader]
    }

    pub fn replicas(&self, page: Page) -> &Tally {
        &self.replicas[page]
    }

    /// Of the groups.
    pub fn sizes(&self) -> &[usize] {
        &self.sizes
    }

    pub fn apply(&mut self, action: &Action) {
        action.pins.iter().for_each(|pin| self.shift(*pin, action.to));
    }

    pub fn undo(&mut self, action: &Action) {
        action.pins.iter().for_each(|pin| self.shift(*pin, action.from));
    }

    pub fn clusters(&self) -> Vec<Cluster> {
        let mut clusters = vec![Cluster::default(); self.sizes.len()];
        for (page, replicas) in self.replicas.iter().enumerate() {
            replicas.parts().for_each(|part| clusters[part].pages.push(page));
        }
        for (reader, seats) in self.seats.iter().enumerate() {
            for part in seats.parts() {
                let Cluster { residents, guests, .. } = &mut clusters[part];
                if seats.largest() == Some(part) { residents } else { guests }.push(reader);
            }
        }
        clusters.retain(|cluster| !cluster.pages.is_empty());
        clusters
    }

    fn shift(&mut self, pin: Pin, to: Part) {
        let ((reader, page), from) = (self.graph.pins[pin], self.part_of[pin]);
        self.cost -= usize::from(self.replicas[page].remove(from));
        if self.seats[reader].remove(from) {
            self.sizes[from] -= 1;
            self.cost -= self.graph.seat_price;
        }
        self.attach(pin, to);
    }

    fn attach(&mut self, pin: Pin, to: Part) {
        let (reader, page) = self.graph.pins[pin];
        self.part_of[pin] = to;
        self.cost += usize::from(self.replicas[page].add(to));
        if self.seats[reader].add(to) {
            self.sizes[to] += 1;
            self.cost += self.graph.seat_price;
        }
    }
}
