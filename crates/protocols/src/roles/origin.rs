//! The origin: it makes any synthetic object that a URL names.

use std::rc::Rc;
use std::time::Duration;

use cachebed_metrics::counter;
use cachebed_units::{ByteSize, ObjectId, Span, Time};
use futures::StreamExt;
use http::{Method, StatusCode};
use httpdate::HttpDate;

use super::load::Load;
use super::proxy::freshness;
use crate::content::{draw_for, version_at};
use crate::{Body, Content, Context, Headers, Protocol, Request, Response};

const YEAR: Span = Span::from_secs(365 * 86_400);

pub struct Origin {
    pub context: Rc<Context>,
    pub(super) protocol: Rc<dyn Protocol>,
    settings: cachebed_spec::Origin,
    load: Load,
}

impl Origin {
    pub(super) fn new(
        settings: cachebed_spec::Origin,
        context: Rc<Context>,
        protocol: Rc<dyn Protocol>,
    ) -> Rc<Self> {
        Rc::new(Self { context, protocol, load: Load::new(settings.slowdown), settings })
    }

    pub fn requests_in_progress(&self) -> u32 {
        self.load.in_progress()
    }

    /// Answers with the object after the service time, or refuses at once if the origin is full.
    pub async fn serve(&self, request: Request) -> Response {
        self.serve_amended(request, |_, _| {}).await
    }

    /// As [`Self::serve`], but `amend` may change any answer but a refusal before it is counted.
    pub async fn serve_amended(
        &self,
        request: Request,
        amend: impl FnOnce(&Request, &mut Response),
    ) -> Response {
        self.context.count_for(&request, counter::ORIGIN_REQUESTS, 1);
        if self.settings.concurrency.is_some_and(|most| self.load.in_progress() >= most.get()) {
            self.context.count_for(&request, counter::ORIGIN_REFUSALS, 1);
            return Response::empty(StatusCode::SERVICE_UNAVAILABLE);
        }
        let place = self.load.enter();
        self.load.spend(&self.context, self.settings.service_time, self.settings.reply_time).await;
        let mut response = match request.url.object() {
            _ if !matches!(request.method, Method::GET | Method::HEAD) => {
                Response::empty(StatusCode::NOT_IMPLEMENTED)
            }
            Some((object, size)) => self.represent(&request, object, size),
            None => Response::empty(StatusCode::NOT_FOUND),
        };
        amend(&request, &mut response);
        self.context.count_for(
            &request,
            counter::ORIGIN_BYTES,
            response.body.ready_length().unwrap_or(0),
        );
        if self.settings.concurrency.is_some() && response.body.ready_length() != Some(0) {
            // The place is taken until the body has been handed over.
            response.body = Body::streamed(response.body.inspect(move |_| {
                let _held = &place;
            }));
        }
        response
    }

    fn represent(&self, request: &Request, object: ObjectId, size: ByteSize) -> Response {
        let now = self.context.now();
        let (version, changed) = version_at(object, self.settings.changes_every, now);
        let content = Content { object, version, size };
        let modified = changed
            .map_or(self.context.date_at(Time::ZERO) - Duration::from(YEAR), |at| {
                self.context.date_at(at)
            });
        let mut headers = Headers::with_room();
        headers.append("etag", content);
        if request.url.is_dynamic() {
            headers.append("cache-control", "no-store");
        } else {
            let max_age = self.settings.max_age.map_or(YEAR, |range| draw_for(object, 0, range));
            headers.append(
                "cache-control",
                format_args!("max-age={}", max_age.as_secs_f64().round() as u64),
            );
        }
        headers.append("date", HttpDate::from(self.context.date_at(now)));
        headers.append("last-modified", HttpDate::from(modified));
        if freshness::is_unmodified(&request.headers, &headers) {
            return Response { status: StatusCode::NOT_MODIFIED, headers, body: Body::empty() };
        }
        headers.append("content-length", size.0);
        let body = if request.method == Method::HEAD {
            Body::empty()
        } else {
            Body::whole(content.into())
        };
        Response { status: StatusCode::OK, headers, body }
    }
}
