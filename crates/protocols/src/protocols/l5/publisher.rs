//! A cache's filter, and its delivery to the switches: appendix B of the thesis.

use std::cell::RefCell;
use std::collections::BTreeSet;
use std::rc::Rc;

use bytes::Bytes;
use cachebed_cache::{CountingBloomFilter, Fingerprint};
use cachebed_units::{NodeId, Time};
use rustc_hash::FxHashSet;

use super::choice::best_hashes;
use super::message::{MOST_HASHES, Message, PART_LENGTH, Part};
use super::{Briefing, Settings, every};
use crate::{Context, Url};

pub(super) const UPDATES: &str = "l5_content_updates";
/// Counts each switch that is sent a filter again.
pub(super) const RESENDS: &str = "l5_content_resends";

/// A filter's parts are spread over one so-manieth of the period, or they would overflow the
/// queue of a slow link.
const SPREAD: u64 = 30;

pub(super) struct Publisher {
    context: Rc<Context>,
    settings: Settings,
    audience: Vec<NodeId>,
    counting: RefCell<CountingBloomFilter>,
    /// What a filter with another number of hashes is built from.
    held: RefCell<FxHashSet<Fingerprint>>,
    /// The last update's stamp, and who has yet to acknowledge it.
    awaited: RefCell<(Time, BTreeSet<NodeId>)>,
}

impl Publisher {
    pub fn new(context: &Rc<Context>, briefing: &Briefing) -> Self {
        let settings = briefing.settings;
        let hashes = settings.hashes.unwrap_or(MOST_HASHES);
        Self {
            context: context.clone(),
            settings,
            audience: briefing.audience.clone(),
            counting: CountingBloomFilter::new(settings.filter_size.0 as usize, hashes).into(),
            held: RefCell::default(),
            awaited: RefCell::default(),
        }
    }

    pub fn holding_changed(&self, url: &Url, is_held: bool) {
        let (key, mut held) = (Fingerprint::of(url.as_str()), self.held.borrow_mut());
        if is_held && held.insert(key) {
            self.counting.borrow_mut().insert(key);
        } else if !is_held && held.remove(&key) {
            self.counting.borrow_mut().remove(key);
        }
    }

    pub fn acknowledge(&self, switch: NodeId, stamp: Time) {
        let (latest, awaited) = &mut *self.awaited.borrow_mut();
        if stamp == *latest {
            awaited.remove(&switch);
        }
    }

    /// The first update is of an empty store, and corrects what was known of a cache before it restarted.
    pub async fn run(&self) {
        every(&self.context, self.settings.content_every, async || self.publish().await).await;
    }

    async fn publish(&self) {
        let (context, stamp) = (&self.context, self.context.now());
        let parts = self.parts(stamp);
        self.awaited.replace((stamp, self.audience.iter().copied().collect()));
        context.count(UPDATES, 1);
        self.send(&parts, &self.audience).await;
        for _ in 0..self.settings.resends {
            if context.now() + self.settings.timeout >= stamp + self.settings.content_every {
                return;
            }
            context.sleep(self.settings.timeout).await;
            let silent: Vec<_> = self.awaited.borrow().1.iter().copied().collect();
            if silent.is_empty() {
                return;
            }
            context.count(RESENDS, silent.len() as u64);
            self.send(&parts, &silent).await;
        }
    }

    async fn send(&self, parts: &[Bytes], switches: &[NodeId]) {
        let (began, spread) = (self.context.now(), self.settings.content_every / SPREAD);
        for (part, earlier) in parts.iter().zip(0..) {
            self.context.env.sleep_until(began + spread / parts.len() as u64 * earlier).await;
            self.context.send_to_group(switches, part.clone());
        }
    }

    fn parts(&self, stamp: Time) -> Vec<Bytes> {
        let (held, mut counting) = (self.held.borrow(), self.counting.borrow_mut());
        let length = self.settings.filter_size.0 as usize;
        let best = best_hashes(length * 8, held.len()).clamp(1.0, MOST_HASHES.into());
        let (hashes, objects) = (self.settings.hashes.unwrap_or(best as u8), held.len() as u32);
        if hashes != counting.filter().hashes() {
            *counting = CountingBloomFilter::new(length, hashes);
            held.iter().for_each(|key| counting.insert(*key));
        }
        let part =
            |(bytes, number)| Message::Content(Part { stamp, objects, hashes, number, bytes });
        let parts = counting.filter().bytes().chunks(PART_LENGTH).zip(0..).map(part);
        parts.map(|part| part.encode(self.context.id())).collect()
    }
}
