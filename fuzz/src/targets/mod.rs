//! What is fuzzed. The workspace's tests compile this too, and replay the seeds.

mod http;
mod lab;
mod tampering;

use std::fs;
use std::path::Path;

use cachebed_link::{Capacity, Frame, Pipe, Shape};
use cachebed_metrics::{Latencies, TrialFolder};
use cachebed_protocols::Registry;
use cachebed_sim::Simulation;
use cachebed_spec::workload::Reading;
use cachebed_spec::{Experiment, Plan, graph};
use cachebed_units::{ByteSize, Seed, Span, Time};
use cachebed_workload::{Trace, Visit, Workload};

/// Returns whether `input` was read to its end without a refusal. `folder` is for scratch files.
pub fn feed(target: &str, input: &[u8], folder: &Path) -> bool {
    match target {
        "experiment" => experiment(input, folder),
        "graph" => graph(input, folder),
        "histogram" => histogram(input, folder),
        "http" => http::run(input),
        "protocol" => lab::run(input, folder),
        "trace" => trace(input, folder),
        _ => panic!("there is no target `{target}`"),
    }
    .is_some()
}

/// The input as text, unless it could name a file outside the scratch folder.
fn harmless_text(input: &[u8]) -> Option<&str> {
    let is_way_out = |pair: &[u8]| pair[1] == b'/' && !pair[0].is_ascii_alphanumeric();
    let is_harmless = !input.windows(2).any(is_way_out) && !input.contains(&b'\\');
    str::from_utf8(input).ok().filter(|_| is_harmless)
}

/// The plan's first visits, with objects small enough to be quick.
fn first_visits(plan: &Plan, count: usize) -> Option<Vec<Visit>> {
    let mut visits: Vec<_> =
        Workload::prepare(plan).ok()?.visits(plan.seed).take(count).flatten().collect();
    for visit in &mut visits {
        visit.embedded.truncate(3);
        for wanted in
            visit.embedded.iter_mut().map(|part| &mut part.wanted).chain([&mut visit.wanted])
        {
            wanted.size = wanted.size.min(ByteSize::kib(8));
        }
    }
    Some(visits)
}

fn experiment(input: &[u8], folder: &Path) -> Option<()> {
    let parsed = Experiment::parse(&folder.join("lab.yaml"), harmless_text(input)?, &[]);
    let experiment = parsed.map_err(|error| error.to_string()).ok()?;
    assert!(experiment.trials().take(3).all(|trial| !trial.id.contains('/')));
    let plan = &experiment.variants.last()?.plan;
    plan.resolved.to_yaml();
    graph::to_dot(plan);
    for shape in plan.network.links().flat_map(|(_, link)| &link.shapes).take(20) {
        let faster = shape.sped_up(plan.time_scale);
        let _ = (faster.to_string(), faster.packets_per_frame());
    }
    if plan.network.nodes().len() <= 30 {
        cachebed_sim::check(plan).ok()?;
        let mut simulation =
            Simulation::scripted(plan, &Registry::built_in(), first_visits(plan, 4)?).ok()?;
        simulation.run_until(Time::ZERO + Span::from_secs(3)).ok()?;
        simulation.collector().summary();
    }
    Some(())
}

/// GraphML, GML or a delivery trace.
fn graph(input: &[u8], folder: &Path) -> Option<()> {
    if let Some(trace) = str::from_utf8(input).ok().and_then(|text| text.parse().ok()) {
        let shape = Shape { capacity: Capacity::Trace(trace), ..Shape::default() };
        let mut pipe = Pipe::new(shape, Seed(1), Time::ZERO);
        for at in [0, 1, 1 << 20, 1 << 50].map(Time::from_nanos) {
            pipe.offer(Frame { payload: (), size: ByteSize(1514), packets: 1 }, at);
        }
        return pipe.take_arrived(Time::NEVER).map(drop);
    }
    fs::write(folder.join("map"), input).unwrap();
    let text = "graph: { file: map, components: largest, sites: all }";
    Experiment::parse(&folder.join("lab.yaml"), text, &[]).ok().map(drop)
}

/// An interval log, or one encoded histogram.
fn histogram(input: &[u8], folder: &Path) -> Option<()> {
    let read = Latencies::decode(input).map(|one| vec![(Span::ZERO, one)]).or_else(|| {
        fs::create_dir_all(folder.join("trials/a")).unwrap();
        fs::write(folder.join("trials/a/latency.hlog"), input).unwrap();
        TrialFolder::of(folder, "a").intervals().ok()?
    })?;
    let mut total = Latencies::default();
    for (_, latencies) in read.iter().chain(&read) {
        total.add(latencies);
    }
    (total.figures().max >= 0.0).then_some(())
}

fn trace(input: &[u8], folder: &Path) -> Option<()> {
    let path = folder.join("log");
    fs::write(&path, input).unwrap();
    let trace = Trace::scan(&[path], &Reading::default()).ok()?;
    let stats = trace.stats();
    assert_eq!(stats.lines, stats.requests + stats.malformed + stats.skipped.values().sum::<u64>());
    trace.write_csv(std::io::sink()).expect("what was scanned can be read again");
    Some(())
}
