//! The real network between the machines of a split lab.

use std::collections::{BTreeMap, BTreeSet};
use std::net::SocketAddr;

use anyhow::{Context, Result, ensure};
use cachebed_fabric::{Crossing, PartId, Peer};
use cachebed_metrics::CutLink;
use cachebed_rpc::keeper::Nothing;
use cachebed_spec::Plan;
use cachebed_units::Span;
use futures::future::try_join_all;

use super::{Keepers, json, parse};
use crate::emulation::split::least_delays;

/// Two parts, the lower first.
type Pair = [PartId; 2];

fn pair(mut parts: [PartId; 2]) -> Pair {
    parts.sort();
    parts
}

pub(super) struct Underlay {
    /// By part.
    tunnels: Vec<SocketAddr>,
    /// One way, between parts that share a link.
    delays: BTreeMap<Pair, Span>,
    pub cut_links: Vec<CutLink>,
}

impl Underlay {
    /// Measures the way of every cut link, and refuses one that is shorter than that.
    pub async fn survey(keepers: &Keepers, plan: &Plan) -> Result<Self> {
        let located =
            keepers.ask_all(async |keeper| keeper.locate_tunnel(Nothing {}).await).await?;
        let tunnels = located.iter().map(parse).collect::<Result<_>>()?;
        let mut underlay = Self { tunnels, delays: BTreeMap::new(), cut_links: Vec::new() };
        let links = plan.network.links().zip(least_delays(plan));
        let links = links.map(|((_, link), delay)| {
            (&link.name, link.ends.map(|end| keepers.home_of(end)), delay)
        });
        let cut: Vec<_> = links.filter(|(_, [one, other], _)| one != other).collect();
        let pairs = Vec::from_iter(BTreeSet::from_iter(cut.iter().map(|(_, ends, _)| pair(*ends))));
        let surveys = pairs.chunk_by(|one, next| one[0] == next[0]);
        let crossings = try_join_all(surveys.map(|pairs| underlay.cross(keepers, pairs))).await?;
        let delays = crossings.iter().flatten().map(|crossing| crossing.delay);
        underlay.delays = pairs.into_iter().zip(delays).collect();

        let names: Vec<_> = keepers.workers().collect();
        for (name, ends, delay) in cut {
            let [one, other] = ends.map(|part| names[part.0]);
            let (real, way) = (delay.mul_f64(1.0 / plan.time_scale), underlay.delays[&pair(ends)]);
            ensure!(
                real >= way,
                "the link `{name}` cannot be cut: it takes {:.3} ms of real time, and the way from \
                 worker `{one}` to `{other}` takes {:.3} ms; lengthen it, or lower time_scale or --split",
                real.as_millis_f64(),
                way.as_millis_f64()
            );
            underlay.cut_links.push(CutLink {
                name: name.clone(),
                workers: [one, other].map(str::to_owned),
                underlay_ms: way.mul_f64(plan.time_scale).as_millis_f64(),
            });
        }
        Ok(underlay)
    }

    /// One after another, since a keeper makes one survey at a time.
    async fn cross(&self, keepers: &Keepers, pairs: &[Pair]) -> Result<Vec<Crossing>> {
        let (mut crossings, names) = (Vec::new(), Vec::from_iter(keepers.workers()));
        for [from, to] in pairs {
            let address = json(&self.tunnels[to.0])?;
            let surveyed = keepers.posts[from.0].ask(async |keeper| keeper.survey(address).await);
            let surveyed = surveyed.await;
            crossings.push(parse(
                &surveyed.with_context(|| format!("cannot reach worker `{}`", names[to.0]))?,
            )?);
        }
        Ok(crossings)
    }

    /// From the first part to each other. Clocks drift, so this is for just before the start.
    pub async fn compare_clocks(&self, keepers: &Keepers) -> Result<Vec<Crossing>> {
        let pairs: Vec<_> = (1..self.tunnels.len()).map(|to| [PartId(0), PartId(to)]).collect();
        self.cross(keepers, &pairs).await
    }

    pub fn peers_of(&self, own: PartId) -> Vec<Peer> {
        let peer = |(part, address): (usize, &SocketAddr)| Peer {
            address: *address,
            underlay: self.delays.get(&pair([own, PartId(part)])).copied().unwrap_or_default(),
        };
        self.tunnels.iter().enumerate().map(peer).collect()
    }
}
