//! The origin's part: it logs, offers, redirects, and tells of changes.

use std::cell::RefCell;
use std::rc::Rc;

use cachebed_spec::SpanRange;
use cachebed_units::NodeId;
use http::{Method, StatusCode};

use super::courier::{self, Courier};
use super::directory::Directory;
use super::history::{Line, Log};
use super::message::{self, Item, Offer};
use super::options::Options;
use super::referral::{self, Complaint};
use super::round::Round;
use super::tree::Tree;
use super::{LOG_OVERFLOWS, REDIRECTS, REFRESHES, ROUNDS};
use crate::content::version_at;
use crate::protocols::multicast::redirect;
use crate::{Content, Context, Origin, Request, Response, Server};

pub(super) struct Home {
    context: Rc<Context>,
    options: Options,
    tree: Tree,
    changes_every: Option<SpanRange>,
    courier: Rc<Courier>,
    log: RefCell<Log>,
    directory: RefCell<Directory>,
}

impl Home {
    pub fn new(
        context: &Rc<Context>,
        options: Options,
        tree: Tree,
        changes_every: Option<SpanRange>,
    ) -> Rc<Self> {
        Rc::new(Self {
            context: context.clone(),
            courier: Courier::new(context, options.retry_after),
            log: RefCell::new(Log::new(context.now(), options.history, options.log_size)),
            directory: RefCell::new(Directory::new(context)),
            options,
            tree,
            changes_every,
        })
    }

    pub async fn answer(
        self: &Rc<Self>,
        origin: &Origin,
        mut request: Request,
        from: NodeId,
    ) -> Response {
        if courier::is_delivery(&request) {
            let is_proxy = self.tree.proxies.binary_search(&from).is_ok();
            let grant = message::decode_grant(&request.body).filter(|_| is_proxy);
            let accepted = grant.map(|items| self.directory.borrow_mut().grant(from, items));
            return courier::receipt(&self.context, &request, accepted.is_some());
        }
        if let Some((complaint, proxy)) = Complaint::of(&request) {
            self.heed(complaint, proxy, &request);
        }
        let may_redirect = redirect::take_invitation(&mut request) && self.tree.has(from);
        let amend = |request: &Request, response: &mut Response| {
            if may_redirect && let Some(referral) = self.refer(request, response, from) {
                self.context.count_for(request, REDIRECTS, 1);
                self.context.count_referral(request, &referral);
                *response = referral;
            }
        };
        origin.serve_amended(request, amend).await
    }

    /// Logs a request that a replica could serve, and redirects it if one can.
    fn refer(&self, request: &Request, response: &Response, client: NodeId) -> Option<Response> {
        let Content { object, size, version } = Content::of(&response.headers)?;
        let has_body = request.method == Method::GET && response.status == StatusCode::OK;
        if !has_body || size.0 == 0 || request.url.is_dynamic() {
            return None;
        }
        let item = Item { object, size };
        if self.log.borrow_mut().add(Line { at: self.context.now(), client, item }) {
            self.context.count_for(request, LOG_OVERFLOWS, 1);
        }
        let mut directory = self.directory.borrow_mut();
        let proxy = directory.closest_holder(&self.tree, self.options.placement, client, item)?;
        Some(referral::to(proxy, version))
    }

    /// Stops counting on the proxy, and later repeats the offer to learn what it really has.
    fn heed(self: &Rc<Self>, complaint: Complaint, proxy: NodeId, request: &Request) {
        let asked = request.url.object().map(|(object, size)| Item { object, size });
        let is_lost = |item: &Item| match complaint {
            Complaint::Missing => Some(*item) == asked,
            Complaint::Unreachable => true,
        };
        if !self.directory.borrow_mut().doubt(proxy, is_lost) {
            return;
        }
        let home = self.clone();
        self.context.spawn(async move {
            home.context.sleep(home.options.retry_after).await;
            if let Some(offer) = home.directory.borrow_mut().end_doubt(proxy) {
                home.courier.post(Server::proxy(proxy), offer.encode());
            }
        });
    }

    pub async fn hold_rounds(&self) {
        let mut due = self.context.now();
        loop {
            // Rounds that a pause has let pass are not made up for.
            due = (due + self.options.period).max(self.context.now());
            self.context.env.sleep_until(due).await;
            self.disseminate();
        }
    }

    fn disseminate(&self) {
        self.context.count(ROUNDS, 1);
        let mut candidates = self.tree.proxies.clone();
        candidates.retain(|proxy| !self.courier.is_failing(*proxy));
        let (mut log, mut directory) = (self.log.borrow_mut(), self.directory.borrow_mut());
        let (lines, length) = log.read(self.context.now());
        let round = Round { options: &self.options, tree: &self.tree, lines, length };
        let offers = round.offers(&candidates, |item| self.version_of(item));
        for proxy in directory.proxies().filter(|proxy| !offers.contains_key(proxy)) {
            self.courier.post(Server::proxy(proxy), Offer::default().encode());
        }
        for (proxy, offer) in &offers {
            self.courier.post(Server::proxy(*proxy), offer.encode());
        }
        directory.replace(offers);
    }

    pub async fn watch_for_changes(&self) {
        while self.changes_every.is_some() {
            self.context.sleep(self.options.watch).await;
            let outdated = self.directory.borrow_mut().update(|item| self.version_of(item));
            for (proxy, item, version) in outdated {
                self.context.count(REFRESHES, 1);
                self.context.send(proxy, message::encode_refresh(item, version));
            }
        }
    }

    fn version_of(&self, item: Item) -> u64 {
        version_at(item.object, self.changes_every, self.context.now()).0
    }
}
