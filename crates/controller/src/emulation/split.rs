//! Divides a lab among machines, along its longest links.

use std::cmp::Reverse;

use cachebed_fabric::PartId;
use cachebed_spec::{Error, Network, Plan};
use cachebed_units::{LinkId, NodeId, Span};
use petgraph::unionfind::UnionFind;

use super::all_shapes;

/// How many times its even share of the processes a part may have, for the sake of a longer cut.
const TOLERATED_EXCESS: f64 = 1.5;

/// By link: the least delay that it ever has, in either direction, in model time.
pub(super) fn least_delays(plan: &Plan) -> Vec<Span> {
    let mut delays = vec![Span::from_nanos(u64::MAX); plan.network.links().len()];
    for (link, shape) in all_shapes(plan) {
        delays[link.index()] = delays[link.index()].min(shape.delay);
    }
    delays
}

/// Each node's part. The shortest link that is cut is as long as a fair division allows.
pub(crate) fn divide(plan: &Plan, parts: usize) -> Result<Vec<PartId>, Error> {
    if parts == 1 {
        return Ok(vec![PartId(0); plan.network.nodes().len()]);
    }
    let graph = Graph::new(plan, parts);
    let mut bounds: Vec<_> = graph.links.iter().map(|(delay, _)| *delay).collect();
    bounds.retain(|delay| !delay.is_zero());
    bounds.insert(0, Span::from_nanos(1));
    bounds.dedup();
    let most_even = graph.cut_from(bounds[0]).ok_or_else(|| {
        let cause = format!(
            "the lab cannot be split over {parts} workers: each needs a process, and only links \
             that always have a `delay` can be cut"
        );
        plan.error_at("links", cause)
    })?;
    let allowed = most_even.heaviest.max((graph.even_share() * TOLERATED_EXCESS) as usize);
    let fair = |bound: &Span| graph.cut_from(*bound).filter(|cut| cut.heaviest <= allowed);
    let feasible = &bounds[..bounds.partition_point(|bound| fair(bound).is_some())];
    Ok(feasible.iter().rev().find_map(fair).unwrap_or(most_even).homes)
}

struct Graph<'a> {
    network: &'a Network,
    /// Shortest first.
    links: Vec<(Span, LinkId)>,
    /// By node: its number of processes.
    weights: Vec<usize>,
    parts: usize,
}

struct Cut {
    homes: Vec<PartId>,
    /// The most processes in one part.
    heaviest: usize,
}

impl<'a> Graph<'a> {
    fn new(plan: &'a Plan, parts: usize) -> Self {
        let network = &*plan.network;
        let mut links: Vec<_> = least_delays(plan).into_iter().zip((0..).map(LinkId)).collect();
        links.sort();
        let weights = network.nodes().map(|(id, _)| usize::from(network.has_process(id))).collect();
        Self { network, links, weights, parts }
    }

    fn even_share(&self) -> f64 {
        self.weights.iter().sum::<usize>() as f64 / self.parts as f64
    }

    /// The most even division that cuts no link shorter than `bound`. Large clusters keep
    /// neighbours together, and small ones pack better.
    fn cut_from(&self, bound: Span) -> Option<Cut> {
        let share = self.even_share().ceil() as usize;
        let cuts = [share, share / 2, share / 4, 0].map(|most| self.pack(bound, most));
        cuts.into_iter().flatten().min_by_key(|cut| cut.heaviest)
    }

    /// Clusters nodes along all links shorter than `bound`, and along others up to `most`
    /// processes. Then gives each cluster, heaviest first, to the lightest part.
    fn pack(&self, bound: Span, most: usize) -> Option<Cut> {
        let (mut clusters, mut weights) =
            (UnionFind::new(self.weights.len()), self.weights.clone());
        for (delay, link) in &self.links {
            let ends = self.network.link(*link).ends.map(NodeId::index);
            let [one, other] = ends.map(|end| clusters.find_mut(end));
            let together = weights[one] + weights[other];
            let is_free = weights[one].min(weights[other]) == 0;
            if (*delay < bound || together <= most || is_free) && clusters.union(one, other) {
                (weights[one], weights[other]) = (0, 0);
                weights[clusters.find_mut(one)] = together;
            }
        }
        let mut heaviest_first: Vec<_> = (0..weights.len()).collect();
        heaviest_first.sort_by_key(|cluster| Reverse(weights[*cluster]));
        let (mut loads, mut homes) = (vec![0; self.parts], vec![PartId(0); weights.len()]);
        for cluster in heaviest_first.into_iter().take_while(|cluster| weights[*cluster] > 0) {
            let lightest = (0..self.parts).min_by_key(|part| loads[*part])?;
            loads[lightest] += weights[cluster];
            homes[cluster] = PartId(lightest);
        }
        let homes = clusters.into_labeling().into_iter().map(|cluster| homes[cluster]).collect();
        (!loads.contains(&0)).then_some(Cut { homes, heaviest: loads.into_iter().max()? })
    }
}

#[cfg(test)]
mod tests;
