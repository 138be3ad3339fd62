//! Small labs, scripted requests, and what came of them.
//!
//! Every lab has the origin `web`, 40 ms from the router `core`, and the client `userN` beside the
//! proxy `cacheN`. Times are in milliseconds.

use std::ops::RangeInclusive;

use cachebed_metrics::{Measurement, TrialSummary};
use cachebed_protocols::{Headers, Registry};
use cachebed_sim::{Entry, Simulation, What};
use cachebed_spec::{Experiment, Network};
use cachebed_units::{ByteSize, NodeId, ObjectId, Span, Time};
use cachebed_workload::{Embedded, Visit, Wanted};

pub fn at(ms: u64) -> Time {
    Time::ZERO + Span::from_millis(ms)
}

#[track_caller]
pub fn assert_within(value: f64, range: RangeInclusive<f64>) {
    assert!(range.contains(&value), "{value} is outside {range:?}");
}

#[derive(Clone)]
pub struct Script {
    nodes: String,
    links: String,
    events: Vec<String>,
    settings: Vec<String>,
    size: ByteSize,
    /// When, which user, and the object followed by its images, with their size.
    visits: Vec<(u64, usize, Vec<u64>, ByteSize)>,
}

impl Script {
    /// A LAN for each proxy, on a link `upN` to the core with this delay.
    pub fn sites(protocol: &str, delays: &[u64]) -> Self {
        let mut script = Self::new(protocol);
        for (site, delay) in (1..).zip(delays) {
            script.add_lan(site, *delay);
            script.add_pair(site, site);
        }
        script
    }

    /// All on one LAN, 2 ms from the core.
    pub fn campus(protocol: &str, proxies: usize) -> Self {
        let mut script = Self::new(protocol);
        script.add_lan(1, 2);
        (1..=proxies).for_each(|pair| script.add_pair(pair, 1));
        script
    }

    fn new(protocol: &str) -> Self {
        Self {
            nodes: "  web: { role: origin }\n  core: { role: router }\n".into(),
            links: "  backbone: { between: [web, core], delay: 40ms }\n".into(),
            events: Vec::new(),
            settings: vec![format!("protocol={protocol}")],
            size: ByteSize::kib(8),
            visits: Vec::new(),
        }
    }

    fn add_lan(&mut self, site: usize, delay: u64) {
        self.nodes += &format!("  site{site}: {{ role: lan }}\n");
        self.links += &format!("  up{site}: {{ between: [site{site}, core], delay: {delay}ms }}\n");
    }

    fn add_pair(&mut self, n: usize, site: usize) {
        self.nodes += &format!("  cache{n}: {{ role: proxy }}\n");
        self.nodes += &format!("  user{n}: {{ role: client, via: cache{n} }}\n");
        self.links += &format!("  rack{n}: {{ between: [cache{n}, site{site}] }}\n");
        self.links += &format!("  desk{n}: {{ between: [user{n}, site{site}] }}\n");
    }

    /// As `--set`.
    pub fn set(mut self, setting: &str) -> Self {
        self.settings.push(setting.into());
        self
    }

    pub fn event(mut self, ms: u64, keys: &str) -> Self {
        self.events.push(format!("{{ at: {ms}ms, {keys} }}"));
        self
    }

    /// The size of the objects asked for from here on.
    pub fn sized(self, size: ByteSize) -> Self {
        Self { size, ..self }
    }

    pub fn get(self, ms: u64, user: usize, object: u64) -> Self {
        self.page(ms, user, object, 0)
    }

    /// One request every `gap`.
    pub fn get_each(
        self,
        ms: u64,
        gap: u64,
        user: usize,
        objects: impl IntoIterator<Item = u64>,
    ) -> Self {
        (0..)
            .zip(objects)
            .fold(self, |script, (nth, object)| script.get(ms + nth * gap, user, object))
    }

    /// The images are the objects that follow `page` in number.
    pub fn page(mut self, ms: u64, user: usize, page: u64, images: u64) -> Self {
        self.visits.push((ms, user, (page..=page + images).collect(), self.size));
        self
    }

    pub fn start(self) -> Trial {
        let (nodes, links, events) = (self.nodes, self.links, self.events.join(", "));
        let text = format!("nodes:\n{nodes}links:\n{links}events: [{events}]\n");
        let experiment = Experiment::parse("test.yaml".as_ref(), &text, &self.settings);
        let plan = experiment.unwrap_or_else(|error| panic!("{error}")).variants.remove(0).plan;
        let node = |name: &str| plan.network.nodes_named(name).unwrap()[0];
        let visits = self.visits.into_iter().map(|(ms, user, objects, size)| {
            let mut wanted = objects.into_iter().map(|object| Wanted {
                origin: node("web"),
                object: ObjectId(object),
                size,
                cacheable: true,
            });
            Visit {
                at: at(ms),
                client: node(&format!("user{user}")),
                wanted: wanted.next().unwrap(),
                embedded: wanted.map(|wanted| Embedded { wanted, gap: Span::ZERO }).collect(),
            }
        });
        let mut simulation = Simulation::scripted(&plan, &Registry::built_in(), visits).unwrap();
        simulation.keep_journal();
        Trial { simulation, network: plan.network.clone() }
    }

    #[track_caller]
    pub fn run(self) -> Trial {
        self.start().finish()
    }
}

pub struct Trial {
    pub simulation: Simulation,
    network: std::sync::Arc<Network>,
}

impl Trial {
    /// Runs to the end, by when every request must have had the right bytes.
    #[track_caller]
    pub fn finish(mut self) -> Self {
        self.simulation.run().unwrap();
        assert_eq!(self.summary().errors, 0, "{:?}", self.summary().errors_by_kind);
        self
    }

    pub fn node(&self, name: &str) -> NodeId {
        self.network.nodes_named(name).unwrap()[0]
    }

    pub fn name(&self, node: NodeId) -> &str {
        &self.network.node(node).name
    }

    pub fn summary(&self) -> TrialSummary {
        self.simulation.collector().summary()
    }

    /// Local, peer and origin.
    pub fn served(&self) -> [u64; 3] {
        let served = self.summary().served;
        [served.local, served.peer, served.origin]
    }

    pub fn counter(&self, name: &str) -> u64 {
        self.summary().counters.get(name).copied().unwrap_or(0)
    }

    pub fn directory_bytes(&self, node: &str) -> u64 {
        self.simulation.collector().node(self.node(node)).levels["directory_bytes"]
    }

    pub fn since(&self, ms: u64) -> impl Iterator<Item = Entry> + use<> {
        self.simulation.journal().into_iter().filter(move |entry| entry.at >= at(ms))
    }

    /// Each HTTP request that `node` made from then on: when, to whom and for which object.
    pub fn fetches(&self, node: &str, ms: u64) -> Vec<(Time, &str, u64)> {
        let node = self.node(node);
        let fetch = |entry: Entry| match entry.what {
            What::Request(request) if entry.from == node => {
                Some((entry.at, self.name(entry.to), request.url.object()?.0.0))
            }
            _ => None,
        };
        self.since(ms).filter_map(fetch).collect()
    }

    /// To whom those requests went.
    pub fn asked(&self, node: &str, ms: u64) -> Vec<&str> {
        self.fetches(node, ms).into_iter().map(|(_, server, _)| server).collect()
    }

    /// To whom `node` sent echo requests from then on, in order of name.
    pub fn pinged(&self, node: &str, ms: u64) -> Vec<&str> {
        let is_ping =
            |entry: &Entry| matches!(entry.what, What::Ping) && entry.from == self.node(node);
        let mut names: Vec<_> =
            self.since(ms).filter(is_ping).map(|entry| self.name(entry.to)).collect();
        names.sort();
        names
    }

    /// The status and fields of each answer that `node` gave from then on.
    pub fn answers(&self, node: &str, ms: u64) -> Vec<(u16, Headers)> {
        let answer = |entry: Entry| match entry.what {
            What::Response { status, headers, .. } if entry.from == self.node(node) => {
                Some((status.as_u16(), headers))
            }
            _ => None,
        };
        self.since(ms).filter_map(answer).collect()
    }

    /// In the order in which the requests ended.
    pub fn latencies(&self) -> Vec<f64> {
        let latency = |entry: Entry| match entry.what {
            What::Measured(Measurement::Answered { latency, .. }) => Some(latency.as_millis_f64()),
            _ => None,
        };
        self.since(0).filter_map(latency).collect()
    }
}
