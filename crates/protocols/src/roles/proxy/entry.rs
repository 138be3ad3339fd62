//! A stored response.

use cachebed_units::{Span, Time};
use http::{Method, StatusCode};

use super::freshness;
use crate::provenance::{self, Handling};
use crate::{Body, Chunk, Context, Headers, Request, Response};

#[derive(Clone)]
pub(super) struct Entry {
    pub head: Head,
    /// For a synthetic object, only its description.
    pub body: Chunk,
}

#[derive(Clone)]
pub(super) struct Head {
    status: StatusCode,
    pub headers: Headers,
    /// The request's values of the fields that `Vary` names; `None` if it names none.
    selected_by: Option<Box<Headers>>,
    requested: Time,
    /// The response's age when it was requested.
    initial_age: Span,
    lifetime: Span,
}

impl Head {
    /// `None` if the response may not be stored.
    pub fn new(
        context: &Context,
        request: &Request,
        requested: Time,
        status: StatusCode,
        headers: &Headers,
    ) -> Option<Self> {
        let lifetime = freshness::lifetime(
            status,
            headers,
            request.url.is_dynamic(),
            context.date_at(context.now()),
        )?;
        Some(Self {
            status,
            headers: headers.without(&provenance::JOURNEY_FIELDS),
            selected_by: headers.get("vary").map(|_| Box::new(selecting_fields(headers, request))),
            requested,
            // `Date` is left out of the age, as section 4.2.3 allows: its whole seconds would
            // shorten every lifetime by a random part of one.
            initial_age: headers
                .list("age")
                .next()
                .and_then(freshness::delta_seconds)
                .unwrap_or_default(),
            lifetime,
        })
    }

    /// This head brought up to date by a 304's fields (section 3.2).
    pub fn refreshed(
        &self,
        context: &Context,
        request: &Request,
        requested: Time,
        update: &Headers,
    ) -> Option<Self> {
        let update = update.keeping(|name| name != "content-length");
        let mut headers = self.headers.keeping(|name| update.get(name).is_none());
        headers.extend(&update);
        Self::new(context, request, requested, self.status, &headers)
    }

    /// Whether this is the variant that `request` would get.
    pub fn suits(&self, request: &Request) -> bool {
        self.selected_by
            .as_ref()
            .is_none_or(|fields| **fields == selecting_fields(&self.headers, request))
    }

    pub fn respond(
        &self,
        request: &Request,
        now: Time,
        handling: Handling,
        body: impl FnOnce() -> Body,
    ) -> Response {
        let mut headers = Headers::with_room();
        headers.extend(&self.headers);
        headers.append("age", self.age(now).as_secs());
        provenance::add(&mut headers, handling);
        if self.status == StatusCode::OK
            && freshness::is_unmodified(&request.headers, &self.headers)
        {
            headers.remove("content-length");
            return Response { status: StatusCode::NOT_MODIFIED, headers, body: Body::empty() };
        }
        Response {
            status: self.status,
            headers,
            body: if request.method == Method::HEAD { Body::empty() } else { body() },
        }
    }

    fn age(&self, now: Time) -> Span {
        self.initial_age + (now - self.requested)
    }
}

impl Entry {
    pub fn is_fresh(&self, now: Time) -> bool {
        self.head.age(now) < self.head.lifetime
    }

    /// Whether it is fresh enough for this request's own directives too.
    pub fn satisfies(&self, request: &Request, now: Time) -> bool {
        let (age, asked) = (self.head.age(now), &request.headers);
        age + freshness::seconds(asked, "min-fresh").unwrap_or_default() < self.head.lifetime
            && freshness::seconds(asked, "max-age").is_none_or(|oldest| age <= oldest)
            && !freshness::insists_on_origin(asked)
    }
}

fn selecting_fields(response: &Headers, request: &Request) -> Headers {
    request
        .headers
        .keeping(|name| response.list("vary").any(|varied| varied.eq_ignore_ascii_case(name)))
}
