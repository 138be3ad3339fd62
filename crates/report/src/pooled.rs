//! What the trial folders of a variant hold, added up over its complete repeats.

use std::cell::RefCell;
use std::collections::{BTreeMap, BTreeSet};

use cachebed_metrics::{EventMark, Latencies, LinkFigures, NodeFigures, counter};
use cachebed_units::Span;

use crate::text::printable;
use crate::variant::Variant;

/// Notes the files that cannot be read, so that the report can go on without them.
#[derive(Default)]
pub(crate) struct Damage(RefCell<BTreeSet<String>>);

impl Damage {
    pub fn or_empty<T: Default>(&self, read: Result<Option<T>, String>) -> T {
        let noted = read.map_err(|cause| self.0.borrow_mut().insert(printable(&cause)));
        noted.ok().flatten().unwrap_or_default()
    }

    pub fn warnings(&self) -> Vec<String> {
        self.0.borrow().iter().cloned().collect()
    }
}

/// One interval of the time series.
#[derive(Clone, Copy, Default)]
pub(crate) struct Moment {
    pub start_s: f64,
    pub end_s: f64,
    /// Summed over the repeats, as the counts are.
    pub seconds: f64,
    pub requests: f64,
    pub hits: f64,
    pub errors: f64,
    pub origin_requests: f64,
    pub mean_ms: Option<f64>,
    pub p99_ms: Option<f64>,
}

#[derive(Default)]
pub(crate) struct Pooled {
    pub latencies: Latencies,
    pub moments: Vec<Moment>,
    pub events: Vec<EventMark>,
    /// Each site's mean latency in milliseconds.
    pub sites: Vec<(String, f64)>,
    /// Each cache's requests in a trial.
    pub caches: Vec<(String, f64)>,
    /// The network of the first repeat.
    pub nodes: Vec<NodeFigures>,
    /// Each link, with the bits per second that it carried each way.
    pub links: Vec<(LinkFigures, [f64; 2])>,
}

impl Pooled {
    pub fn of(variant: &Variant<'_>, damage: &Damage) -> Self {
        let mut pooled = Self::default();
        pooled.add_timeline(variant, damage);
        let (mut sites, mut caches, mut links) = (Means::new(), Means::new(), Means::new());
        for trial in variant.samples.iter().map(|sample| sample.trial) {
            for site in damage.or_empty(trial.folder.sites()) {
                let answered = site.requests.saturating_sub(site.errors) as f64;
                sites.add(printable(&site.name), site.latency_ms.mean * answered, answered);
            }
            let nodes = damage.or_empty(trial.folder.nodes());
            for cache in nodes.iter().filter(|node| node.role == "proxy") {
                let requests = cache.counters.get(counter::PROXY_REQUESTS).copied().unwrap_or(0);
                caches.add(printable(&cache.name), requests as f64, 1.0);
            }
            let carried = damage.or_empty(trial.folder.links());
            for link in &carried {
                for (side, sent) in [link.forward, link.reverse].iter().enumerate() {
                    let key = (link.between.clone(), link.name.clone(), side);
                    links.add(key, 8.0 * sent.bytes as f64, trial.summary.duration_s);
                }
            }
            if pooled.links.is_empty() {
                pooled.nodes = nodes;
                pooled.links = carried.into_iter().map(|link| (link, [0.0; 2])).collect();
            }
        }
        for (link, load) in &mut pooled.links {
            let key = |side| (link.between.clone(), link.name.clone(), side);
            *load = [0, 1].map(|side| links.mean(&key(side)).unwrap_or(0.0));
        }
        Self { sites: sites.all(), caches: caches.all(), ..pooled }
    }

    fn add_timeline(&mut self, variant: &Variant<'_>, damage: &Damage) {
        let mut moments = BTreeMap::<u64, Moment>::new();
        let mut latencies = BTreeMap::<u64, Latencies>::new();
        let millis = |start: Span| start.as_millis_f64().round() as u64;
        for folder in variant.samples.iter().map(|sample| &sample.trial.folder) {
            let series = damage.or_empty(folder.time_series());
            for point in &series.points {
                let moment = moments.entry((point.start_s * 1e3).round() as u64).or_default();
                (moment.start_s, moment.end_s) = (point.start_s, point.start_s + point.length_s);
                moment.seconds += point.length_s;
                moment.requests += point.requests as f64;
                moment.hits += point.served.local as f64 + point.served.peer as f64;
                moment.errors += point.errors as f64;
                moment.origin_requests +=
                    point.counters.get(counter::ORIGIN_REQUESTS).copied().unwrap_or(0) as f64;
            }
            if self.events.is_empty() {
                self.events = series.events;
            }
            for (start, interval) in damage.or_empty(folder.intervals()) {
                self.latencies.add(&interval);
                latencies.entry(millis(start)).or_default().add(&interval);
            }
        }
        let with_latencies = |(start, moment): (u64, Moment)| {
            let figures = latencies.get(&start).map(Latencies::figures);
            Moment { mean_ms: figures.map(|f| f.mean), p99_ms: figures.map(|f| f.p99), ..moment }
        };
        self.moments = moments.into_iter().map(with_latencies).collect();
    }
}

/// A total and its weight under each key.
struct Means<K>(BTreeMap<K, (f64, f64)>);

impl<K: Ord + Clone> Means<K> {
    fn new() -> Self {
        Self(BTreeMap::new())
    }

    fn add(&mut self, key: K, total: f64, weight: f64) {
        let sums = self.0.entry(key).or_default();
        *sums = (sums.0 + total, sums.1 + weight);
    }

    fn mean(&self, key: &K) -> Option<f64> {
        self.0.get(key).filter(|(_, weight)| *weight > 0.0).map(|(total, weight)| total / weight)
    }

    fn all(&self) -> Vec<(K, f64)> {
        self.0.keys().filter_map(|key| Some((key.clone(), self.mean(key)?))).collect()
    }
}
