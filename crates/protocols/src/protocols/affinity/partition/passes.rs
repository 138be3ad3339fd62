//! Passes of moves, in the manner of Fiduccia and Mattheyses.

use std::collections::BinaryHeap;

use super::actions::{Subject, best_action};
use super::grouping::Grouping;

const MOST_PASSES: usize = 16;
/// A pass gives up after so many actions that lead to no new best.
const LONGEST_DETOUR: usize = 64;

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
        let before = grouping.cost();
        grouping.apply(&action);
        debug_assert_eq!(before.checked_add_signed(-gain), Some(grouping.cost()));
        detour.push(action);
        if grouping.cost() < least_cost {
            least_cost = grouping.cost();
            detour.clear();
        }
    }
    detour.iter().rev().for_each(|action| grouping.undo(action));
}
