//! What a node knows of the topology.

use cachebed_spec::Node;
use cachebed_units::{NodeId, Span};
use serde::{Deserialize, Serialize};

use super::options::Options;
use crate::Survey;

/// The central site, and those that stand in for it in turn.
const CENTRES: usize = 3;

/// Round trips in microseconds, by node in order of id. Thousands of proxies have thousands each.
#[derive(Serialize, Deserialize)]
pub(super) struct Distances(Vec<(NodeId, u32)>);

impl Distances {
    pub fn to(&self, node: NodeId) -> Option<Span> {
        let place = self.0.binary_search_by_key(&node, |(node, _)| *node).ok()?;
        Some(Span::from_micros(self.0[place].1.into()))
    }

    pub fn count(&self) -> usize {
        self.0.len()
    }

    pub fn mean(&self) -> Span {
        let trips = self.0.iter().map(|(_, micros)| Span::from_micros((*micros).into()));
        trips.sum::<Span>() / self.0.len().max(1) as u64
    }
}

#[derive(Serialize, Deserialize)]
pub(super) struct Briefing {
    pub options: Options,
    /// The built-in siblings that count this proxy among theirs.
    pub peers: Distances,
    /// Whatever a URL may name.
    pub servers: Distances,
    /// The servers that can be coordinators, in order of id.
    pub built_in_origins: Vec<NodeId>,
    /// Nearest first.
    pub parents: Vec<NodeId>,
    pub centres: Vec<NodeId>,
}

impl Briefing {
    pub fn new(options: &Options, survey: &Survey, node: NodeId) -> Self {
        let network = &survey.network;
        let is_proxy = network.node(node).is_proxy();
        let paths = if is_proxy { survey.routes.paths_from(node) } else { Vec::new() };
        let distances = |nodes: &[NodeId]| {
            let trip = |to: &NodeId| {
                let micros = (*paths.get(to.index())?)?.round_trip.as_micros();
                Some((*to, micros.try_into().unwrap_or(u32::MAX)))
            };
            Distances(nodes.iter().filter_map(trip).collect())
        };
        let mut peers = survey.siblings(node).to_vec();
        peers.retain(|peer| {
            network.node(*peer).is_built_in() && survey.siblings(*peer).binary_search(&node).is_ok()
        });
        let mut centres: Vec<_> = peers.iter().copied().take(CENTRES).chain([node]).collect();
        centres.sort();
        centres.truncate(CENTRES);
        let servers = distances(&network.select(Node::is_origin));
        let origins = servers.0.iter().map(|(origin, _)| *origin);
        Self {
            options: options.clone(),
            peers: distances(&peers),
            built_in_origins: origins.filter(|id| network.node(*id).is_built_in()).collect(),
            servers,
            parents: survey.nearest_first(node, network.parents(node)),
            centres,
        }
    }
}
