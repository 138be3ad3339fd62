//! The grouping that the passes begin with.

use std::cmp::Reverse;

use super::grouping::{Grouping, Part, Tally};
use super::homes::homes;
use super::hypergraph::Hypergraph;
use super::{Bounds, Cluster, Reader};

/// Pages stay in their `previous` clusters, and a new one goes where most of its readers are at
/// home. A reader of pages that lie elsewhere is a guest there, or failing that gets replicas.
pub(super) fn first_grouping<'a>(
    graph: &'a Hypergraph,
    bounds: Bounds,
    previous: &[Cluster],
) -> Grouping<'a> {
    let homes = homes(graph, bounds, previous);
    let mut home_of = vec![0; graph.readers().len()];
    for (part, home) in homes.iter().enumerate() {
        home.residents.iter().for_each(|reader| home_of[*reader] = part);
    }
    let holders = holders(graph, &homes, &home_of);
    let mut seats: Vec<Vec<Part>> = home_of.iter().map(|home| vec![*home]).collect();
    let mut sizes: Vec<usize> = homes.iter().map(|home| home.residents.len()).collect();
    for (reader, part) in would_be_guests(graph, &holders, &home_of, homes.len()) {
        if sizes[part] < bounds.most {
            sizes[part] += 1;
            seats[reader].push(part);
        }
    }
    let mut part_of = Vec::with_capacity(graph.pins.len());
    for (reader, seats) in seats.iter().enumerate() {
        let (first, home) = (part_of.len(), home_of[reader]);
        part_of.extend(graph.pages_of(reader).map(|page| {
            seats.iter().copied().find(|seat| holders[page].contains(seat)).unwrap_or(home)
        }));
        // Its home counts on it to reach the lower bound.
        if !part_of[first..].contains(&home) {
            part_of[first] = home;
        }
    }
    Grouping::new(graph, bounds, homes.len(), part_of)
}

/// By page, the clusters that hold it.
fn holders(graph: &Hypergraph, homes: &[Cluster], home_of: &[Part]) -> Vec<Vec<Part>> {
    let mut holders = vec![Vec::new(); graph.of_page.len()];
    for (part, home) in homes.iter().enumerate() {
        let still_read = home.pages.iter().filter(|page| **page < graph.of_page.len());
        still_read.for_each(|page| holders[*page].push(part));
    }
    for (page, holders) in holders.iter_mut().enumerate().filter(|(_, parts)| parts.is_empty()) {
        let mut readers = Tally::default();
        graph.readers_of(page).for_each(|reader| _ = readers.add(home_of[reader]));
        holders.extend(readers.largest());
    }
    holders
}

/// Those for whom a seat would save more replicas than it costs, the greatest saving first.
fn would_be_guests(
    graph: &Hypergraph,
    holders: &[Vec<Part>],
    home_of: &[Part],
    parts: usize,
) -> impl Iterator<Item = (Reader, Part)> {
    let mut wishes = Vec::new();
    for reader in graph.readers() {
        let mut savings = vec![0; parts];
        let away = graph.pages_of(reader).filter(|page| !holders[*page].contains(&home_of[reader]));
        away.flat_map(|page| &holders[page]).for_each(|part| savings[*part] += 1);
        let worthwhile = (0..parts).filter(|part| savings[*part] > graph.seat_price);
        wishes.extend(worthwhile.map(|part| (Reverse(savings[part]), reader, part)));
    }
    wishes.sort_unstable();
    wishes.into_iter().map(|(_, reader, part)| (reader, part))
}
