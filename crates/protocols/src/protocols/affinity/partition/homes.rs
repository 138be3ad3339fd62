//! A first group for every proxy, within the bounds.

use super::hypergraph::Hypergraph;
use super::{Bounds, Cluster, Reader};

/// A growing group has met the edge of a community when likeness falls to this share of the last.
const EDGE: f64 = 0.5;

/// The `previous` clusters that are still within bounds, and new ones without pages for all other
/// readers. Every reader is a resident of one.
pub(super) fn homes(graph: &Hypergraph, bounds: Bounds, previous: &[Cluster]) -> Vec<Cluster> {
    let mut homes = previous.to_vec();
    homes.retain(|cluster| bounds.admit(cluster.residents.len()));
    let mut is_housed = vec![false; graph.readers().len()];
    homes.iter().flat_map(|home| &home.residents).for_each(|reader| is_housed[*reader] = true);
    let mut homeless: Vec<Reader> = graph.readers().filter(|reader| !is_housed[*reader]).collect();

    let mut likeness = Likeness::new(graph);
    homeless.iter().filter(|_| !homes.is_empty()).for_each(|reader| likeness.include(*reader));
    while !bounds.can_split(homeless.len()) {
        let mean = |home: &Cluster| {
            let sum: f64 = home.residents.iter().map(|reader| likeness.of(*reader)).sum();
            sum / home.residents.len() as f64
        };
        let closest = highest(homes.iter().map(mean)).expect("all readers together can be split");
        homeless.extend(homes.remove(closest).residents);
    }
    while !homeless.is_empty() {
        let residents = grow(&mut likeness, bounds, &mut homeless);
        homes.push(Cluster { residents, ..Cluster::default() });
    }
    homes
}

/// Takes a group out of `homeless`, each member the one most like those before it.
fn grow(likeness: &mut Likeness<'_>, bounds: Bounds, homeless: &mut Vec<Reader>) -> Vec<Reader> {
    let total = homeless.len();
    if total <= bounds.most {
        return std::mem::take(homeless);
    }
    likeness.clear();
    let (mut group, mut scores) = (vec![homeless.remove(0)], vec![0.0]);
    while group.len() <= bounds.most {
        likeness.include(group[group.len() - 1]);
        let next = highest(homeless.iter().map(|reader| likeness.of(*reader)));
        let next = homeless.remove(next.expect("there are more than one group holds"));
        scores.push(likeness.of(next));
        group.push(next);
    }
    let sizes = (bounds.least..=bounds.most).rev().filter(|size| bounds.can_split(total - size));
    let is_edge = |size: &usize| scores[size - 1] > 0.0 && scores[*size] < EDGE * scores[size - 1];
    let middling = sizes.clone().min_by_key(|size| (2 * size).abs_diff(bounds.least + bounds.most));
    let size = sizes.rev().find(is_edge).or(middling).expect("the homeless can be split");
    homeless.extend(group.split_off(size));
    group
}

fn highest(scores: impl Iterator<Item = f64>) -> Option<usize> {
    scores.enumerate().min_by(|(_, one), (_, other)| other.total_cmp(one)).map(|(place, _)| place)
}

/// How much more of its profile a reader shares with the members of a set than with just anyone.
struct Likeness<'a> {
    graph: &'a Hypergraph,
    members: usize,
    /// By reader: pages in common, summed over the members.
    shared: Vec<u64>,
    /// By reader: pages in common with the average other reader.
    usual: Vec<f64>,
}

impl<'a> Likeness<'a> {
    fn new(graph: &'a Hypergraph) -> Self {
        let others = graph.readers().len().saturating_sub(1).max(1) as f64;
        let usual = graph.readers().map(|reader| {
            let fellows = graph.pages_of(reader).map(|page| graph.readers_of(page).len() - 1);
            fellows.sum::<usize>() as f64 / others
        });
        Self { graph, members: 0, shared: vec![0; graph.readers().len()], usual: usual.collect() }
    }

    fn clear(&mut self) {
        self.members = 0;
        self.shared.fill(0);
    }

    fn include(&mut self, member: Reader) {
        self.members += 1;
        for page in self.graph.pages_of(member) {
            self.graph.readers_of(page).for_each(|reader| self.shared[reader] += 1);
        }
    }

    fn of(&self, reader: Reader) -> f64 {
        let shared = self.shared[reader] as f64 / self.members as f64;
        (shared - self.usual[reader]) / self.graph.pages_of(reader).len() as f64
    }
}
