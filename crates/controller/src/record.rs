//! From what a runtime measured to what is stored.

use std::collections::BTreeMap;
use std::time::SystemTime;

use cachebed_link::Capacity;
use cachebed_metrics::{
    CacheLoad, Collector, EventMark, LinkFigures, Machine, NodeFigures, PerRequest, SiteFigures,
    TimeSeries, TrialRecord, TrialSummary, counter,
};
use cachebed_spec::tree::Value;
use cachebed_spec::{Network, Node, Role};

use crate::sweep::inputs;
use crate::{Job, Measured, Prepared};

pub(crate) fn assemble(
    prepared: &Prepared,
    job: &Job<'_>,
    runtime: &str,
    began: SystemTime,
    measured: Measured,
) -> TrialRecord {
    let (network, trial, collector) = (&job.plan.network, job.trial, &measured.collector);
    let name_of = |node| network.node(node).name.clone();
    let params = &prepared.experiment.variants[trial.variant].params;
    let mut summary = TrialSummary {
        id: trial.id.clone(),
        params: params.iter().map(|(path, value)| (path.clone(), value.to_json())).collect(),
        protocol: prepared.variants[trial.variant].protocol.to_owned(),
        repeat: trial.repeat,
        seed: trial.seed.0,
        runtime: runtime.to_owned(),
        shaper: measured.shaper,
        status: measured.status,
        failure: measured.failure,
        time_scale: job.plan.time_scale,
        byte_hops: measured.links.iter().flatten().map(|direction| direction.bytes).sum(),
        fidelity: measured.fidelity,
        wall_s: measured.wall,
        machine: Machine {
            version: env!("CARGO_PKG_VERSION").to_owned(),
            kernel: measured.kernel,
            congestion_control: job.plan.congestion_control.clone(),
        },
        trace_sha256: job.workload.trace_sha256(),
        ..collector.summary()
    };
    prepared.complete_counters(&mut summary);
    summary.per_request = PerRequest::of(&summary);
    summary.cache_load = cache_load(network, collector);
    let nodes = network.nodes().map(|(id, node)| NodeFigures {
        name: node.name.clone(),
        role: node.role.name().to_owned(),
        address: if node.is_lan() { String::new() } else { id.address().to_string() },
        via: if let Role::Client(client) = &node.role { client.via.map(name_of) } else { None },
        ..collector.node(id)
    });
    let links =
        network.links().zip(&measured.links).map(|((_, link), [forward, reverse])| LinkFigures {
            name: link.name.clone(),
            between: link.ends.map(name_of),
            bits_per_s: link.shapes.each_ref().map(|shape| match shape.capacity {
                Capacity::Rate(rate) => Some(rate.bits_per_sec()),
                _ => None,
            }),
            forward: *forward,
            reverse: *reverse,
        });
    let events = job.plan.events.iter().filter(|event| event.at < job.window().end);
    let events = events.map(|event| EventMark {
        at_s: event.at.elapsed().as_secs_f64(),
        label: event.label.clone(),
    });
    let mut experiment = inputs::runnable_anywhere(&prepared.experiment, &job.plan.resolved);
    let seed = experiment.holding(Value::Integer(trial.seed.0.into()));
    experiment.set("seed", &seed).expect("an experiment is a map");
    TrialRecord {
        summary,
        experiment: experiment.to_yaml(),
        nodes: nodes.collect(),
        sites: sites(network, collector),
        links: links.collect(),
        time_series: TimeSeries { points: collector.time_points(), events: events.collect() },
        interval_log: collector.interval_log(began),
        logs: measured.logs.into_iter().map(|(node, log)| (name_of(node), log)).collect(),
    }
}

/// Outside proxies are left out: they do not tell how many requests they took.
fn cache_load(network: &Network, collector: &Collector) -> CacheLoad {
    let caches = network.select(|node| matches!(node.role, Role::Proxy(_))).into_iter();
    let requests = |cache| collector.node(cache).counters.remove(counter::PROXY_REQUESTS);
    CacheLoad::of(&caches.map(|cache| requests(cache).unwrap_or(0)).collect::<Vec<_>>())
}

/// A client's site is whatever its first link leads to.
fn sites(network: &Network, collector: &Collector) -> Vec<SiteFigures> {
    let mut clients_at = BTreeMap::<_, Vec<_>>::new();
    for client in network.select(Node::is_client) {
        let site = network.ports(client).first().map_or(client, |port| network.across(*port));
        clients_at.entry(site).or_default().push(client);
    }
    clients_at
        .iter()
        .map(|(site, clients)| collector.site(&network.node(*site).name, clients))
        .collect()
}
