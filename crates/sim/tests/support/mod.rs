//! Short ways to script a trial and to read its journal.

use std::sync::Arc;

use cachebed_metrics::{Failure, Measurement, Served, TrialSummary};
use cachebed_protocols::Registry;
use cachebed_sim::{Simulation, What};
use cachebed_spec::{Experiment, Plan};
use cachebed_units::{ByteSize, NodeId, ObjectId, Span, Time};
use cachebed_workload::{Visit, Wanted, Workload};

/// Round trips of 10 ms from the client to the proxy, and 40 ms from there to the origin.
pub const CHAIN: &str = "
nodes:
  user:  { role: client }
  cache: { role: proxy }
  web:   { role: origin }
links:
  access: { between: [user, cache], delay: 5ms }
  uplink: { between: [cache, web], delay: 20ms }
";

/// Who served a request and after how many milliseconds, or why it failed.
pub type Outcome = Result<(Served, f64), Failure>;

pub fn at(millis: u64) -> Time {
    Time::ZERO + Span::from_millis(millis)
}

pub struct Lab(pub Arc<Plan>);

impl Lab {
    /// `changes` are as for `--set`.
    pub fn new(text: &str, changes: &[&str]) -> Self {
        let changes: Vec<_> = changes.iter().map(ToString::to_string).collect();
        Self(
            Experiment::parse("test.yaml".as_ref(), text, &changes)
                .unwrap()
                .variants
                .remove(0)
                .plan,
        )
    }

    pub fn node(&self, name: &str) -> NodeId {
        self.0.network.nodes_named(name).unwrap()[0]
    }

    /// The client `user` asks for an object of the origin `web`.
    pub fn visit(&self, millis: u64, object: u64, size: u64) -> Visit {
        let (object, size) = (ObjectId(object), ByteSize(size));
        let wanted = Wanted { origin: self.node("web"), object, size, cacheable: true };
        Visit { at: at(millis), client: self.node("user"), wanted, embedded: Vec::new() }
    }

    /// Not yet run, and keeping a journal.
    pub fn script(&self, visits: impl IntoIterator<Item = Visit>) -> Simulation {
        let mut simulation = Simulation::scripted(&self.0, &Registry::built_in(), visits).unwrap();
        simulation.keep_journal();
        simulation
    }

    /// Runs visits, each given as its time in milliseconds and its object.
    pub fn play(&self, size: u64, visits: &[(u64, u64)]) -> Simulation {
        let mut simulation =
            self.script(visits.iter().map(|(millis, object)| self.visit(*millis, *object, size)));
        simulation.run().unwrap();
        simulation
    }

    /// Runs the plan's own workload.
    pub fn run(&self) -> Simulation {
        let workload = Workload::prepare(&self.0).unwrap();
        let mut simulation =
            Simulation::new(&self.0, &Registry::built_in(), &workload, self.0.seed).unwrap();
        simulation.run().unwrap();
        simulation
    }
}

pub fn summary(simulation: &Simulation) -> TrialSummary {
    simulation.collector().summary()
}

/// In the order in which the requests ended.
pub fn outcomes(simulation: &Simulation) -> Vec<Outcome> {
    let outcome = |what| match what {
        What::Measured(Measurement::Answered { served, latency, .. }) => {
            Some(Ok((served, latency.as_millis_f64())))
        }
        What::Measured(Measurement::Failed(failure)) => Some(Err(failure)),
        _ => None,
    };
    simulation.journal().into_iter().filter_map(|entry| outcome(entry.what)).collect()
}

/// In milliseconds, of requests that must all have been answered.
pub fn latencies(simulation: &Simulation) -> Vec<f64> {
    outcomes(simulation).into_iter().map(|outcome| outcome.unwrap().1).collect()
}

/// When each entry that passes `test` was made.
pub fn times_of(simulation: &Simulation, test: impl Fn(&What) -> bool) -> Vec<Time> {
    simulation.journal().iter().filter(|entry| test(&entry.what)).map(|entry| entry.at).collect()
}
