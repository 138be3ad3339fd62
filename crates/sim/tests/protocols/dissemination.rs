//! Unless a test says otherwise there is a round every second, from a log of two.

mod faults;
mod placement;
mod rounds;
mod storage;

use cachebed_protocols::{Actor, Briefer, Registry, Url};
use cachebed_sim::Simulation;
use cachebed_spec::{Experiment, Network};
use cachebed_units::{ByteSize, NodeId, ObjectId};
use cachebed_workload::{Visit, Wanted};

use crate::script::{Script, at};

const SIZE: ByteSize = ByteSize::kib(8);

/// Sites 2 ms from the core, with every logged object on offer.
fn sites(count: usize) -> Script {
    let protocol = "{ name: dissemination, period: 1s, history: 2s, share: 100% }";
    Script::sites(protocol, &vec![2; count])
}

/// Which of an origin's first ten objects are in a proxy's store.
fn held(simulation: &Simulation, proxy: NodeId, origin: NodeId) -> Vec<u64> {
    let Some(Actor::Proxy(proxy)) = simulation.actor(proxy) else { panic!("no running proxy") };
    let wanted = |object| Wanted { origin, object: ObjectId(object), size: SIZE, cacheable: true };
    (0..10).filter(|object| proxy.holds(&Url::of(wanted(*object)))).collect()
}

/// For networks that a [`Script`] cannot make. Its one client is `user`.
struct Lab {
    simulation: Simulation,
    network: std::sync::Arc<Network>,
}

impl Lab {
    /// A visit is its time, its origin and its object.
    fn new(text: &str, size: ByteSize, visits: &[(u64, &str, u64)]) -> Self {
        let file = concat!(env!("CARGO_MANIFEST_DIR"), "/../../topologies/test.yaml");
        let plan = Experiment::parse(file.as_ref(), text, &[]).unwrap().variants.remove(0).plan;
        let node = |name| plan.network.nodes_named(name).unwrap()[0];
        let visits = visits.iter().map(|&(ms, origin, object)| Visit {
            at: at(ms),
            client: node("user"),
            wanted: Wanted {
                origin: node(origin),
                object: ObjectId(object),
                size,
                cacheable: true,
            },
            embedded: Vec::new(),
        });
        let simulation = Simulation::scripted(&plan, &Registry::built_in(), visits).unwrap();
        Self { simulation, network: plan.network.clone() }
    }

    fn held_at(&mut self, ms: u64, proxy: &str, origin: &str) -> Vec<u64> {
        self.simulation.run_until(at(ms)).unwrap();
        let [proxy, origin] =
            [proxy, origin].map(|name| self.network.nodes_named(name).unwrap()[0]);
        held(&self.simulation, proxy, origin)
    }
}

#[test]
fn a_bad_option_is_refused_with_its_reason() {
    for (keys, reason) in [
        ("share: 10%, amount: 1MB", "give `share` or `amount`, not both"),
        ("period: 0s", "`period` must be above zero"),
        ("watch: 0s", "`watch` must be above zero"),
        ("proxies: 0", "`proxies` must be from 1"),
        ("serve_limit: 0", "`serve_limit` must be from 1"),
        ("log_size: 1B", "`log_size` must be from 1KiB"),
        ("placement: miles", "geography"),
    ] {
        let text = format!(
            "nodes: {{ user: {{ role: client }}, web: {{ role: origin }} }}
links: {{ cable: {{ between: [user, web] }} }}
protocol: {{ name: dissemination, {keys} }}"
        );
        let experiment = Experiment::parse("test.yaml".as_ref(), &text, &[]).unwrap();
        let error = Briefer::new(&Registry::built_in(), &experiment.variants[0].plan).err();
        let said = error.map(|error| error.to_string()).unwrap_or_default();
        assert!(said.contains(reason), "{keys}: {said}");
    }
}
