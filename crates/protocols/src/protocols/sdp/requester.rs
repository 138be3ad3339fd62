//! A proxy that has missed: it finds candidate sites in its directory or at the origin (steps 2 and 3).

use std::cell::RefCell;
use std::rc::Rc;

use cachebed_cache::{Eviction, Store};
use cachebed_units::{ByteSize, NodeId, Time};
use http::StatusCode;

use super::options::Options;
use super::retrieval::Retrieval;
use super::selection::{Race, Selector};
use super::site_table::SiteTable;
use super::{DIRECTORY_HITS, fields};
use crate::{Context, FetchError, Fetched, Proxy, Request, Url};

/// For the candidates of the last pages that were fetched.
const PAGE_MEMORY: ByteSize = ByteSize::kib(256);

/// Where to look for a page's images.
struct Page {
    origin: NodeId,
    candidates: Vec<NodeId>,
    learnt: Time,
    race: Option<Rc<Race>>,
}

pub(in crate::protocols) struct Requester {
    context: Rc<Context>,
    options: Options,
    selector: Rc<Selector>,
    directory: SiteTable,
    pages: RefCell<Store<Url, Page>>,
}

impl Requester {
    pub(super) fn new(context: &Rc<Context>, selector: Rc<Selector>, options: Options) -> Self {
        Self {
            context: context.clone(),
            selector,
            directory: SiteTable::new(context, &options),
            pages: RefCell::new(Store::new(PAGE_MEMORY, Eviction::Lru)),
            options,
        }
    }

    pub(super) async fn obtain(&self, proxy: &Rc<Proxy>, request: Request) -> Fetched {
        let origin = self.context.server_of(&request.url).ok_or(FetchError::UnknownHost)?.node;
        // Only the origin can say whether an expired copy is still good.
        let known =
            if proxy.holds(&request.url) { None } else { self.known_race(&request, origin) };
        let race = match known {
            Some(race) => race,
            None => {
                let mut asking = request.clone();
                asking.headers.set(fields::ACCEPT_LIST, 1);
                let mut response = proxy.fetch_from_origin(asking).await?;
                let mut candidates = fields::take_proxies(&self.context, &mut response);
                candidates.push(origin);
                if response.status != StatusCode::USE_PROXY {
                    self.remember_page(&request, origin, candidates);
                    return Ok(response);
                }
                self.selector.race(&self.context, candidates)
            }
        };
        let Self { options, selector, directory, .. } = self;
        Retrieval { proxy, request: &request, origin, race: &race, options, selector, directory }
            .run()
            .await
    }

    /// The race among sites that are known without asking the origin, if any are.
    fn known_race(&self, request: &Request, origin: NodeId) -> Option<Rc<Race>> {
        let page = request.part_of();
        if let Some(race) = page.as_ref().and_then(|page| self.race_for_images(page, origin)) {
            return Some(race);
        }
        let mut sites = self.directory.sites(&request.url);
        if sites.is_empty() {
            return None;
        }
        sites.truncate(self.options.list_length);
        self.context.count_for(request, DIRECTORY_HITS, 1);
        self.remember_page(request, origin, sites.clone());
        Some(self.selector.race(&self.context, sites))
    }

    /// A page's images share one race, which begins with the first of them.
    fn race_for_images(&self, page: &Url, origin: NodeId) -> Option<Rc<Race>> {
        let (now, mut pages) = (self.context.now(), self.pages.borrow_mut());
        let page = pages
            .peek_mut(page)
            .filter(|page| page.origin == origin && now - page.learnt < self.options.cache_life)?;
        // Old echoes say little about the present.
        page.race.take_if(|race| now - race.begun > self.options.reply_timeout);
        let begin = || self.selector.race(&self.context, page.candidates.clone());
        Some(page.race.get_or_insert_with(begin).clone())
    }

    fn remember_page(&self, request: &Request, origin: NodeId, candidates: Vec<NodeId>) {
        let (url, mut pages) = (&request.url, self.pages.borrow_mut());
        pages.remove(url);
        if request.is_page() && candidates != [origin] {
            let size = ByteSize((url.as_str().len() + size_of_val(&candidates[..])) as u64);
            let page = Page { origin, candidates, learnt: self.context.now(), race: None };
            pages.insert(url.clone(), page, size, |_, _| {});
        }
    }
}
