//! A request's way: to the origin, to the replica that it names, and if that fails back again.

use std::rc::Rc;

use cachebed_metrics::counter;
use cachebed_units::NodeId;
use http::StatusCode;

use crate::peering::{PEER_FAILURES, resumable};
use crate::protocols::multicast::redirect;
use crate::{Client, Content, Fetched, Headers, Request, Response};

/// On a redirect and on the request that follows it: the object's present version.
const VERSION: &str = "replica-version";

/// Why a client is back at the origin.
#[derive(Clone, Copy)]
pub(super) enum Complaint {
    /// The proxy answered, but not with the object.
    Missing,
    Unreachable,
}

impl Complaint {
    fn field(self) -> &'static str {
        match self {
            Self::Missing => "replica-missing",
            Self::Unreachable => "replica-unreachable",
        }
    }

    /// With the proxy that it is about.
    pub fn of(request: &Request) -> Option<(Self, NodeId)> {
        [Self::Missing, Self::Unreachable].into_iter().find_map(|complaint| {
            Some((complaint, NodeId::at(request.headers.get(complaint.field())?.parse().ok()?)?))
        })
    }
}

pub(super) fn to(proxy: NodeId, version: u64) -> Response {
    let mut response = redirect::to(proxy);
    response.headers.append(VERSION, version);
    response
}

pub(super) fn version(headers: &Headers) -> Option<u64> {
    headers.get(VERSION)?.parse().ok()
}

pub(super) async fn fetch(client: &Rc<Client>, request: Request) -> Fetched {
    let mut first = request.clone();
    redirect::invite(&mut first);
    let response = client.context.fetch_direct(first).await?;
    let Some((proxy, version)) = redirect::target(&response).zip(version(&response.headers)) else {
        return Ok(response);
    };
    let mut second = request.clone();
    second.headers.append(VERSION, version);
    let is_current = |answer: &Response| {
        answer.status == StatusCode::OK
            && Content::of(&answer.headers).is_some_and(|content| content.version >= version)
    };
    let fetched = client.fetch_from_proxy(proxy, second).await;
    let complain = |complaint| go_back(client.clone(), request, complaint, proxy);
    match fetched {
        Ok(answer) if is_current(&answer) => {
            Ok(resumable(answer, complain(Complaint::Unreachable)))
        }
        Ok(_) => complain(Complaint::Missing).await,
        Err(_) => complain(Complaint::Unreachable).await,
    }
}

/// This time no redirect is invited.
async fn go_back(
    client: Rc<Client>,
    mut request: Request,
    complaint: Complaint,
    proxy: NodeId,
) -> Fetched {
    let counter = match complaint {
        Complaint::Missing => counter::FALSE_HITS,
        Complaint::Unreachable => PEER_FAILURES,
    };
    client.context.count_for(&request, counter, 1);
    request.headers.append(complaint.field(), proxy.address());
    client.context.fetch_direct(request).await
}
