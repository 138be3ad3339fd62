//! From a trace's clients and URLs to the lab's clients, origins and objects.

use std::net::IpAddr;

use cachebed_spec::workload::{ClientMapping, LARGEST_OBJECT, OriginMapping, TraceReplay};
use cachebed_units::{NodeId, ObjectId, mix};
use memchr::memchr_iter;
use rustc_hash::{FxHashMap, FxHashSet};

use super::record::host_of;
use super::scan::Trace;
use crate::Wanted;

/// A table by object would cost its memory again for each variant of a sweep, so only the far
/// smaller ones by client and by host are kept.
pub(super) struct Mapping {
    options: TraceReplay,
    /// The lab's client for each of the trace's; empty if visits are dealt out in turn.
    clients: Vec<NodeId>,
    origin_of_host: FxHashMap<Box<[u8]>, NodeId>,
}

impl Mapping {
    pub fn new(trace: &Trace, options: &TraceReplay) -> Self {
        let lab = &options.lab_clients;
        let by = |group: fn(&[u8]) -> u64| {
            trace
                .clients
                .iter()
                .map(|name| lab[(group(name) % lab.len() as u64) as usize])
                .collect()
        };
        let clients = match options.clients {
            Some(ClientMapping::Subnet) => by(subnet),
            Some(ClientMapping::Hash) | None if trace.named_clients() > 0 => by(hash),
            _ => Vec::new(),
        };
        let mut origin_of_host = FxHashMap::default();
        if options.origins == OriginMapping::Host && options.lab_origins.len() > 1 {
            for host in trace.objects.keys().filter_map(|url| host_of(url)) {
                let next = options.lab_origins[origin_of_host.len() % options.lab_origins.len()];
                origin_of_host.entry(host.into()).or_insert(next);
            }
        }
        Self { options: options.clone(), clients, origin_of_host }
    }

    /// `turn` counts the visits so far.
    pub fn client(&self, client: usize, turn: usize) -> NodeId {
        let lab = &self.options.lab_clients;
        self.clients.get(client).copied().unwrap_or_else(|| lab[turn % lab.len()])
    }

    pub fn wanted(&self, trace: &Trace, index: usize) -> Wanted {
        let (url, object) = trace.objects.get_index(index).expect("events name scanned objects");
        let origins = &self.options.lab_origins;
        let by_host = host_of(url).and_then(|host| self.origin_of_host.get(host).copied());
        Wanted {
            origin: by_host.unwrap_or(origins[index % origins.len()]),
            object: ObjectId(index as u64),
            size: object.size.unwrap_or(self.options.default_size).min(LARGEST_OBJECT),
            cacheable: is_cacheable(url, object.had_slash, &self.options.uncacheable),
        }
    }

    /// Warnings about nodes left idle and sizes that are not the trace's own.
    pub fn notes(&self, trace: &Trace) -> Vec<String> {
        let TraceReplay { lab_clients, lab_origins, default_size, .. } = &self.options;
        let busy = self.clients.iter().collect::<FxHashSet<_>>().len();
        let hosts = self.origin_of_host.len();
        let sizes = || trace.objects.values().map(|object| object.size);
        let unsized_objects = sizes().filter(Option::is_none).count();
        let oversized = sizes().filter(|size| *size > Some(LARGEST_OBJECT)).count();
        let notes = [
            (1..lab_clients.len()).contains(&busy).then(|| {
                format!(
                    "the trace's clients ({}) fall on {busy} of the lab's {}; \
                     `clients: round-robin` uses them all",
                    trace.named_clients(),
                    lab_clients.len()
                )
            }),
            (1..lab_origins.len()).contains(&hosts).then(|| {
                format!(
                    "the trace has fewer hosts ({hosts}) than the lab has origins; \
                     `origins: object` uses them all"
                )
            }),
            (unsized_objects > 0).then(|| {
                format!("objects with no logged size, given {default_size}: {unsized_objects}")
            }),
            (oversized > 0).then(|| format!("objects cut down to {LARGEST_OBJECT}: {oversized}")),
        ];
        notes.into_iter().flatten().collect()
    }
}

/// Whether the URL, which is `key` with or without a slash before it, holds none of `marks`.
/// No mark is empty.
pub(super) fn is_cacheable(key: &[u8], had_slash: bool, marks: &[impl AsRef<[u8]>]) -> bool {
    !marks.iter().map(AsRef::as_ref).any(|mark| {
        let at_start =
            mark.strip_prefix(b"/").is_some_and(|rest| had_slash && key.starts_with(rest));
        // A general search takes longer to set up than a URL takes to read.
        at_start || memchr_iter(mark[0], key).any(|at| key[at..].starts_with(mark))
    })
}

/// The same in every release, so that a client keeps its place from one study to the next.
fn hash(name: &[u8]) -> u64 {
    name.iter().fold(0, |state, byte| mix(state ^ u64::from(*byte)))
}

/// Hashes an address's /24 or /48, or a host name's domain.
fn subnet(name: &[u8]) -> u64 {
    match str::from_utf8(name).ok().and_then(|name| name.parse().ok()) {
        Some(IpAddr::V4(address)) => hash(&address.octets()[..3]),
        Some(IpAddr::V6(address)) => hash(&address.octets()[..6]),
        None => {
            let domain = memchr::memchr(b'.', name).map(|dot| &name[dot + 1..]);
            hash(
                &domain
                    .filter(|domain| domain.contains(&b'.'))
                    .unwrap_or(name)
                    .to_ascii_lowercase(),
            )
        }
    }
}
