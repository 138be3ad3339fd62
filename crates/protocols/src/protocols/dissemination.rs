//! Bestavros, "WWW Traffic Reduction and Load Balancing through Server-Based Caching" (1997).
//!
//! Clients ask the origin. From its own log it offers its most popular objects to proxies along
//! its routes, and redirects each client to the closest that took the object.

mod courier;
mod directory;
mod history;
mod home;
mod message;
mod options;
mod outlet;
mod placement;
mod referral;
mod round;
mod shedding;
mod split;
mod stock;
mod tree;

use std::rc::Rc;

use async_trait::async_trait;
use bytes::Bytes;
use cachebed_metrics::counter;
use cachebed_spec::{Error, Role, SpanRange};
use cachebed_units::{ByteSize, NodeId};
use serde::{Deserialize, Serialize};

use self::home::Home;
use self::options::Options;
use self::outlet::Outlet;
use self::shedding::Limits;
use self::tree::Tree;
use crate::peering::PEER_FAILURES;
use crate::{
    Actor, Address, Client, Context, Definition, Fetched, Origin, Protocol, Proxy, Registry,
    Request, Response, Survey,
};

const ROUNDS: &str = "dissemination_rounds";
const PUSHES: &str = "dissemination_pushes";
const PUSHED_BYTES: &str = "dissemination_pushed_bytes";
const REDIRECTS: &str = "dissemination_redirects";
const REFRESHES: &str = "dissemination_refreshes";
const SHEDDINGS: &str = "dissemination_sheddings";
const LOG_OVERFLOWS: &str = "dissemination_log_overflows";

pub(super) fn register(registry: Registry) -> Registry {
    registry.with::<Dissemination>()
}

#[derive(Serialize, Deserialize)]
enum Briefing {
    Client,
    Proxy { options: Options, capacity: ByteSize, limits: Limits },
    Origin { options: Options, tree: Tree, changes_every: Option<SpanRange> },
}

enum Dissemination {
    Client,
    Proxy(Rc<Outlet>),
    Origin(Rc<Home>),
}

impl Definition for Dissemination {
    const NAME: &str = "dissemination";
    const ABOUT: &str = "Origins push their popular objects to proxies, and redirect clients there";
    const COUNTERS: &[&str] = &[
        ROUNDS,
        PUSHES,
        PUSHED_BYTES,
        REDIRECTS,
        REFRESHES,
        SHEDDINGS,
        LOG_OVERFLOWS,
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
            Role::Proxy(proxy) => Briefing::Proxy {
                capacity: proxy.capacity,
                limits: Limits::of(node, &options, &survey.network),
                options,
            },
            Role::Origin(origin) => Briefing::Origin {
                tree: Tree::from_origin(node, survey),
                changes_every: origin.changes_every,
                options,
            },
            _ => Briefing::Client,
        }
    }

    fn new(briefing: Briefing, context: &Rc<Context>) -> Self {
        match briefing {
            Briefing::Client => Self::Client,
            Briefing::Proxy { options, capacity, limits } => {
                Self::Proxy(Outlet::new(context, options, capacity, limits))
            }
            Briefing::Origin { options, tree, changes_every } => {
                Self::Origin(Home::new(context, options, tree, changes_every))
            }
        }
    }
}

#[async_trait(?Send)]
impl Protocol for Dissemination {
    async fn client_fetch(&self, client: &Rc<Client>, request: Request) -> Fetched {
        referral::fetch(client, request).await
    }

    async fn proxy_answer(&self, proxy: &Rc<Proxy>, request: Request, from: NodeId) -> Response {
        match self {
            Self::Proxy(outlet) => outlet.answer(proxy, request, from).await,
            _ => proxy.serve(request).await,
        }
    }

    async fn origin_answer(&self, origin: &Rc<Origin>, request: Request, from: NodeId) -> Response {
        match self {
            Self::Origin(home) => home.answer(origin, request, from).await,
            _ => origin.serve(request).await,
        }
    }

    fn receive(&self, actor: &Actor, from: Address, datagram: Bytes) {
        match (self, message::decode_refresh(&datagram)) {
            (Self::Proxy(outlet), Some((item, version))) => {
                outlet.refresh(from.node, item, version)
            }
            _ => actor.context().count(counter::MALFORMED_MESSAGES, 1),
        }
    }

    async fn background(&self, _: &Actor) {
        if let Self::Origin(home) = self {
            futures::join!(home.hold_rounds(), home.watch_for_changes());
        }
    }
}
