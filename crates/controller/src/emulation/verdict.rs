//! From the keepers' readings to a trial's link figures and its verdict.

use std::collections::HashSet;

use cachebed_fabric::Reading;
use cachebed_metrics::{Evidence, Failure, Series};
use cachebed_spec::{Change, Event};
use cachebed_units::{NodeId, Span};

use super::Lab;
use crate::Measured;

/// `before` and `after` are by part. `unsent_time` is the part of the workload that was given up.
pub(super) fn judge(
    lab: &Lab<'_>,
    before: &[Reading],
    after: Vec<Reading>,
    unsent_time: Span,
    measured: &mut Measured,
) {
    let (plan, collector) = (lab.plan, lab.roll.collector.borrow());
    let readings: Vec<_> =
        after.into_iter().zip(before).map(|(now, then)| now.since(then)).collect();
    // A paused node's sockets overflow because the experiment asked for it.
    let disturbed: HashSet<_> =
        plan.events.iter().flat_map(nodes_in).map(|node| node.index()).collect();
    let of_clients = Evidence {
        latency: collector.latencies(),
        generator_lag: collector.series(Series::Lag).clone(),
        time_scale: plan.time_scale,
        shed_requests: collector.summary().errors_by_kind[Failure::Overload.name()],
        unsent_time,
        ..Evidence::default()
    };
    let of_machine = |part: usize, rest: Evidence| {
        let reading = &readings[part];
        let in_nodes =
            reading.drops_in_nodes.iter().enumerate().filter(|(node, _)| !disturbed.contains(node));
        Evidence {
            wire_lateness: reading.lateness(plan.time_scale),
            underlay_deviation: reading.underlay_deviation(plan.time_scale),
            packets: reading.links.iter().flatten().map(|direction| direction.packets).sum(),
            unplanned_drops: reading.drops_in_transit
                + in_nodes.map(|(_, drops)| drops).sum::<u64>(),
            underlay_drops: reading.drops_in_underlay,
            cpu: reading.cpu.load_since(&before[part].cpu, plan.time_scale),
            ..rest
        }
    };
    let workers = lab.keepers.workers().enumerate();
    let workers: Vec<_> =
        workers.map(|(part, name)| (name, of_machine(part, Evidence::default()))).collect();
    measured.fidelity = match workers.is_empty() {
        true => of_machine(0, of_clients).judge(),
        false => of_clients.judge_with(workers),
    };
    measured.fidelity.cut_links = lab.keepers.cut_links();
    let links = plan.network.links().map(|(id, link)| {
        [0, 1].map(|side| readings[lab.keepers.home_of(link.ends[side]).0].links[id.index()][side])
    });
    measured.links = links.collect();
}

pub(super) fn nodes_in(event: &Event) -> &[NodeId] {
    if let Change::Nodes(nodes, _) = &event.change { nodes } else { &[] }
}
