//! A proxy as a cache site: it serves or refuses, and adds its Popular List (steps 8 and 9).

use std::cell::{Cell, RefCell};
use std::rc::Rc;

use http::StatusCode;

use super::options::Options;
use super::popularity::Popularity;
use super::{BUSY_REFUSALS, fields};
use crate::{Proxy, Request, Response, Url};

pub(in crate::protocols) struct Sharer {
    serve_limit: Option<u32>,
    /// A second of the clock, and how many requests from other proxies it has brought.
    asked: Cell<(u64, u32)>,
    popularity: RefCell<Popularity>,
}

impl Sharer {
    pub(super) fn new(options: &Options) -> Self {
        Self {
            serve_limit: options.serve_limit,
            asked: Cell::default(),
            popularity: RefCell::default(),
        }
    }

    pub(super) async fn answer(&self, proxy: &Rc<Proxy>, request: Request) -> Response {
        let wanted = request.headers.get(fields::WANT_POPULAR).and_then(|count| count.parse().ok());
        if wanted.is_some() && self.is_busy(proxy) {
            proxy.context.count_for(&request, BUSY_REFUSALS, 1);
            return Response::empty(StatusCode::SERVICE_UNAVAILABLE);
        }
        // A page stands for its images.
        if proxy.has_fresh(&request.url) && request.part_of().is_none() {
            self.popularity.borrow_mut().note_hit(&request.url);
        }
        let Some(wanted) = wanted else { return proxy.serve(request).await };
        let mut response = proxy.serve(request.clone()).await;
        if response.has_object() {
            let popularity = self.popularity.borrow();
            let news = popularity
                .most_hit_first()
                .filter(|url| **url != request.url && proxy.has_fresh(url));
            let popular: Vec<Url> = news.take(fields::LONGEST_LIST.min(wanted)).cloned().collect();
            fields::attach_popular(&proxy.context, &request, &mut response, &popular);
        }
        response
    }

    pub(super) fn forget(&self, url: &Url) {
        self.popularity.borrow_mut().forget(url);
    }

    fn is_busy(&self, proxy: &Proxy) -> bool {
        let (second, (counted, asked)) =
            (proxy.context.now().elapsed().as_secs(), self.asked.get());
        let earlier = if counted == second { asked } else { 0 };
        self.asked.set((second, earlier.saturating_add(1)));
        self.serve_limit.is_some_and(|limit| earlier >= limit)
    }
}
