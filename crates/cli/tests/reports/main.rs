//! Statistics, resume, shards and the report, through the real binary.

mod figures;
mod folders;
mod outside;
mod page;
mod progress;
mod rerun;
mod resume;
mod scheduling;
mod shards;
mod statistics;

use std::collections::{BTreeMap, HashMap};
use std::fs;
use std::path::{Path, PathBuf};

use cachebed_testkit::{Desk, Outcome, Results};
use serde_json::{Value, json};

/// Six trials of 200 requests each.
const SWEEP: &str = "
name: pair
nodes:
  web:   { role: origin }
  core:  { role: router }
  site:  { role: lan, count: 2 }
  cache: { role: proxy, count: 2 }
  users: { role: client, count: 2 }
links:
  backbone: { between: [web, core], delay: 40ms, rate: 100Mbit }
  uplink:   { between: [site, core], delay: 2ms }
  caches:   { between: [cache, site] }
  access:   { between: [users, site], delay: 1ms }
workload: { objects: 100, size: 1KiB, rate: 50/s, arrivals: constant, duration: 4s }
sweep:
  protocol: [standalone, icp]
repeats: 3
";

/// Far longer than any test waits.
const ENDLESS: &str = "workload.duration=10000h";

fn simulation<'a>(out: &'a str, flags: &[&'a str]) -> Vec<&'a str> {
    [&["run", "sweep.yaml", "--runtime", "sim", "--out", out], flags].concat()
}

/// Simulates the desk's `sweep.yaml`, which is [`SWEEP`] unless a test has written another.
fn simulate(desk: &Desk, out: &str, flags: &[&str]) -> Outcome {
    if !desk.path("sweep.yaml").exists() {
        desk.write("sweep.yaml", SWEEP);
    }
    desk.cachebed(&simulation(out, flags))
}

fn results(desk: &Desk, folder: &str) -> Results {
    Results { folder: desk.path(folder) }
}

/// A folder's trials without what differs between two simulations of the same thing.
fn measured(desk: &Desk, folder: &str) -> Vec<Value> {
    let mut trials = results(desk, folder).trials();
    trials.iter_mut().for_each(|trial| trial["wall_s"] = Value::Null);
    trials
}

fn edit_json(desk: &Desk, file: &str, change: impl FnOnce(&mut Value)) {
    let mut value = serde_json::from_str(&desk.read(file)).unwrap();
    change(&mut value);
    desk.write(file, value.to_string());
}

/// Every file beneath `folder`, with its content.
fn snapshot(folder: &Path) -> BTreeMap<PathBuf, Vec<u8>> {
    let paths = fs::read_dir(folder).unwrap().map(|entry| entry.unwrap().path());
    let files = |path: PathBuf| match fs::read(&path) {
        Ok(content) => BTreeMap::from([(path, content)]),
        Err(_) => snapshot(&path),
    };
    paths.flat_map(files).collect()
}

type Row = HashMap<String, String>;

/// The rows of a CSV file that have all of the `wanted` cells.
fn rows(desk: &Desk, file: &str, wanted: &[(&str, &str)]) -> Vec<Row> {
    let text = desk.read(file);
    let mut lines = text.lines().map(cells);
    let columns = lines.next().unwrap();
    let all = lines.map(|cells| {
        assert_eq!(cells.len(), columns.len());
        columns.iter().cloned().zip(cells).collect::<Row>()
    });
    all.filter(|row| wanted.iter().all(|(column, cell)| row[*column] == *cell)).collect()
}

fn cells(line: &str) -> Vec<String> {
    let mut is_quoted = false;
    let cells = line.split(|c| {
        is_quoted ^= c == '"';
        c == ',' && !is_quoted
    });
    let unquoted = |cell: &str| match cell.strip_prefix('"') {
        Some(inner) => inner.strip_suffix('"').unwrap().replace("\"\"", "\""),
        None => cell.to_owned(),
    };
    cells.map(unquoted).collect()
}

/// A folder with nothing but a `summary.json` of the first keys that the format had. Each variant
/// is a protocol, with its mean latency in each repeat.
fn invent(desk: &Desk, folder: &str, variants: &[(&str, &[f64])]) {
    let mut trials = Vec::new();
    for (number, (protocol, latencies)) in variants.iter().enumerate() {
        trials.extend(latencies.iter().enumerate().map(|(repeat, ms)| {
            json!({
                "id": format!("{number:03}-r{repeat}"), "params": { "protocol": protocol },
                "repeat": repeat, "seed": 1 + repeat, "runtime": "netns", "shaper": "userspace",
                "status": "complete", "requests": 100, "errors": 0,
                "served": { "local": 30, "peer": 0, "origin": 70 },
                "hit_ratio": 0.3, "byte_hit_ratio": 0.3,
                "latency_ms": { "mean": ms, "p50": ms, "p90": ms, "p99": ms, "p999": ms, "max": ms },
                "origin": { "requests": 70, "bytes": 7000 }, "control": { "messages": 50, "bytes": 900 },
                "byte_hops": 0, "fidelity": { "verdict": "ok", "reasons": [] },
                "wall_s": { "up": 0, "run": 0, "down": 0 }
            })
        }));
    }
    fs::create_dir(desk.path(folder)).unwrap();
    let summary = json!({ "format": 1, "name": "invented", "trials": trials });
    desk.write(&format!("{folder}/summary.json"), summary.to_string());
}
