//! Triples of object, proxy and time: an origin's Proxy Table, or a proxy's Cache Site Directory.

use std::cell::RefCell;
use std::rc::Rc;

use cachebed_cache::{Eviction, Store};
use cachebed_units::{ByteSize, NodeId, Span, Time};

use super::options::Options;
use crate::{Context, Url};

/// An address and a timestamp.
const SITE_SIZE: usize = 8;

#[derive(Default)]
struct Entry {
    /// The version that the sites have. Only an origin knows one.
    version: Option<u64>,
    /// The most recent first.
    sites: Vec<(NodeId, Time)>,
}

impl Entry {
    fn add(&mut self, site: NodeId, now: Time) {
        self.sites.retain(|(other, _)| *other != site);
        self.sites.insert(0, (site, now));
    }
}

/// When full, it forgets the object that it has heard least recently of.
pub(super) struct SiteTable {
    context: Rc<Context>,
    cache_life: Span,
    entries: RefCell<Store<Url, Entry>>,
}

impl SiteTable {
    pub fn new(context: &Rc<Context>, options: &Options) -> Self {
        let entries = RefCell::new(Store::new(options.table_size, Eviction::Lru));
        Self { context: context.clone(), cache_life: options.cache_life, entries }
    }

    /// Those thought to have `url`, the most recent first.
    pub fn sites(&self, url: &Url) -> Vec<NodeId> {
        self.edit(url, |entry| entry.sites.iter().map(|(site, _)| *site).collect())
    }

    pub fn add(&self, url: &Url, site: NodeId) {
        self.edit(url, |entry| entry.add(site, self.context.now()));
    }

    pub fn remove(&self, url: &Url, site: NodeId) {
        self.edit(url, |entry| entry.sites.retain(|(other, _)| *other != site));
    }

    /// Notes that `site` is taking this version, and returns the others that have it and may still
    /// serve it, the most recent first.
    pub fn join(&self, url: &Url, site: NodeId, version: u64, max_age: Span) -> Vec<NodeId> {
        let now = self.context.now();
        self.edit(url, |entry| {
            let is_unchanged = entry.version.replace(version) == Some(version);
            entry.sites.retain(|(_, since)| is_unchanged && now - *since < max_age);
            entry.add(site, now);
            entry.sites[1..].iter().map(|(other, _)| *other).collect()
        })
    }

    fn edit<T>(&self, url: &Url, change: impl FnOnce(&mut Entry) -> T) -> T {
        let (now, mut entries) = (self.context.now(), self.entries.borrow_mut());
        let mut entry = entries.remove(url).unwrap_or_default();
        entry.sites.retain(|(_, since)| now - *since < self.cache_life);
        let result = change(&mut entry);
        if !entry.sites.is_empty() {
            let size = ByteSize((url.as_str().len() + SITE_SIZE * entry.sites.len()) as u64);
            entries.insert(url.clone(), entry, size, |_, _| {});
        }
        self.context.report_directory(entries.used());
        result
    }
}
