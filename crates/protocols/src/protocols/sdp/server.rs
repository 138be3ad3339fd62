//! The origin's part: the object, a Proxy List or both (steps 3 to 5).

use std::num::NonZeroU32;
use std::rc::Rc;

use cachebed_units::{ByteSize, NodeId, Span};
use http::{Method, StatusCode};
use serde::{Deserialize, Serialize};

use super::load::Load;
use super::map::Map;
use super::options::Options;
use super::site_table::SiteTable;
use super::{SENT_BOTH, SENT_LIST, SENT_OBJECT, fields};
use crate::{Content, Context, Origin, Request, Response, Survey};

/// What an origin knows before it starts.
#[derive(Serialize, Deserialize)]
pub(in crate::protocols) struct Situation {
    map: Map,
    concurrency: Option<NonZeroU32>,
}

impl Situation {
    pub(super) fn of(node: NodeId, origin: &cachebed_spec::Origin, survey: &Survey) -> Self {
        Self { map: Map::from_origin(node, survey), concurrency: origin.concurrency }
    }
}

pub(in crate::protocols) struct Server {
    options: Options,
    map: Map,
    load: Load,
    proxy_table: SiteTable,
}

impl Server {
    pub(super) fn new(context: &Rc<Context>, options: Options, situation: Situation) -> Self {
        let Situation { map, concurrency } = situation;
        Self {
            load: Load::new(concurrency.map_or(options.full_load, NonZeroU32::get), map.uplink()),
            proxy_table: SiteTable::new(context, &options),
            options,
            map,
        }
    }

    pub(super) async fn answer(&self, origin: &Origin, request: Request, from: NodeId) -> Response {
        let amend = |request: &Request, response: &mut Response| {
            let holders = self.enter(request, response, from);
            if request.headers.get(fields::ACCEPT_LIST).is_some() {
                self.decide(origin, request, response, from, holders);
            }
            self.load.note_sent(origin.context.now(), body_size(response));
        };
        origin.serve_amended(request, amend).await
    }

    /// Takes it that a proxy will keep what it asked for. Returns the others with a current copy.
    fn enter(&self, request: &Request, response: &Response, from: NodeId) -> Vec<NodeId> {
        let max_age = response.headers.directive("max-age").and_then(|age| age.parse().ok());
        match (Content::of(&response.headers), max_age.map(Span::from_secs)) {
            (Some(content), Some(max_age))
                if self.map.has(from) && request.method == Method::GET =>
            {
                self.proxy_table.join(&request.url, from, content.version, max_age)
            }
            _ => Vec::new(),
        }
    }

    fn decide(
        &self,
        origin: &Origin,
        request: &Request,
        response: &mut Response,
        from: NodeId,
        mut holders: Vec<NodeId>,
    ) {
        let context = &origin.context;
        let is_small =
            || response.status != StatusCode::OK || body_size(response) < self.threshold(origin);
        if holders.is_empty() || (!request.is_page() && is_small()) {
            return context.count_for(request, SENT_OBJECT, 1);
        }
        if request.is_page() {
            context.count_for(request, SENT_BOTH, 1);
        } else {
            context.count_for(request, SENT_LIST, 1);
            *response = Response::empty(StatusCode::USE_PROXY);
            context.count_referral(request, response);
        }
        self.map.cull(from, &mut holders, self.options.list_length);
        fields::attach_proxies(context, request, response, &holders);
    }

    fn threshold(&self, origin: &Origin) -> ByteSize {
        let others = origin.requests_in_progress().saturating_sub(1);
        let idleness = 1.0 - self.load.utilisation(origin.context.now(), others);
        ByteSize((self.options.size_threshold.0 as f64 * idleness) as u64)
    }
}

fn body_size(response: &Response) -> ByteSize {
    ByteSize(response.body.ready_length().unwrap_or(0))
}
