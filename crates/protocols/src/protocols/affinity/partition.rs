//! Hypergraph partitioning with replication: pages are the vertices, and profiles the edges.
//!
//! A *pin* is one page of one profile. A grouping gives each pin to a cluster, which then holds a
//! *replica* of the page, and whose group has a *seat* for the proxy.

mod actions;
mod grouping;
mod homes;
mod hypergraph;
mod passes;
mod start;

use self::grouping::Grouping;
use self::hypergraph::Hypergraph;

/// Pages are numbered from zero, and proxies by their places among the profiles.
pub type Page = usize;
pub type Reader = usize;

/// Starting anew makes proxies change groups, so it has to save this share of the cost.
const WORTH_STARTING_ANEW: f64 = 0.05;

/// The sizes that a group may have.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Bounds {
    pub least: usize,
    pub most: usize,
}

impl Bounds {
    /// Where `readers` cannot be split within both bounds, the lower gives way.
    pub fn fitted_to(self, readers: usize) -> Self {
        let fewest_groups = readers.div_ceil(self.most).max(1);
        Self { least: self.least.min(readers / fewest_groups).max(1), ..self }
    }

    fn admit(self, size: usize) -> bool {
        (self.least..=self.most).contains(&size)
    }

    fn can_split(self, readers: usize) -> bool {
        readers.div_ceil(self.most) * self.least <= readers
    }
}

#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Cluster {
    pub pages: Vec<Page>,
    /// The members that have more of their pages here than in any other cluster.
    pub residents: Vec<Reader>,
    /// The other members.
    pub guests: Vec<Reader>,
}

impl Cluster {
    pub fn members(&self) -> impl Iterator<Item = Reader> {
        self.residents.iter().chain(&self.guests).copied()
    }
}

/// Clusters that cover every profile, found by improving on the `previous` ones if there are any.
/// No profile may be empty or name a page twice.
pub fn partition(profiles: &[Vec<Page>], bounds: Bounds, previous: &[Cluster]) -> Vec<Cluster> {
    let (graph, bounds) = (Hypergraph::new(profiles), bounds.fitted_to(profiles.len()));
    let improved = |previous| {
        let mut grouping = start::first_grouping(&graph, bounds, previous);
        passes::improve(&mut grouping);
        grouping
    };
    let continued = improved(previous);
    // Single moves cannot follow a wholesale change of interests.
    let is_worth_it = |anew: &Grouping<'_>| {
        (anew.cost() as f64) < continued.cost() as f64 * (1.0 - WORTH_STARTING_ANEW)
    };
    let anew = (!previous.is_empty()).then(|| improved(&[])).filter(is_worth_it);
    anew.unwrap_or(continued).clusters()
}

/// What a seat costs, in replicas: a quarter of the mean profile. Were replicas free, every proxy
/// would get one seat and all its pages there, whether or not anyone in that group reads them.
pub fn seat_price(profiles: &[Vec<Page>]) -> usize {
    (profiles.iter().map(Vec::len).sum::<usize>() / profiles.len().max(1) / 4).max(2)
}

/// The clusters before any pass.
#[cfg(test)]
pub fn unimproved(profiles: &[Vec<Page>], bounds: Bounds, previous: &[Cluster]) -> Vec<Cluster> {
    let (graph, bounds) = (Hypergraph::new(profiles), bounds.fitted_to(profiles.len()));
    start::first_grouping(&graph, bounds, previous).clusters()
}
