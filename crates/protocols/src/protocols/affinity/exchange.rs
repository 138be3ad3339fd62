//! A report and its answer, as one HTTP exchange: both are too long to trust to datagrams.

use std::rc::Rc;

use bytes::Bytes;
use cachebed_metrics::counter;
use cachebed_units::{NodeId, Span};
use futures::TryStreamExt;
use http::{Method, StatusCode};

use super::catalogue::{Announcement, ClusterId};
use super::centre::Centre;
use super::report::Report;
use crate::peering::PEER_FAILURES;
use crate::{Body, Chunk, Context, Headers, Request, Response, Server, Url};

const PATH: &str = "/affinity";
const PLANNED: &str = "affinity-planned";

fn url_of(centre: NodeId) -> Url {
    Url::from_parts(&centre.address().to_string(), PATH).expect("an address is a host")
}

fn count_message(context: &Context, headers: &Headers, body: &[u8]) {
    context.count(counter::CONTROL_MESSAGES, 1);
    context.count(counter::CONTROL_BYTES, (headers.wire_length() + body.len()) as u64);
}

/// `None` if `centre` is dead or unwilling, or is silent for `patience`.
pub(super) async fn send_report(
    context: &Rc<Context>,
    centre: NodeId,
    report: &Report,
    patience: Span,
) -> Option<Announcement> {
    let mut request =
        Request { method: Method::POST, body: report.encode(), ..Request::get(url_of(centre)) };
    request.headers.append("content-length", request.body.len());
    count_message(context, &request.headers, &request.body);
    let answer = context.fetch(Server::proxy(centre), request, patience).await;
    let announcement = async { read(answer.ok()?).await }.await;
    if announcement.is_none() {
        context.count(PEER_FAILURES, 1);
    }
    announcement
}

async fn read(response: Response) -> Option<Announcement> {
    if response.status != StatusCode::OK {
        return None;
    }
    let planned = response.headers.list(PLANNED).map(|id| id.parse().ok().map(ClusterId));
    let planned = planned.collect::<Option<_>>()?;
    let chunks: Vec<Chunk> = response.body.try_collect().await.ok()?;
    let real = |chunk| if let Chunk::Bytes(bytes) = chunk { Some(bytes) } else { None };
    let parts: Vec<Bytes> = chunks.into_iter().map(real).collect::<Option<_>>()?;
    Some(Announcement { catalogue: parts.concat().into(), planned })
}

pub(super) fn is_report(context: &Context, request: &Request) -> bool {
    request.method == Method::POST && request.url == url_of(context.id())
}

pub(super) async fn answer(
    context: &Context,
    centre: &Rc<Centre>,
    from: NodeId,
    request: &Request,
) -> Response {
    let Some(report) = Report::decode(&request.body) else {
        context.count(counter::MALFORMED_MESSAGES, 1);
        return Response::empty(StatusCode::BAD_REQUEST);
    };
    let Some(Announcement { catalogue, planned }) = centre.consult(from, report).await else {
        return Response::empty(StatusCode::FORBIDDEN);
    };
    let mut headers = Headers::default();
    headers.append("content-length", catalogue.len());
    planned.iter().for_each(|id| headers.append(PLANNED, id.0));
    count_message(context, &headers, &catalogue);
    Response { status: StatusCode::OK, headers, body: Body::whole(Chunk::Bytes(catalogue)) }
}
