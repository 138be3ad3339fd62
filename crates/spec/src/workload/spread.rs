//! How load is spread over clients and origins.

use std::collections::HashSet;

use cachebed_units::{NodeId, Share};

use super::Lab;
use crate::tree::{Setting, Value};
use crate::{Error, Network};

/// Groups of clients, each with a ranking of the objects of its own.
#[derive(Clone, Debug, Default)]
pub struct Regions {
    pub groups: Vec<Vec<NodeId>>,
    /// The share of a member's visits that follow its region's ranking and not the common one.
    pub affinity: Share,
}

impl Regions {
    pub(super) fn read(keys: &Setting, lab: &Lab<'_>) -> Result<Self, Error> {
        keys.allow_only(&["count", "groups", "affinity"])?;
        let groups = match (keys.get("count"), keys.get("groups")) {
            (Some(count), None) => {
                let (clients, count) = (lab.clients.len(), count.within(1..=lab.clients.len())?);
                let part = |index: usize| {
                    lab.clients[index * clients / count..(index + 1) * clients / count].to_vec()
                };
                (0..count).map(part).collect()
            }
            (None, Some(groups)) if !groups.items().is_empty() => read_groups(groups, lab)?,
            _ => return Err(keys.error("give either `count` or a list of `groups`")),
        };
        Ok(Self { groups, affinity: keys.require("affinity")?.read()? })
    }
}

fn read_groups(groups: &Setting, lab: &Lab<'_>) -> Result<Vec<Vec<NodeId>>, Error> {
    let mut placed = HashSet::new();
    let read_group = |names: &Setting| {
        let members = clients_named(names, lab)?;
        match members.iter().find(|member| !placed.insert(**member)) {
            Some(again) => {
                Err(names.error(format!("`{}` is in two regions", lab.network.node(*again).name)))
            }
            None => Ok(members),
        }
    };
    groups.items().iter().map(read_group).collect()
}

pub(super) fn clients_named(names: &Setting, lab: &Lab<'_>) -> Result<Vec<NodeId>, Error> {
    let places = places(names, lab.network, &lab.clients, "a client")?;
    Ok(places.into_iter().map(|place| lab.clients[place]).collect())
}

/// Where the named nodes are in `among`, which is sorted and holds all that are `what`.
fn places(
    names: &Setting,
    network: &Network,
    among: &[NodeId],
    what: &str,
) -> Result<Vec<usize>, Error> {
    let stranger = |node| names.error(format!("`{}` is not {what}", network.node(node).name));
    match network.read_nodes(names)? {
        nodes if nodes.is_empty() => Err(names.error(format!("must name {what}"))),
        nodes => nodes
            .into_iter()
            .map(|node| among.binary_search(&node).map_err(|_| stranger(node)))
            .collect(),
    }
}

/// Each client's weight, times its share by `client_skew`.
pub(super) fn client_weights(keys: &Setting, lab: &Lab<'_>) -> Result<Vec<(NodeId, f64)>, Error> {
    let skew = keys.read_within("client_skew", 0.0..=10.0)?.unwrap_or(0.0);
    let weights = weights(keys.get("client_weights"), lab.network, &lab.clients, "a client")?;
    let skewed = |((client, weight), rank): ((NodeId, f64), u32)| {
        (client, weight / f64::from(rank).powf(skew))
    };
    Ok(weights.into_iter().zip(1..).map(skewed).collect())
}

pub(super) fn origin_weights(keys: &Setting, lab: &Lab<'_>) -> Result<Vec<(NodeId, f64)>, Error> {
    weights(keys.get("origin_weights"), lab.network, &lab.origins, "an origin")
}

/// A node weighs 1 unless it or its group is named. Of two entries, the later holds.
fn weights(
    written: Option<&Setting>,
    network: &Network,
    among: &[NodeId],
    what: &str,
) -> Result<Vec<(NodeId, f64)>, Error> {
    let mut weights: Vec<_> = among.iter().map(|node| (*node, 1.0)).collect();
    let Some(written) = written else { return Ok(weights) };
    for (name, value) in written.entries()? {
        let weight = value.within(0.0..=1e9)?;
        for place in places(&value.holding(Value::Text(name.clone())), network, among, what)? {
            weights[place].1 = weight;
        }
    }
    if weights.iter().all(|(_, weight)| *weight < 1e-9) {
        return Err(written.error("some weight must be above zero"));
    }
    Ok(weights)
}
