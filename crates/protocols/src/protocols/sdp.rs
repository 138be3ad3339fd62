//! Dykes, "Cooperative Web Caching Using Server-Directed Proxy Sharing" (1998), section 7.
//!
//! An origin remembers which proxies took each object, and answers later requests with a list of
//! them. The asking proxy races them, and learns of their other holdings from what they send.

mod fields;
mod load;
mod map;
mod options;
mod popularity;
mod queue;
mod requester;
mod retrieval;
mod selection;
mod server;
mod sharer;
mod site_table;

use std::rc::Rc;

use async_trait::async_trait;
use cachebed_spec::{Error, Role};
use cachebed_units::NodeId;
use serde::{Deserialize, Serialize};

use self::options::Options;
use self::requester::Requester;
use self::selection::Selector;
use self::server::{Server, Situation};
use self::sharer::Sharer;
use crate::peering::PEER_FAILURES;
use crate::{
    Context, Definition, Fetched, Origin, Protocol, Proxy, Request, Response, Survey, Url,
};

const SENT_OBJECT: &str = "sdp_sent_object";
const SENT_LIST: &str = "sdp_sent_list";
const SENT_BOTH: &str = "sdp_sent_both";
const DIRECTORY_HITS: &str = "sdp_directory_hits";
const DUPLICATES: &str = "sdp_duplicates";
const CANCELLED: &str = "sdp_cancelled";
const BUSY_REFUSALS: &str = "sdp_busy_refusals";

#[derive(Serialize, Deserialize)]
pub(super) enum Briefing {
    Client,
    Proxy { options: Options, hops: Vec<(NodeId, u32)> },
    Origin { options: Options, situation: Situation },
}

pub(super) enum Sdp {
    Client,
    Proxy { requester: Box<Requester>, sharer: Sharer },
    Origin(Box<Server>),
}

impl Definition for Sdp {
    const NAME: &str = "sdp";
    const ABOUT: &str = "Origins direct proxies to other proxies that took the object";
    const COUNTERS: &[&str] = &[
        SENT_OBJECT,
        SENT_LIST,
        SENT_BOTH,
        DIRECTORY_HITS,
        DUPLICATES,
        CANCELLED,
        BUSY_REFUSALS,
        PEER_FAILURES,
    ];

    type Options = Options;
    type Briefing = Briefing;

    fn check(options: &Options, _: &Survey) -> Result<(), Error> {
        options.check()
    }

    fn brief(options: &Options, survey: &Survey, node: NodeId) -> Briefing {
        let options = options.clone();
        match &survey.network.node(node).role {
            Role::Proxy(_) => {
                Briefing::Proxy { hops: selection::hops(options.select, survey, node), options }
            }
            Role::Origin(origin) => {
                Briefing::Origin { options, situation: Situation::of(node, origin, survey) }
            }
            _ => Briefing::Client,
        }
    }

    fn new(briefing: Briefing, context: &Rc<Context>) -> Self {
        match briefing {
            Briefing::Client => Self::Client,
            Briefing::Proxy { options, hops } => Self::Proxy {
                sharer: Sharer::new(&options),
                requester: Requester::new(context, Selector::new(&options, hops), options).into(),
            },
            Briefing::Origin { options, situation } => {
                Self::Origin(Server::new(context, options, situation).into())
            }
        }
    }
}

#[async_trait(?Send)]
impl Protocol for Sdp {
    async fn proxy_answer(&self, proxy: &Rc<Proxy>, request: Request, _: NodeId) -> Response {
        match self {
            Self::Proxy { sharer, .. } => sharer.answer(proxy, request).await,
            _ => proxy.serve(request).await,
        }
    }

    async fn proxy_miss(&self, proxy: &Rc<Proxy>, request: Request) -> Fetched {
        match self {
            Self::Proxy { requester, .. } => requester.obtain(proxy, request).await,
            _ => proxy.fetch_from_origin(request).await,
        }
    }

    fn holding_changed(&self, url: &Url, held: bool) {
        if let Self::Proxy { sharer, .. } = self
            && !held
        {
            sharer.forget(url);
        }
    }

    async fn origin_answer(&self, origin: &Rc<Origin>, request: Request, from: NodeId) -> Response {
        match self {
            Self::Origin(server) => server.answer(origin, request, from).await,
            _ => origin.serve(request).await,
        }
    }
}
