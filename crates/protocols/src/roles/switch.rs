//! The layer-5 switch: it answers in an origin's name, with what the protocol fetches.

use std::rc::Rc;

use cachebed_units::NodeId;
use http::StatusCode;

use crate::{Context, Fetched, Protocol, Request, Response, Server};

pub struct Switch {
    pub context: Rc<Context>,
    pub(super) protocol: Rc<dyn Protocol>,
    settings: cachebed_spec::Switch,
}

impl Switch {
    /// The counter of the requests that switches have intercepted.
    pub const REQUESTS: &str = "switch_requests";

    pub(super) fn new(
        settings: cachebed_spec::Switch,
        context: Rc<Context>,
        protocol: Rc<dyn Protocol>,
    ) -> Rc<Self> {
        Rc::new(Self { context, protocol, settings })
    }

    /// The proxy that the user named for this switch, or else the nearest.
    pub fn proxy(&self) -> Option<NodeId> {
        self.settings.via
    }

    /// Fails once the proxy has been silent for the switch's timeout.
    pub async fn fetch_from_proxy(&self, proxy: NodeId, request: Request) -> Fetched {
        self.context.fetch(Server::proxy(proxy), request, self.settings.timeout).await
    }

    /// Waits for as long as the client does.
    pub async fn fetch_from_origin(&self, request: Request) -> Fetched {
        self.context.fetch_direct(request).await
    }

    /// Answers a request that `from` sent to the address of `to`.
    pub(super) async fn answer(
        self: &Rc<Self>,
        request: Request,
        from: NodeId,
        to: NodeId,
    ) -> Response {
        if to == self.context.id() {
            return Response::empty(StatusCode::MISDIRECTED_REQUEST);
        }
        self.context.count_for(&request, Self::REQUESTS, 1);
        // A cache goes by the URL, and would ask another server than the client did.
        let fetched = match self.context.server_of(&request.url) == Some(Server::origin(to)) {
            true => self.protocol.switch_forward(self, request, from).await,
            false => self.context.env.fetch(Server::origin(to), request).await,
        };
        fetched.unwrap_or_else(Response::from_error)
    }
}
