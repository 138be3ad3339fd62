//! Passes of moves, in the manner of Fiduccia and Mattheyses.

use std::collections::BinaryHeap;

use super::grouping::{Action, Grouping, Part};
use super::hypergraph::Pin;
use super::{Page, Reader};

const MOST_PASSES: usize = 16;
/// A pass gives up after so many actions that lead to no new best.
const LONGEST_DETOUR: usize = 64;

/// What a pass examines once.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Subject {
    Page(Page),
    Reader(Reader),
}

pub(super) fn improve(grouping: &mut Grouping<'_>) {
    for _ in 0..MOST_PASSES {
        let before = grouping.cost();
        pass(grouping);
        if grouping.cost() == before {
            return;
        }
    }
}

/// Takes actions in order of gain, losses too, and goes back to the best grouping that it saw.
fn pass(grouping: &mut Grouping<'_>) {
    let pages = (0..grouping.graph.of_page.len()).map(Subject::Page);
    let mut unexamined: BinaryHeap<(isize, Subject)> = pages
        .chain(grouping.graph.readers().map(Subject::Reader))
        .filter_map(|subject| Some((best_action(grouping, subject)?.0, subject)))
        .collect();
    let (mut least_cost, mut detour) = (grouping.cost(), Vec::new());
    while let Some((_, subject)) = unexamined.pop().filter(|_| detour.len() < LONGEST_DETOUR) {
        // An action changes the gains of far too many others, so each is revised on its turn.
        let Some((gain, action)) = best_action(grouping, subject) else { continue };
        if unexamined.peek().is_some_and(|(rival, _)| *rival > gain) {
            unexamined.push((gain, subject));
            continue;
        }
        grouping.apply(&action);
        detour.push(action);
        if grouping.cost() < least_cost {
            least_cost = grouping.cost();
            detour.clear();
        }
    }
    detour.iter().rev().for_each(|action| grouping.undo(action));
}

fn best_action(grouping: &mut Grouping<'_>, subject: Subject) -> Option<(isize, Action)> {
    let actions = match subject {
        Subject::Page(page) => page_actions(grouping, page),
        Subject::Reader(reader) => reader_actions(grouping, reader),
    };
    let allowed = actions.into_iter().filter_map(|action| Some((grouping.gain(&action)?, action)));
    allowed.max_by_key(|(gain, _)| *gain)
}

/// Towards each cluster in which a reader of `page` has another seat: to move the page, which
/// removes a replica if that cluster has one, and to replicate it for just those readers.
fn page_actions(grouping: &Grouping<'_>, page: Page) -> Vec<Action> {
    let pins = &grouping.graph.of_page[page];
    let seats = |pin: Pin| grouping.seats(grouping.graph.pins[pin].0);
    let mut ways: Vec<(Part, Part)> = pins
        .iter()
        .flat_map(|pin| seats(*pin).parts().map(|to| (grouping.part_of(*pin), to)))
        .filter(|(from, to)| from != to)
        .collect();
    ways.sort_unstable();
    ways.dedup();
    let actions = ways.into_iter().flat_map(|(from, to)| {
        let all = in_part(grouping, pins.iter().copied(), from);
        let seated = all.iter().copied().filter(|pin| seats(*pin).has(to)).collect();
        [all, seated].map(|pins| Action { pins, from, to })
    });
    actions.collect()
}

/// For each of its seats, to take all its pages there to the cluster that needs least for it. One
/// page at a time, nothing would be gained until the last.
fn reader_actions(grouping: &Grouping<'_>, reader: Reader) -> Vec<Action> {
    let (graph, seats, sizes) = (grouping.graph, grouping.seats(reader), grouping.sizes());
    let leave = |from: Part| {
        let pins = in_part(grouping, graph.of_reader[reader].clone(), from);
        let mut at_hand = vec![0; sizes.len()];
        seats.parts().for_each(|part| at_hand[part] = graph.seat_price);
        for pin in &pins {
            grouping.replicas(graph.pins[*pin].1).parts().for_each(|part| at_hand[part] += 1);
        }
        let has_room = |to: &Part| seats.has(*to) || grouping.bounds.admit(sizes[*to] + 1);
        let others = (0..sizes.len()).filter(|to| *to != from);
        Some(Action { to: others.filter(has_room).max_by_key(|to| at_hand[*to])?, pins, from })
    };
    seats.parts().filter_map(leave).collect()
}

fn in_part(grouping: &Grouping<'_>, pins: impl Iterator<Item = Pin>, part: Part) -> Vec<Pin> {
    pins.filter(|pin| grouping.part_of(*pin) == part).collect()
}
