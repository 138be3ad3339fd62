//! The forward cache.

mod entry;
mod expiries;
mod flight;
pub(super) mod freshness;

use std::cell::RefCell;
use std::rc::Rc;

use cachebed_cache::Store;
use cachebed_metrics::counter;
use cachebed_units::{ByteSize, NodeId, Span};
use futures::channel::oneshot;
use http::{Method, StatusCode};
use rustc_hash::FxHashMap;

use self::entry::Entry;
use self::expiries::Expiries;
use self::flight::Flight;
use super::load::Load;
use crate::peering::resumable;
use crate::provenance::{self, Handling};
use crate::{Body, Context, FetchError, Fetched, Protocol, Request, Response, Server, Url};

pub struct Proxy {
    pub context: Rc<Context>,
    pub(super) protocol: Rc<dyn Protocol>,
    settings: cachebed_spec::Proxy,
    load: Load,
    /// This proxy's member of a `Via` field.
    signature: String,
    store: RefCell<Store<Url, Entry>>,
    expiries: RefCell<Expiries>,
    flights: RefCell<FxHashMap<Url, Rc<Flight>>>,
}

impl Request {
    /// Whether a cache could keep the answer, as far as the request shows.
    pub fn is_cacheable(&self) -> bool {
        freshness::may_use_cache(self) && !self.url.is_dynamic()
    }

    /// Whether no cache may answer without asking the origin.
    pub(crate) fn is_reload(&self) -> bool {
        freshness::insists_on_origin(&self.headers)
    }
}

impl Proxy {
    pub(super) fn new(
        settings: cachebed_spec::Proxy,
        context: Rc<Context>,
        protocol: Rc<dyn Protocol>,
    ) -> Rc<Self> {
        Rc::new(Self {
            load: Load::new(settings.slowdown),
            signature: format!("1.1 {}", context.id().address()),
            store: RefCell::new(Store::new(settings.capacity, settings.eviction)),
            expiries: RefCell::default(),
            flights: RefCell::default(),
            settings,
            context,
            protocol,
        })
    }

    /// The HTTP requests whose answers have not begun.
    pub fn requests_in_progress(&self) -> u32 {
        self.load.in_progress()
    }

    /// The processing times are spent around the protocol's hook, so that every protocol meets them.
    pub(super) async fn answer(self: &Rc<Self>, request: Request, from: NodeId) -> Response {
        let cachebed_spec::Proxy { service_time, disk_time, reply_time, relay_time, .. } =
            self.settings;
        let _place = self.load.enter();
        self.load.spend(&self.context, service_time, Span::ZERO).await;
        self.discard_expired();
        let response = self.protocol.proxy_answer(self, request, from).await;
        if !(disk_time + reply_time + relay_time).is_zero() {
            match provenance::is_from_last_store(&response.headers) {
                Some(true) => self.load.spend(&self.context, disk_time, reply_time).await,
                Some(false) => self.load.spend(&self.context, Span::ZERO, relay_time).await,
                None => {}
            }
        }
        response
    }

    /// Whether a request for `url` would be a hit now. Asking does not count as a use.
    pub fn has_fresh(&self, url: &Url) -> bool {
        self.store.borrow().peek(url).is_some_and(|entry| entry.head.is_fresh(self.context.now()))
    }

    /// Whether the store has `url`, fresh or not.
    pub fn holds(&self, url: &Url) -> bool {
        self.store.borrow().peek(url).is_some()
    }

    /// Whether `request` is one that another cache could answer, and this one cannot.
    pub fn would_miss(&self, request: &Request) -> bool {
        request.is_cacheable()
            && request.headers.directive("only-if-cached").is_none()
            && !self.has_fresh(&request.url)
    }

    /// Answers from the store if it can, and otherwise through [`Protocol::proxy_miss`].
    pub async fn serve(self: &Rc<Self>, mut request: Request) -> Response {
        self.context.count_for(&request, counter::PROXY_REQUESTS, 1);
        if let Some(hit) = self.look_up(&request) {
            self.context.count_for(&request, counter::PROXY_HITS, 1);
            return hit;
        }
        if request.headers.directive("only-if-cached").is_some() {
            return Response::empty(StatusCode::GATEWAY_TIMEOUT);
        }
        let has_looped = request.headers.list("via").any(|hop| hop == self.signature);
        if has_looped
            && self
                .context
                .server_of(&request.url)
                .is_some_and(|server| server.node == self.context.id())
        {
            return Response::empty(StatusCode::LOOP_DETECTED);
        }
        request.headers.append("via", &self.signature);
        if has_looped || !freshness::may_use_cache(&request) {
            return self.bypass(request).await;
        }
        let ongoing =
            self.flights.borrow().get(&request.url).cloned().filter(|_| !request.is_reload());
        if let Some(ongoing) = ongoing
            && let Some(shared) = ongoing.join(&request).await
        {
            if shared.has_object() {
                self.context.count_for(&request, counter::COLLAPSED, 1);
            }
            return shared;
        }
        self.fetch_for_store(request).await
    }

    /// Fetches an object or checks the stored copy, and keeps the answer. The fetch is a task of
    /// its own, so that it outlives a client that gives up.
    pub(crate) async fn fetch_for_store(self: &Rc<Self>, request: Request) -> Response {
        let (leader, answer) = oneshot::channel();
        self.context.spawn(Flight::open(self, request, leader));
        answer.await.unwrap_or_else(|_| Response::from_error(FetchError::Broken))
    }

    pub async fn fetch_from_origin(&self, request: Request) -> Fetched {
        let server = self.context.server_of(&request.url).ok_or(FetchError::UnknownHost)?;
        self.context.fetch(server, request, self.settings.timeout).await
    }

    /// Asks another proxy, which may fetch the object in turn. Should the body break off, the rest
    /// comes from the origin.
    pub async fn fetch_from_proxy(self: &Rc<Self>, peer: NodeId, request: &Request) -> Fetched {
        self.fetch_resumably(peer, request.clone(), request).await
    }

    /// Asks another proxy for its own copy. It may not fetch one, which is what keeps peers from
    /// looping. `None` if it declines; if that is for want of a copy, a false hit is counted.
    pub async fn fetch_if_held(
        self: &Rc<Self>,
        peer: NodeId,
        request: &Request,
    ) -> Result<Option<Response>, FetchError> {
        let response =
            self.fetch_resumably(peer, request.clone().only_if_cached(), request).await?;
        if response.status == StatusCode::GATEWAY_TIMEOUT {
            self.context.count_for(request, counter::FALSE_HITS, 1);
        }
        Ok(Some(response).filter(Response::has_object))
    }

    /// Passes a request on to another proxy, and keeps no copy of the answer.
    pub async fn relay(self: &Rc<Self>, peer: NodeId, mut request: Request) -> Fetched {
        request.headers.append("via", &self.signature);
        let mut response = self.fetch_from_proxy(peer, &request).await?;
        self.context.count_for(&request, counter::PROXY_REQUESTS, 1);
        provenance::add(&mut response.headers, Handling::Miss);
        Ok(response)
    }

    async fn fetch_resumably(
        self: &Rc<Self>,
        peer: NodeId,
        sent: Request,
        plain: &Request,
    ) -> Fetched {
        let response = self.context.fetch(Server::proxy(peer), sent, self.settings.timeout).await?;
        let (proxy, plain) = (self.clone(), plain.clone());
        Ok(resumable(response, async move { proxy.fetch_from_origin(plain).await }))
    }

    fn look_up(&self, request: &Request) -> Option<Response> {
        if !matches!(request.method, Method::GET | Method::HEAD) {
            return None;
        }
        let (now, mut store) = (self.context.now(), self.store.borrow_mut());
        let entry = store
            .get(&request.url)
            .filter(|entry| entry.head.suits(request) && entry.satisfies(request, now))?;
        Some(entry.head.respond(request, now, Handling::Hit, || Body::whole(entry.body.clone())))
    }

    async fn bypass(&self, request: Request) -> Response {
        let changed = (!request.method.is_safe()).then(|| request.url.clone());
        let mut response =
            self.fetch_from_origin(request).await.unwrap_or_else(Response::from_error);
        if let Some(url) = changed.filter(|_| response.status.as_u16() < 400) {
            self.discard(&url);
        }
        provenance::add(&mut response.headers, Handling::Bypass);
        response
    }

    fn keep(&self, url: &Url, entry: Entry) {
        let size = ByteSize(entry.body.length());
        let mut gone = Vec::new();
        let was_held = self.holds(url);
        let is_held =
            self.store.borrow_mut().insert(url.clone(), entry, size, |url, _| gone.push(url));
        gone.iter().for_each(|url| self.protocol.holding_changed(url, false));
        if !is_held {
            self.store.borrow_mut().remove(url);
        }
        self.watch_expiry(url);
        if is_held != was_held {
            self.protocol.holding_changed(url, is_held);
        }
    }

    fn watch_expiry(&self, url: &Url) {
        if !self.settings.keep_expired {
            self.expiries.borrow_mut().note(url, &self.store.borrow());
        }
    }

    /// Done at each request and not by a timer, so that an idle proxy stays idle.
    fn discard_expired(&self) {
        let now = self.context.now();
        let next = || self.expiries.borrow_mut().take_expired(&self.store.borrow(), now);
        std::iter::from_fn(next).for_each(|url| self.discard(&url));
    }

    pub(crate) fn discard(&self, url: &Url) {
        if self.store.borrow_mut().remove(url).is_some() {
            self.protocol.holding_changed(url, false);
        }
    }
}
