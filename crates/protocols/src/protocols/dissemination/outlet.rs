//! The proxy's part: it shares its room among the origins' offers, and serves redirected clients.

use std::cell::RefCell;
use std::collections::BTreeMap;
use std::rc::Rc;

use cachebed_units::{ByteSize, NodeId};
use http::StatusCode;

use super::courier::{self, Courier};
use super::message::{self, Item, Offer};
use super::options::Options;
use super::shedding::{self, Limits, Shedding};
use super::split::split;
use super::stock::Stock;
use super::{SHEDDINGS, referral};
use crate::{Context, Proxy, Request, Response, Server};

/// An offer that is not renewed for so many periods lapses, so that a dead origin's room is freed.
const LEASE_PERIODS: u64 = 3;

pub(super) struct Outlet {
    context: Rc<Context>,
    options: Options,
    capacity: ByteSize,
    courier: Rc<Courier>,
    stocks: RefCell<BTreeMap<NodeId, Rc<Stock>>>,
    shedding: RefCell<Shedding>,
}

impl Outlet {
    pub fn new(
        context: &Rc<Context>,
        options: Options,
        capacity: ByteSize,
        limits: Limits,
    ) -> Rc<Self> {
        Rc::new(Self {
            context: context.clone(),
            courier: Courier::new(context, options.retry_after),
            stocks: RefCell::default(),
            shedding: RefCell::new(Shedding::new(limits)),
            options,
            capacity,
        })
    }

    pub async fn answer(
        self: &Rc<Self>,
        proxy: &Rc<Proxy>,
        request: Request,
        from: NodeId,
    ) -> Response {
        if courier::is_delivery(&request) {
            let mut servers = self.context.config.servers.iter();
            let is_origin = servers.any(|server| server.id == from && server.is_built_in);
            let offer = Offer::decode(&request.body).filter(|_| is_origin);
            let accepted = offer.map(|offer| self.accept(proxy, from, offer));
            return courier::receipt(&self.context, &request, accepted.is_some());
        }
        match referral::version(&request.headers).map(|version| self.admit(&request, version)) {
            Some(None) => Response::empty(StatusCode::GATEWAY_TIMEOUT),
            _ => proxy.serve(request).await,
        }
    }

    /// Readies the store for a redirected request. `None` if it is for no replica of ours.
    fn admit(self: &Rc<Self>, request: &Request, version: u64) -> Option<()> {
        let (object, size) = request.url.object()?;
        let origin = self.context.server_of(&request.url)?.node;
        self.stocks.borrow().get(&origin)?.outdate(Item { object, size }, version)?;
        if self.shedding.borrow_mut().note(size) {
            self.context.spawn(self.clone().watch_load());
        }
        Some(())
    }

    pub fn refresh(&self, origin: NodeId, item: Item, version: u64) {
        if let Some(stock) = self.stocks.borrow().get(&origin).cloned()
            && stock.outdate(item, version) == Some(true)
        {
            // Should it fail, the next request for the object fetches it.
            self.context.spawn(async move { stock.fetch(item).await.unwrap_or(()) });
        }
    }

    fn accept(self: &Rc<Self>, proxy: &Rc<Proxy>, origin: NodeId, offer: Offer) {
        let new = || Stock::new(proxy, origin);
        let stock = self.stocks.borrow_mut().entry(origin).or_insert_with(new).clone();
        let lapses = self.context.now() + self.options.period * LEASE_PERIODS;
        stock.lapses.set(lapses);
        self.restock(&stock, offer);
        let outlet = self.clone();
        self.context.spawn(async move {
            outlet.context.env.sleep_until(lapses).await;
            if stock.lapses.get() == lapses {
                outlet.restock(&stock, Offer::default());
            }
        });
    }

    fn restock(self: &Rc<Self>, stock: &Stock, offer: Offer) {
        if offer.items.is_empty() {
            stock.fit_into(ByteSize(0));
        }
        *stock.offer.borrow_mut() = offer;
        stock.granted.take();
        stock.needs_filling.set(true);
        for (stock, room) in self.shares_of(self.capacity) {
            stock.fit_into(room);
            if stock.needs_filling.get() && !stock.is_filling.replace(true) {
                self.context.spawn(self.clone().fill(stock));
            }
        }
        self.send_grants();
    }

    async fn fill(self: Rc<Self>, stock: Rc<Stock>) {
        while stock.needs_filling.take() {
            let is_full = stock.fill().await;
            self.send_grants();
            if !is_full {
                stock.needs_filling.set(true);
                self.context.sleep(self.options.retry_after).await;
            }
        }
        stock.is_filling.set(false);
    }

    /// For each origin that has an offer standing.
    fn shares_of(&self, room: ByteSize) -> Vec<(Rc<Stock>, ByteSize)> {
        let stocks = self.stocks.borrow();
        let claiming = stocks.values().filter_map(|stock| Some((stock.clone(), stock.claim()?)));
        let (stocks, claims): (Vec<_>, Vec<_>) = claiming.unzip();
        stocks.into_iter().zip(split(room, &claims)).collect()
    }

    /// Tells each origin what it may redirect to, if that has changed.
    fn send_grants(&self) {
        let room = self.shedding.borrow().room.unwrap_or(self.capacity);
        for (stock, share) in self.shares_of(room) {
            let (ready, mut granted) = (stock.ready_within(share), stock.granted.borrow_mut());
            if granted.as_ref() != Some(&ready) {
                self.courier.post(Server::origin(stock.origin), message::encode_grant(&ready));
                *granted = Some(ready);
            }
        }
    }

    /// What is shed stays in the store, so requests on their way are served, and it is not
    /// pushed again when the load falls.
    async fn watch_load(self: Rc<Self>) {
        while self.shedding.borrow().is_measuring() {
            self.context.sleep(shedding::INTERVAL).await;
            let stored = ByteSize(self.stocks.borrow().values().map(|stock| stock.size()).sum());
            let before = self.shedding.borrow().room;
            if self.shedding.borrow_mut().adjust(stored) {
                self.context.count(SHEDDINGS, 1);
            }
            if self.shedding.borrow().room != before {
                self.send_grants();
            }
        }
    }
}
