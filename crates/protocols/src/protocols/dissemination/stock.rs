//! What a proxy keeps for one origin.

use std::cell::{Cell, RefCell};
use std::collections::BTreeMap;
use std::rc::Rc;

use cachebed_units::{ByteSize, NodeId, Time};
use futures::{StreamExt, TryStreamExt, stream};
use http::StatusCode;

use super::history::fill;
use super::message::{Item, Offer};
use super::split::Claim;
use super::{PUSHED_BYTES, PUSHES};
use crate::{Content, Proxy, Request};

const FETCHES_AT_ONCE: usize = 4;

pub(super) struct Stock {
    proxy: Rc<Proxy>,
    pub origin: NodeId,
    pub offer: RefCell<Offer>,
    pub lapses: Cell<Time>,
    /// The part of the offer that there is room for, with the version of each that has arrived.
    replicas: RefCell<BTreeMap<Item, Option<u64>>>,
    /// What the origin was last told, unless it has asked since.
    pub granted: RefCell<Option<Vec<Item>>>,
    /// Whether something may be missing that no fetch has been begun for.
    pub needs_filling: Cell<bool>,
    pub is_filling: Cell<bool>,
}

impl Stock {
    pub fn new(proxy: &Rc<Proxy>, origin: NodeId) -> Rc<Self> {
        let (offer, lapses, replicas, granted, needs_filling, is_filling) = Default::default();
        let proxy = proxy.clone();
        Rc::new(Self { proxy, origin, offer, lapses, replicas, granted, needs_filling, is_filling })
    }

    /// `None` while nothing is on offer.
    pub fn claim(&self) -> Option<Claim> {
        let Offer { rate, lambda, items } = &*self.offer.borrow();
        let offered = items.iter().map(|(item, _)| item.size.0).reduce(u64::saturating_add)?;
        Some(Claim { rate: *rate, lambda: *lambda, offered: ByteSize(offered) })
    }

    pub fn size(&self) -> u64 {
        self.replicas.borrow().keys().map(|item| item.size.0).sum()
    }

    /// Drops what is no longer offered, or no longer fits.
    pub fn fit_into(&self, room: ByteSize) {
        let (offer, mut former) = (self.offer.borrow(), self.replicas.take());
        for item in fill(offer.items.iter().map(|(item, _)| *item), room) {
            let arrived = former.remove(&item);
            self.needs_filling.update(|needs| needs || arrived.is_none());
            self.replicas.borrow_mut().insert(item, arrived.flatten());
        }
        former.keys().for_each(|item| self.proxy.discard(&item.url(self.origin)));
    }

    /// Those of the most popular replicas within `room` that have arrived.
    pub fn ready_within(&self, room: ByteSize) -> Vec<Item> {
        let (offer, replicas) = (self.offer.borrow(), self.replicas.borrow());
        let kept = offer.items.iter().map(|(item, _)| *item).filter(|it| replicas.contains_key(it));
        fill(kept, room).filter(|item| replicas[item].is_some()).collect()
    }

    /// Drops a copy older than `version`, and says so. `None` if there is no such replica.
    pub fn outdate(&self, item: Item, version: u64) -> Option<bool> {
        let mut replicas = self.replicas.borrow_mut();
        let arrived = replicas.get_mut(&item)?.as_mut()?;
        let is_old = *arrived < version;
        if is_old {
            *arrived = version;
            self.proxy.discard(&item.url(self.origin));
        }
        Some(is_old)
    }

    /// Fetches what is missing or out of date, and says whether it got all. After a failure no more
    /// fetches are begun.
    pub async fn fill(&self) -> bool {
        let (offered, has_failed) = (self.offer.borrow().items.clone(), &Cell::new(false));
        let fetch_if_due = |(item, version)| async move {
            let is_there =
                self.outdate(item, version).is_some() && self.proxy.holds(&item.url(self.origin));
            let is_due = !is_there && self.replicas.borrow().contains_key(&item);
            if is_due && !has_failed.get() && self.fetch(item).await.is_none() {
                has_failed.set(true);
            }
        };
        stream::iter(offered).for_each_concurrent(FETCHES_AT_ONCE, fetch_if_due).await;
        !has_failed.get()
    }

    pub async fn fetch(&self, item: Item) -> Option<()> {
        let url = item.url(self.origin);
        let response = self.proxy.fetch_for_store(Request::get(url.clone())).await;
        let content =
            Content::of(&response.headers).filter(|_| response.status == StatusCode::OK)?;
        response.body.try_for_each(async |_| Ok(())).await.ok()?;
        self.proxy.context.count(PUSHES, 1);
        self.proxy.context.count(PUSHED_BYTES, item.size.0);
        match self.replicas.borrow_mut().get_mut(&item) {
            Some(arrived) => *arrived = Some(content.version),
            None => self.proxy.discard(&url),
        }
        Some(())
    }
}
