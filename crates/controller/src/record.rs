//! From what a runtime measured to what is stored.

use std::time::SystemTime;

use cachebed_metrics::{
    EventMark, LinkFigures, Machine, NodeFigures, TimeSeries, TrialRecord, TrialSummary,
};
use cachebed_spec::Role;
use cachebed_spec::tree::Value;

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
            forward: *forward,
            reverse: *reverse,
        });
    let events = job.plan.events.iter().filter(|event| event.at < job.window().end);
    let events = events.map(|event| EventMark {
        at_s: event.at.elapsed().as_secs_f64(),
        label: event.label.clone(),
    });
    let mut experiment = job.plan.resolved.clone();
    let seed = experiment.holding(Value::Integer(trial.seed.0.into()));
    experiment.set("seed", &seed).expect("an experiment is a map");
    TrialRecord {
        summary,
        experiment: experiment.to_yaml(),
        nodes: nodes.collect(),
        links: links.collect(),
        time_series: TimeSeries { points: collector.time_points(), events: events.collect() },
        interval_log: collector.interval_log(began),
        logs: measured.logs.into_iter().map(|(node, log)| (name_of(node), log)).collect(),
    }
}
