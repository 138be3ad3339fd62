//! The open-loop client: it starts each request on schedule, and verifies each body.

use std::cell::Cell;
use std::rc::Rc;

use cachebed_metrics::{Failure, Measurement, Served, counter};
use cachebed_units::{ByteSize, NodeId, Span, Time};
use cachebed_workload::{Visit, Wanted};
use futures::StreamExt;
use futures::future::join_all;
use http::StatusCode;

use crate::content::version_at;
use crate::{
    Chunk, Content, Context, FetchError, Fetched, Protocol, Request, Server, Url, provenance,
};

pub struct Client {
    pub context: Rc<Context>,
    pub(super) protocol: Rc<dyn Protocol>,
    settings: cachebed_spec::Client,
    in_flight: Cell<u32>,
}

impl Client {
    pub(super) fn new(
        settings: cachebed_spec::Client,
        context: Rc<Context>,
        protocol: Rc<dyn Protocol>,
    ) -> Rc<Self> {
        Rc::new(Self { context, protocol, settings, in_flight: Cell::new(0) })
    }

    /// The proxy that this client uses, unless the protocol chooses another.
    pub fn proxy(&self) -> Option<NodeId> {
        self.settings.via
    }

    /// Whether a switch will intercept a request that is sent to the server of `url`.
    pub fn is_behind_switch(&self, url: &Url) -> bool {
        let origins = &self.context.config.switched_origins;
        let is_switched = |server: Server| origins.binary_search(&server.node).is_ok();
        !origins.is_empty() && self.context.server_of(url).is_some_and(is_switched)
    }

    /// Asks the client's proxy, or the origin if the network has no proxy.
    pub async fn fetch_via_proxy(&self, request: Request) -> Fetched {
        let Some(proxy) = self.proxy() else { return self.context.fetch_direct(request).await };
        let spare = self.settings.fallback.then(|| request.clone());
        match (self.context.env.fetch(Server::proxy(proxy), request).await, spare) {
            (Err(FetchError::Refused), Some(request)) => self.context.fetch_direct(request).await,
            (fetched, _) => fetched,
        }
    }

    /// Asks one of several proxies. It may be silent for a third of the client's timeout: one
    /// stalled proxy can hold up a request both behind another and when asked itself.
    pub async fn fetch_from_proxy(&self, proxy: NodeId, request: Request) -> Fetched {
        self.context.fetch(Server::proxy(proxy), request, self.settings.timeout / 3).await
    }

    /// Whether every visit that was begun has ended.
    pub fn is_idle(&self) -> bool {
        self.in_flight.get() == 0
    }

    /// Begins a visit whose time has come.
    pub fn begin(self: &Rc<Self>, visit: Visit) {
        self.record(&visit, Measurement::Lag(self.context.now() - visit.at));
        if self.in_flight.get() >= self.settings.max_in_flight.get() {
            return self.give_up(&visit, Failure::Overload);
        }
        self.in_flight.set(self.in_flight.get() + 1);
        let client = self.clone();
        self.context.spawn(async move {
            client.make(&visit).await;
            client.in_flight.set(client.in_flight.get() - 1);
        });
    }

    fn give_up(&self, visit: &Visit, failure: Failure) {
        (0..=visit.embedded.len()).for_each(|_| self.record(visit, Measurement::Failed(failure)));
    }

    /// A page's parts are fetched even if the page was not, so that every protocol gets the same requests.
    async fn make(self: &Rc<Self>, visit: &Visit) {
        let has_page = self.request(visit, visit.wanted, visit.at).await;
        if visit.embedded.is_empty() {
            return;
        }
        let page_arrived = self.context.now();
        let parts = visit.embedded.iter().map(|part| async move {
            self.context.env.sleep_until(page_arrived + part.gap).await;
            self.request(visit, part.wanted, page_arrived + part.gap).await
        });
        if join_all(parts).await.into_iter().all(|arrived| arrived) && has_page {
            self.record(visit, Measurement::PageLoaded(self.context.now() - visit.at));
        }
    }

    async fn request(self: &Rc<Self>, visit: &Visit, wanted: Wanted, scheduled: Time) -> bool {
        let time_left: Span = scheduled + self.settings.timeout - self.context.now();
        let outcome = self.context.within(time_left, self.obtain(visit, wanted, scheduled)).await;
        let measurement = match outcome.unwrap_or(Err(Failure::Timeout)) {
            Ok((served, size)) => {
                Measurement::Answered { served, latency: self.context.now() - scheduled, size }
            }
            Err(failure) => Measurement::Failed(failure),
        };
        self.record(visit, measurement);
        matches!(measurement, Measurement::Answered { .. })
    }

    async fn obtain(
        self: &Rc<Self>,
        visit: &Visit,
        wanted: Wanted,
        scheduled: Time,
    ) -> Result<(Served, ByteSize), Failure> {
        let mut request = Request::get(Url::of(wanted));
        if self.is_warm_up(visit) {
            request.mark_warm_up();
        }
        if wanted != visit.wanted {
            request.mark_part_of(&Url::of(visit.wanted));
        } else if !visit.embedded.is_empty() {
            request.mark_page();
        }
        let mut response =
            self.protocol.client_fetch(self, request).await.map_err(FetchError::failure)?;
        match response.status {
            StatusCode::OK => {}
            StatusCode::SERVICE_UNAVAILABLE => return Err(Failure::Refused),
            _ => {
                return Err(response
                    .upstream_error()
                    .map_or(Failure::BadStatus, FetchError::failure));
            }
        }
        let content = Content::of(&response.headers);
        let (mut size, mut is_intact) = (ByteSize(0), true);
        while let Some(chunk) =
            response.body.next().await.transpose().map_err(FetchError::failure)?
        {
            is_intact &= matches!(chunk, Chunk::Synthetic { content: of, offset, .. } if Some(of) == content && offset == size.0);
            size.0 += chunk.length();
        }
        let served = provenance::served(&response.headers);
        let servers = &self.context.config.servers;
        let origin =
            servers.binary_search_by_key(&wanted.origin, |server| server.id).map(|at| &servers[at]);
        // An outside origin's bodies are its own affair; HTTP has already checked their length.
        if let Some(origin) = origin.ok().filter(|origin| origin.is_built_in) {
            let is_wanted = |content: &Content| {
                (content.object, content.size, size) == (wanted.object, wanted.size, wanted.size)
            };
            let content = content
                .filter(|content| is_intact && is_wanted(content))
                .ok_or(Failure::WrongBody)?;
            if content.version < version_at(wanted.object, origin.changes_every, scheduled).0 {
                self.record(visit, Measurement::Count(counter::STALE_HITS, 1));
            }
        }
        Ok((served, size))
    }

    fn is_warm_up(&self, visit: &Visit) -> bool {
        visit.at.elapsed() < self.context.config.warmup
    }

    fn record(&self, visit: &Visit, measurement: Measurement) {
        if !self.is_warm_up(visit) {
            self.context.env.record(measurement);
        }
    }
}
