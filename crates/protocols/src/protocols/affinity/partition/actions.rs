//! What can be done with a page or a reader, and what it would gain.

use super::grouping::{Action, Grouping, Part};
use super::hypergraph::Pin;
use super::{Page, Reader};

/// What a pass examines once.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Subject {
    Page(Page),
    Reader(Reader),
}

/// What an action would free in the cluster that it takes from, or need in the one it gives to.
#[derive(Clone, Copy)]
struct Effect {
    part: Part,
    seats: usize,
    replicas: usize,
}

/// With its gain, which may be a loss.
pub(super) fn best_action(grouping: &Grouping<'_>, subject: Subject) -> Option<(isize, Action)> {
    match subject {
        Subject::Page(page) => best_for_page(grouping, page),
        Subject::Reader(reader) => {
            let exits = grouping.seats(reader).parts().filter_map(|p| leave(grouping, reader, p));
            exits.max_by_key(|(gain, _)| *gain)
        }
    }
}

/// `None` if a group would go out of bounds.
fn gain(grouping: &Grouping<'_>, freed: Effect, needed: Effect) -> Option<isize> {
    let sizes = grouping.sizes();
    let is_sound = |size| size == 0 || grouping.bounds.admit(size);
    let worth =
        |effect: Effect| (effect.seats * grouping.graph.seat_price + effect.replicas) as isize;
    (is_sound(sizes[freed.part] - freed.seats) && is_sound(sizes[needed.part] + needed.seats))
        .then(|| worth(freed) - worth(needed))
}

/// Towards each cluster in which a reader of `page` has another seat: to move the page, which
/// removes a replica if that cluster has one, or to replicate it for just those readers.
fn best_for_page(grouping: &Grouping<'_>, page: Page) -> Option<(isize, Action)> {
    let (graph, replicas) = (grouping.graph, grouping.replicas(page));
    // Each pin that another seat could take, and the clusters in which one is its reader's last.
    let (mut offers, mut last_pins) = (Vec::new(), Vec::new());
    for (pin, reader) in graph.of_page[page].iter().zip(graph.readers_of(page)) {
        let (from, seats) = (grouping.part_of(*pin), grouping.seats(reader));
        let is_last = seats.counts().any(|seat| seat == (from, 1));
        last_pins.extend(is_last.then_some(from));
        offers.extend(seats.parts().filter(|to| *to != from).map(|to| (from, to, *pin, is_last)));
    }
    offers.sort_unstable();
    let ways = offers.chunk_by(|one, other| (one.0, one.1) == (other.0, other.1));
    let choices = ways.flat_map(|seated| [(seated, true), (seated, false)]);
    let gains = choices.filter_map(|(seated, moves_all)| {
        let (from, to, ..) = seated[0];
        let (_, all) = replicas.counts().find(|(part, _)| *part == from)?;
        let (moved, seats) = match moves_all {
            true => (all, last_pins.iter().filter(|part| **part == from).count()),
            false => (seated.len(), seated.iter().filter(|(.., is_last)| *is_last).count()),
        };
        let freed = Effect { part: from, seats, replicas: (moved == all).into() };
        let needed =
            Effect { part: to, seats: moved - seated.len(), replicas: (!replicas.has(to)).into() };
        Some((gain(grouping, freed, needed)?, seated, moves_all))
    });
    let (gain, seated, moves_all) = gains.max_by_key(|(gain, ..)| *gain)?;
    let (from, to, ..) = seated[0];
    let pins = match moves_all {
        true => in_part(grouping, graph.of_page[page].iter().copied(), from),
        false => seated.iter().map(|(_, _, pin, _)| *pin).collect(),
    };
    Some((gain, Action { pins, from, to }))
}

/// Takes all the pages of a seat to the cluster that needs least for them. One page at a time,
/// nothing would be gained until the last.
fn leave(grouping: &Grouping<'_>, reader: Reader, from: Part) -> Option<(isize, Action)> {
    let (graph, seats, sizes) = (grouping.graph, grouping.seats(reader), grouping.sizes());
    let pins = in_part(grouping, graph.of_reader[reader].clone(), from);
    let mut freed = Effect { part: from, seats: 1, replicas: 0 };
    let mut lacking = vec![pins.len(); sizes.len()];
    for replica in pins.iter().flat_map(|pin| grouping.replicas(graph.pins[*pin].1).counts()) {
        lacking[replica.0] -= 1;
        freed.replicas += usize::from(replica == (from, 1));
    }
    let gains = (0..sizes.len()).filter(|to| *to != from).filter_map(|to| {
        let needed = Effect { part: to, seats: (!seats.has(to)).into(), replicas: lacking[to] };
        Some((gain(grouping, freed, needed)?, to))
    });
    gains.max().map(|(gain, to)| (gain, Action { pins, from, to }))
}

fn in_part(grouping: &Grouping<'_>, pins: impl Iterator<Item = Pin>, part: Part) -> Vec<Pin> {
    pins.filter(|pin| grouping.part_of(*pin) == part).collect()
}
