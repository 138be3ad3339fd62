//! Graphs made to order. Their routers are `r1`, `r2` and so on.

use std::collections::HashSet;
use std::ops::Range;

use cachebed_units::Span;
use serde::Deserialize;

use super::dice::Dice;
use super::names::{LEAVES, STUBS, TRANSITS};
use super::{Edge, Graph, Vertex};
use crate::Error;
use crate::limits::{MOST_LINKS, MOST_NODES};
use crate::tree::Setting;

/// The mean number of links at a router, where a graph or a domain is random.
const DEFAULT_DEGREE: f64 = 3.0;

#[derive(Clone, Copy, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub(super) enum Generator {
    Star,
    Line,
    Ring,
    Tree,
    Mesh,
    Random,
    TransitStub,
}

impl Generator {
    pub fn keys(self) -> &'static [&'static str] {
        match self {
            Self::Star | Self::Line | Self::Ring | Self::Mesh => &["count"],
            Self::Tree => &["fanout", "depth"],
            Self::Random => &["count", "degree"],
            Self::TransitStub => {
                &["transit_domains", "transit_size", "stubs_per_transit", "stub_size", "delays"]
            }
        }
    }

    pub fn all_keys() -> Vec<&'static str> {
        [Self::Tree, Self::Random, Self::TransitStub].map(Self::keys).concat()
    }

    pub fn generate(self, keys: &Setting, dice: &mut Dice) -> Result<Graph, Error> {
        let count = |least| keys.require("count")?.within(least..=MOST_NODES);
        let mut graph = Graph::default();
        match self {
            Self::Star => graph.add_tree(count(2)? - 1, 1),
            Self::Line => graph.add_tree(1, count(2)? - 1),
            Self::Ring => {
                graph.add_tree(1, count(3)? - 1);
                graph.join(graph.vertices.len() - 1, 0, None);
            }
            Self::Tree => {
                let fanout = keys.read_within("fanout", 2..=MOST_NODES)?.unwrap_or(2);
                let depth: u16 = keys.require("depth")?.within(1..=20)?;
                check_size(
                    keys,
                    (0..=depth).map(|level| (fanout as f64).powi(level.into())).sum(),
                    0.0,
                )?;
                graph.add_tree(fanout, depth.into());
            }
            Self::Mesh => {
                let count = count(2)?;
                check_size(keys, 0.0, (count * (count - 1) / 2) as f64)?;
                for a in graph.add_vertices(count, None) {
                    (0..a).for_each(|b| graph.join(b, a, None));
                }
            }
            Self::Random => {
                let count = count(2)?;
                // From a tree's to a mesh's.
                let possible = (200 * (count - 1) / count) as f64 / 100.0..=(count - 1) as f64;
                let degree = keys.read_within("degree", possible)?.unwrap_or(DEFAULT_DEGREE);
                check_size(keys, 0.0, count as f64 * degree / 2.0)?;
                graph.add_domain(count, degree, None, None, dice);
            }
            Self::TransitStub => graph.add_transit_stub(keys, dice)?,
        }
        if matches!(self, Self::Line | Self::Ring) {
            graph.vertices.iter_mut().for_each(|vertex| vertex.group = None);
        }
        Ok(graph)
    }
}

/// Keeps a slip of the finger from filling memory before the network counts its nodes and links.
fn check_size(keys: &Setting, routers: f64, edges: f64) -> Result<(), Error> {
    if routers > MOST_NODES as f64 || edges > MOST_LINKS as f64 {
        return Err(keys.error(format!(
            "a graph may have {MOST_NODES} routers and {MOST_LINKS} links at most"
        )));
    }
    Ok(())
}

#[derive(Deserialize)]
#[serde(default, deny_unknown_fields)]
struct TierDelays {
    between_transits: Span,
    in_transit: Span,
    to_stub: Span,
    in_stub: Span,
}

impl Default for TierDelays {
    fn default() -> Self {
        let [between_transits, in_transit, to_stub, in_stub] =
            [30, 10, 5, 1].map(Span::from_millis);
        Self { between_transits, in_transit, to_stub, in_stub }
    }
}

impl Graph {
    fn add_vertices(&mut self, count: usize, group: Option<&'static str>) -> Range<usize> {
        let added = self.vertices.len()..self.vertices.len() + count;
        self.vertices.extend(added.clone().map(|index| Vertex {
            id: (index + 1).to_string(),
            label: None,
            group,
            position: None,
        }));
        added
    }

    fn join(&mut self, a: usize, b: usize, delay: Option<Span>) {
        self.edges.push(Edge { ends: [a, b], delay, rate: None });
    }

    /// Numbered level by level, from the root.
    fn add_tree(&mut self, fanout: usize, depth: usize) {
        let mut parents = self.add_vertices(1, None);
        for level in 1..=depth {
            let children =
                self.add_vertices(parents.len() * fanout, (level == depth).then_some(LEAVES));
            for (place, child) in children.clone().enumerate() {
                self.join(parents.start + place / fanout, child, None);
            }
            parents = children;
        }
    }

    fn add_domain(
        &mut self,
        count: usize,
        degree: f64,
        group: Option<&'static str>,
        delay: Option<Span>,
        dice: &mut Dice,
    ) -> Range<usize> {
        let domain = self.add_vertices(count, group);
        for [a, b] in connected_pairs(count, degree, dice) {
            self.join(domain.start + a, domain.start + b, delay);
        }
        domain
    }

    /// After Zegura, Calvert and Bhattacharjee (1996), with each stub domain on one transit router.
    fn add_transit_stub(&mut self, keys: &Setting, dice: &mut Dice) -> Result<(), Error> {
        let number = |key, default| {
            keys.read_within(key, 1..=MOST_NODES).map(|number| number.unwrap_or(default))
        };
        let (domains, size) = (number("transit_domains", 2)?, number("transit_size", 3)?);
        let (stubs, stub_size) = (number("stubs_per_transit", 2)?, number("stub_size", 3)?);
        check_size(keys, (domains * size) as f64 * (1 + stubs * stub_size) as f64, 0.0)?;
        if let Some((delays, _)) =
            keys.get("delays").zip(keys.get("link").and_then(|link| link.get("delay")))
        {
            return Err(delays.error("has no effect, as `link` sets every edge's delay"));
        }
        let delays: TierDelays = keys.read_key("delays")?.unwrap_or_default();

        for _ in 0..domains {
            self.add_domain(size, DEFAULT_DEGREE, Some(TRANSITS), Some(delays.in_transit), dice);
        }
        for pair in connected_pairs(domains, DEFAULT_DEGREE, dice) {
            let [a, b] = pair.map(|domain| domain * size + dice.below(size));
            self.join(a, b, Some(delays.between_transits));
        }
        for transit in (0..domains * size).flat_map(|transit| std::iter::repeat_n(transit, stubs)) {
            let stub =
                self.add_domain(stub_size, DEFAULT_DEGREE, Some(STUBS), Some(delays.in_stub), dice);
            self.join(transit, stub.start, Some(delays.to_stub));
        }
        Ok(())
    }
}

/// A random tree on `count` vertices, and then random other pairs up to the mean `degree`.
fn connected_pairs(count: usize, degree: f64, dice: &mut Dice) -> Vec<[usize; 2]> {
    let wanted = ((count as f64 * degree / 2.0).round() as usize).min(count * (count - 1) / 2);
    let mut pairs: Vec<_> = (1..count).map(|vertex| [dice.below(vertex), vertex]).collect();
    let mut joined: HashSet<_> = pairs.iter().copied().collect();
    while pairs.len() < wanted {
        let pair = [dice.below(count), dice.below(count)];
        if pair[0] < pair[1] && joined.insert(pair) {
            pairs.push(pair);
        }
    }
    pairs
}
