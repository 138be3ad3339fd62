//! Collapsed forwarding: one fetch, streamed to every request that wants it, and then stored.

use std::cell::RefCell;
use std::future::Future;
use std::rc::Rc;

use cachebed_metrics::counter;
use cachebed_units::{ByteSize, Time};
use futures::StreamExt;
use futures::channel::{mpsc, oneshot};
use http::StatusCode;

use super::Proxy;
use super::entry::{Entry, Head};
use crate::provenance::{self, Handling};
use crate::{Body, Chunk, Content, Context, FetchError, Fetched, Request, Response, Url};

/// Bodies from outside servers take real memory.
const LARGEST_REAL_BODY: ByteSize = ByteSize::mib(256);

pub(super) struct Flight {
    context: Rc<Context>,
    state: RefCell<State>,
}

#[derive(Default)]
struct State {
    /// Known once the response has begun.
    head: Option<Head>,
    /// Until then, those who joined. A dropped sender tells them to fetch for themselves.
    waiting: Vec<(Request, oneshot::Sender<Response>)>,
    so_far: Vec<Chunk>,
    readers: Vec<mpsc::UnboundedSender<Result<Chunk, FetchError>>>,
}

impl Flight {
    /// Announces the flight at once, and returns the work of it.
    pub fn open(
        proxy: &Rc<Proxy>,
        request: Request,
        leader: oneshot::Sender<Response>,
    ) -> impl Future<Output = ()> + use<> {
        let (proxy, flight) = (
            proxy.clone(),
            Rc::new(Self { context: proxy.context.clone(), state: RefCell::default() }),
        );
        // Dynamic answers can seldom be shared, so waiting for one would only cost time.
        if !request.url.is_dynamic() {
            proxy.flights.borrow_mut().entry(request.url.clone()).or_insert_with(|| flight.clone());
        }
        async move {
            flight.fly(&proxy, &request, leader).await;
            flight.close(&proxy, &request.url);
            flight.state.take();
        }
    }

    /// `None` if the response is not one that `request` may share.
    pub async fn join(&self, request: &Request) -> Option<Response> {
        let head = self.state.borrow().head.clone();
        if let Some(head) = head {
            return self.share(&head, request, || self.reader());
        }
        let (sender, response) = oneshot::channel();
        self.state.borrow_mut().waiting.push((request.clone(), sender));
        response.await.ok()
    }

    async fn fly(
        self: &Rc<Self>,
        proxy: &Rc<Proxy>,
        request: &Request,
        leader: oneshot::Sender<Response>,
    ) {
        let mut stale = proxy
            .store
            .borrow()
            .peek(&request.url)
            .filter(|entry| entry.head.suits(request))
            .cloned();
        let requested = self.context.now();
        let mut response = match validate(proxy, request, &mut stale).await {
            Ok(response) => response,
            Err(error) => {
                let waiting = self.state.take().waiting.into_iter().map(|(_, sender)| sender);
                return waiting
                    .chain([leader])
                    .for_each(|sender| drop(sender.send(Response::from_error(error))));
            }
        };
        if let Some(stale) = stale.filter(|_| response.status == StatusCode::NOT_MODIFIED) {
            return drop(leader.send(self.refresh(proxy, request, requested, stale, &response)));
        }
        let is_synthetic = Content::of(&response.headers).is_some();
        let limit = if is_synthetic {
            u64::MAX
        } else {
            proxy.store.borrow().capacity().min(LARGEST_REAL_BODY).0
        };
        let fits = response
            .headers
            .get("content-length")
            .and_then(|length| length.parse().ok())
            .unwrap_or(0)
            <= limit;
        let head = Head::new(&self.context, request, requested, response.status, &response.headers)
            .filter(|_| fits);
        provenance::add(&mut response.headers, Handling::Miss);
        let Some(head) = head else {
            if response.status.is_success() {
                proxy.discard(&request.url);
            }
            return drop(leader.send(response));
        };
        let body = std::mem::replace(&mut response.body, Body::empty());
        if super::freshness::is_unmodified(&request.headers, &head.headers) {
            response = head.respond(request, self.context.now(), Handling::Miss, Body::empty);
        }
        if response.status != StatusCode::NOT_MODIFIED {
            response.body = self.reader();
        }
        drop(leader.send(response));
        self.release_waiting(&head, || self.reader());
        self.state.borrow_mut().head = Some(head);
        if let Some(body) = self.relay(body, limit, || self.close(proxy, &request.url)).await
            && let Some(head) = self.state.take().head
        {
            proxy.keep(&request.url, Entry { head, body });
        }
    }

    fn refresh(
        &self,
        proxy: &Proxy,
        request: &Request,
        requested: Time,
        stale: Entry,
        confirmation: &Response,
    ) -> Response {
        self.context.count_for(request, counter::REVALIDATIONS, 1);
        let (now, body) = (self.context.now(), || Body::whole(stale.body.clone()));
        let Some(head) =
            stale.head.refreshed(&self.context, request, requested, &confirmation.headers)
        else {
            proxy.discard(&request.url);
            return stale.head.respond(request, now, Handling::Revalidated, body);
        };
        self.release_waiting(&head, body);
        let response = head.respond(request, now, Handling::Revalidated, body);
        // In place, so that the eviction policy keeps what it knows of the object.
        if let Some(entry) =
            proxy.store.borrow_mut().peek_mut(&request.url).filter(|entry| entry.body == stale.body)
        {
            entry.head = head;
        }
        proxy.watch_expiry(&request.url);
        response
    }

    fn release_waiting(&self, head: &Head, body: impl Fn() -> Body) {
        let waiting = std::mem::take(&mut self.state.borrow_mut().waiting);
        for (request, sender) in waiting {
            self.share(head, &request, &body).map(|response| sender.send(response));
        }
    }

    fn share(
        &self,
        head: &Head,
        request: &Request,
        body: impl FnOnce() -> Body,
    ) -> Option<Response> {
        let now = self.context.now();
        (head.suits(request) && head.may_be_shared(now))
            .then(|| head.respond(request, now, Handling::Collapsed, body))
    }

    /// The body from its start, and then as it arrives.
    fn reader(&self) -> Body {
        let (sender, chunks) = mpsc::unbounded();
        let mut state = self.state.borrow_mut();
        state.so_far.iter().for_each(|chunk| drop(sender.unbounded_send(Ok(chunk.clone()))));
        state.readers.push(sender);
        Body::streamed(chunks)
    }

    /// Passes `body` on to the readers, and returns the whole of it unless it broke off or outgrew `limit`.
    async fn relay(&self, mut body: Body, limit: u64, outgrown: impl Fn()) -> Option<Chunk> {
        let mut length = 0;
        while let Some(next) = body.next().await {
            let state = &mut *self.state.borrow_mut();
            state.readers.retain(|reader| reader.unbounded_send(next.clone()).is_ok());
            let chunk = next.ok()?;
            length += chunk.length();
            match (state.so_far.last_mut(), chunk) {
                _ if length > limit && state.readers.is_empty() => return None,
                _ if length > limit => {
                    state.so_far.clear();
                    outgrown();
                }
                (Some(Chunk::Synthetic { length: known, .. }), Chunk::Synthetic { .. }) => {
                    *known = length
                }
                (_, chunk) => state.so_far.push(chunk),
            }
        }
        (length <= limit).then(|| joined(&self.state.borrow().so_far))
    }

    /// Lets no one else join.
    fn close(self: &Rc<Self>, proxy: &Proxy, url: &Url) {
        let mut flights = proxy.flights.borrow_mut();
        if flights.get(url).is_some_and(|flight| Rc::ptr_eq(flight, self)) {
            flights.remove(url);
        }
    }
}

/// A 304 about some other version does not confirm `stale`, which is then given up.
async fn validate(proxy: &Rc<Proxy>, request: &Request, stale: &mut Option<Entry>) -> Fetched {
    loop {
        let response = ask_upstream(proxy, request, stale.as_ref()).await?;
        if response.status != StatusCode::NOT_MODIFIED
            || stale.take_if(|stale| !stale.head.is_confirmed_by(&response.headers)).is_none()
        {
            return Ok(response);
        }
    }
}

/// The client's own conditions are replaced by the cache's, so that the answer is one to store.
async fn ask_upstream(proxy: &Rc<Proxy>, request: &Request, stale: Option<&Entry>) -> Fetched {
    let mut upstream = request.clone();
    for (condition, validator) in
        [("if-none-match", "etag"), ("if-modified-since", "last-modified")]
    {
        upstream.headers.remove(condition);
        if let Some(value) = stale.and_then(|entry| entry.head.headers.get(validator)) {
            upstream.headers.append(condition, value);
        }
    }
    match request.url.is_dynamic() {
        true => proxy.fetch_from_origin(upstream).await,
        false => proxy.protocol.proxy_miss(proxy, upstream).await,
    }
}

/// Real bytes are copied, so that the store does not pin a connection's buffers.
fn joined(chunks: &[Chunk]) -> Chunk {
    if let [synthetic @ Chunk::Synthetic { .. }] = chunks {
        return synthetic.clone();
    }
    let parts = chunks
        .iter()
        .filter_map(|chunk| if let Chunk::Bytes(bytes) = chunk { Some(&bytes[..]) } else { None });
    Chunk::Bytes(parts.collect::<Vec<_>>().concat().into())
}
