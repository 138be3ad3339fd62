//! What the links have carried, and how the machine has fared.

use std::fs;

use anyhow::Result;
use cachebed_metrics::{DirectionFigures, Latencies};
use serde::{Deserialize, Serialize};

use crate::construct::Namespaces;
use crate::cpu::CpuTimes;
use crate::netlink::Netlink;
use crate::tunnel::TunnelReading;
use crate::{Blueprint, ShaperReading, interfaces};

/// Counts are totals since the lab came up. Peaks and lateness are those since the last reading.
/// What is on another machine counts as zero.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct Reading {
    /// By link, then by the side that sent.
    pub links: Vec<[DirectionFigures; 2]>,
    /// Real microseconds, each with how often it occurred.
    lateness: Vec<(u64, u64)>,
    /// In the same form: how far the underlay's delay was from what was taken off the cut links.
    underlay_deviation: Vec<(u64, u64)>,
    /// Packets that the machine dropped between nodes.
    pub drops_in_transit: u64,
    /// Frames lost between machines.
    pub drops_in_underlay: u64,
    /// By node: packets that found a socket's buffer or backlog full.
    pub drops_in_nodes: Vec<u64>,
    pub cpu: CpuTimes,
}

impl Reading {
    pub(crate) fn take(
        blueprint: &Blueprint,
        namespaces: &Namespaces,
        shaped: ShaperReading,
        carried: TunnelReading,
    ) -> Result<Self> {
        let mut reading = Self {
            links: vec![Default::default(); blueprint.network.links().len()],
            lateness: shaped.lateness.samples(),
            underlay_deviation: carried.deviation.samples(),
            drops_in_underlay: carried.lost_frames,
            drops_in_transit: shaped.unplanned_drops
                + Netlink::open()?.links()?.iter().map(|link| link.dropped_frames).sum::<u64>(),
            drops_in_nodes: vec![0; blueprint.network.nodes().len()],
            cpu: CpuTimes::now(),
        };
        for (id, namespace) in namespaces.iter() {
            let (states, drops) = namespace.run(|| {
                Ok((
                    Netlink::open()?.links()?,
                    if blueprint.network.has_process(id) { socket_drops() } else { 0 },
                ))
            })?;
            reading.drops_in_nodes[id.index()] = drops;
            for port in blueprint.network.ports(id) {
                let Some(state) =
                    states.iter().find(|state| state.interface == interfaces::node_side(*port))
                else {
                    continue;
                };
                reading.drops_in_transit += state.dropped_frames;
                reading.links[port.link().index()][port.side()] = DirectionFigures {
                    bytes: state.sent_bytes,
                    packets: state.sent_frames,
                    ..DirectionFigures::default()
                };
            }
        }
        for (port, figures) in shaped.directions {
            reading.links[port.link().index()][port.side()] = figures;
        }
        Ok(reading)
    }

    /// What the links and sockets have counted since `earlier`.
    pub fn since(mut self, earlier: &Self) -> Self {
        for (now, then) in self.links.iter_mut().flatten().zip(earlier.links.iter().flatten()) {
            now.bytes = now.bytes.saturating_sub(then.bytes);
            now.packets = now.packets.saturating_sub(then.packets);
            now.lost = now.lost.saturating_sub(then.lost);
            now.overflowed = now.overflowed.saturating_sub(then.overflowed);
        }
        self.drops_in_nodes
            .iter_mut()
            .zip(&earlier.drops_in_nodes)
            .for_each(|(now, then)| *now = now.saturating_sub(*then));
        Self {
            drops_in_transit: self.drops_in_transit.saturating_sub(earlier.drops_in_transit),
            drops_in_underlay: self.drops_in_underlay.saturating_sub(earlier.drops_in_underlay),
            ..self
        }
    }

    /// How late the links delivered, in model time.
    pub fn lateness(&self, time_scale: f64) -> Latencies {
        in_model_time(&self.lateness, time_scale)
    }

    /// How far the way to other machines was from its measured delay, in model time.
    pub fn underlay_deviation(&self, time_scale: f64) -> Latencies {
        in_model_time(&self.underlay_deviation, time_scale)
    }
}

fn in_model_time(samples: &[(u64, u64)], time_scale: f64) -> Latencies {
    let mut latencies = Latencies::default();
    for (micros, count) in samples {
        latencies.extend(&[((*micros as f64 * time_scale) as u64, *count)]);
    }
    latencies
}

/// In the current namespace. These files pair a line of names with a line of values.
fn socket_drops() -> u64 {
    let counter = |file: &str, section: &str, name: &str| -> Option<u64> {
        let text = fs::read_to_string(format!("/proc/thread-self/net/{file}")).ok()?;
        let mut lines =
            text.lines().filter(|line| line.starts_with(section)).map(str::split_whitespace);
        lines.next()?.zip(lines.next()?).find(|(key, _)| *key == name)?.1.parse().ok()
    };
    counter("snmp", "Udp:", "RcvbufErrors").unwrap_or(0)
        + counter("netstat", "TcpExt:", "ListenOverflows").unwrap_or(0)
}
