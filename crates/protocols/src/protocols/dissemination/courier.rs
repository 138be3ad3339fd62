//! Offers and grants on their way, each an HTTP PUT. Either replaces all before it, so only the
//! latest for each peer is kept, and it is sent until it has arrived.

use std::cell::RefCell;
use std::rc::Rc;

use bytes::Bytes;
use cachebed_metrics::counter;
use cachebed_units::{NodeId, Span};
use http::{Method, StatusCode};
use rustc_hash::FxHashMap;

use crate::peering::PEER_FAILURES;
use crate::{Context, Request, Response, Server, Url};

const PATH: &str = "/.well-known/dissemination";
/// A request's head, whose addresses may be a few digits longer or shorter.
const HEAD_LENGTH: usize = 100;
/// Enough for a long list on a slow link.
const PATIENCE: Span = Span::from_secs(30);

#[derive(Default)]
struct Errand {
    unsent: Option<Bytes>,
    has_failed: bool,
}

pub(super) struct Courier {
    context: Rc<Context>,
    retry_after: Span,
    errands: RefCell<FxHashMap<NodeId, Errand>>,
}

impl Courier {
    pub fn new(context: &Rc<Context>, retry_after: Span) -> Rc<Self> {
        Rc::new(Self { context: context.clone(), retry_after, errands: RefCell::default() })
    }

    /// Whether `peer` has yet to take a message after failing to.
    pub fn is_failing(&self, peer: NodeId) -> bool {
        self.errands.borrow().get(&peer).is_some_and(|errand| errand.has_failed)
    }

    pub fn post(self: &Rc<Self>, to: Server, message: Bytes) {
        let is_under_way = self.errands.borrow().contains_key(&to.node);
        self.errands.borrow_mut().entry(to.node).or_default().unsent = Some(message);
        if !is_under_way {
            self.context.spawn(self.clone().run(to));
        }
    }

    async fn run(self: Rc<Self>, to: Server) {
        while let Some(message) = self.edit(to, |errand| errand.unsent.take()) {
            let has_failed = !self.deliver(to, message.clone()).await;
            self.edit(to, |errand| errand.has_failed = has_failed);
            if has_failed {
                self.context.count(PEER_FAILURES, 1);
                self.context.sleep(self.retry_after).await;
                self.edit(to, |errand| errand.unsent = errand.unsent.take().or(Some(message)));
            }
        }
        self.errands.borrow_mut().remove(&to.node);
    }

    fn edit<T>(&self, to: Server, change: impl FnOnce(&mut Errand) -> T) -> T {
        change(self.errands.borrow_mut().entry(to.node).or_default())
    }

    async fn deliver(&self, to: Server, body: Bytes) -> bool {
        self.context.count(counter::CONTROL_MESSAGES, 1);
        self.context.count(counter::CONTROL_BYTES, (HEAD_LENGTH + body.len()) as u64);
        let url = Url::from_parts(&format!("{}:{}", to.node.address(), to.port), PATH);
        let url = url.expect("an address and a path make a URL");
        let request = Request { method: Method::PUT, body, ..Request::get(url) };
        let answer = self.context.fetch(to, request, PATIENCE).await;
        answer.is_ok_and(|answer| answer.status == StatusCode::NO_CONTENT)
    }
}

pub(super) fn is_delivery(request: &Request) -> bool {
    request.method == Method::PUT && request.url.path() == PATH
}

pub(super) fn receipt(context: &Context, delivery: &Request, is_accepted: bool) -> Response {
    let status = if is_accepted { StatusCode::NO_CONTENT } else { StatusCode::BAD_REQUEST };
    let receipt = Response::empty(status);
    context.count(counter::MALFORMED_MESSAGES, u64::from(!is_accepted));
    context.count_referral(delivery, &receipt);
    receipt
}
