//! Layer-5 switches.

mod faults;
mod messages;
mod processing;
mod selection;
mod switch;

use cachebed_protocols::{Request, Server, Url};
use cachebed_sim::What;
use cachebed_units::{ByteSize, ObjectId};
use cachebed_workload::Wanted;

use crate::script::{Script, Trial, at};

const SCHEMES: [&str; 5] = ["l5-content", "l5-workload", "l5-rtt", "lb-l5", "mrt"];

const CONTENT: u8 = 15;
const ACK: u8 = 16;
const QUERY: u8 = 17;
const WORKLOAD: u8 = 18;

/// As [`Script::sites`], with each `siteN` a switch. `keys` are those of `protocol`, from its name on.
fn switched(keys: &str, delays: &[u64]) -> Script {
    let script = Script::sites(&format!("{{ name: {keys} }}"), delays);
    (1..=delays.len()).fold(script, |script, n| script.set(&format!("nodes.site{n}.role=switch")))
}

/// As [`switched`], with a small filter every two seconds.
fn brisk(keys: &str, delays: &[u64]) -> Script {
    switched(&format!("{keys}, content_every: 2s, filter_size: 2KiB"), delays)
}

fn url(trial: &Trial, object: u64) -> Url {
    let (origin, object, size) = (trial.node("web"), ObjectId(object), ByteSize::kib(8));
    Url::of(Wanted { origin, object, size, cacheable: true })
}

/// Has `user1` send a request now, outside the workload.
fn send(trial: &Trial, server: Server, request: Request) {
    let context = trial.simulation.actor(trial.node("user1")).unwrap().context().clone();
    let fetch = context.env.fetch(server, request);
    context.spawn(async move { drop(fetch.await) });
}

/// Puts an object in a cache without a switch's help.
fn plant(trial: &Trial, cache: &str, object: u64) {
    send(trial, Server::proxy(trial.node(cache)), Request::get(url(trial, object)));
}

fn until(mut trial: Trial, ms: u64) -> Trial {
    trial.simulation.run_until(at(ms)).unwrap();
    trial
}

/// The datagrams with this opcode that one node sent another, each with its time in milliseconds.
fn sent(trial: &Trial, from: &str, to: &str, opcode: u8) -> Vec<(u64, Vec<u8>)> {
    let ends = (trial.node(from), trial.node(to));
    let between = trial.since(0).filter(|entry| (entry.from, entry.to) == ends);
    let datagrams = between.filter_map(|entry| match entry.what {
        What::Datagram { bytes, .. } if bytes[0] == opcode => {
            Some((entry.at.elapsed().as_micros() / 1000, bytes.to_vec()))
        }
        _ => None,
    });
    datagrams.collect()
}
