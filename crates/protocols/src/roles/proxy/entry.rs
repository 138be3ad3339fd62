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

    /// Whether a 304 with these fields is about this response, and no other (section 4.3.4).
    pub fn is_confirmed_by(&self, update: &Headers) -> bool {
        let tags = freshness::opaque_tag(&self.headers).zip(freshness::opaque_tag(update));
        tags.is_none_or(|(own, confirmed)| own == confirmed)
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
        // With the old `Date`, an `Expires` that has passed would give a whole new lifetime.
        let mut headers = self.headers.keeping(|name| name != "date" && update.get(name).is_none());
        headers.extend(&update);
        Self::new(context, request, requested, self.status, &headers)
    }

    /// Whether this is the variant that `request` would get.
    pub fn suits(&self, request: &Request) -> bool {
        self.selected_by
            .as_ref()
            .is_none_or(|fields| **fields == selecting_fields(&self.headers, request))
    }

    /// Whether this may answer a request that waited for another's fetch. It may even if it has
    /// expired on the way, unless the origin forbids that (sections 4.2.4 and 5.2.2.4).
    pub fn may_be_shared(&self, now: Time) -> bool {
        let says = |directive| self.headers.directive(directive).is_some();
        // `no-cache` makes the lifetime zero.
        self.is_fresh(now)
            || !["no-cache", "must-revalidate", "proxy-revalidate", "s-maxage"]
                .into_iter()
                .any(says)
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

    pub fn is_fresh(&self, now: Time) -> bool {
        self.age(now) < self.lifetime
    }

    /// The first instant at which it is not fresh.
    pub fn expires(&self) -> Time {
        self.requested + (self.lifetime - self.initial_age)
    }

    fn age(&self, now: Time) -> Span {
        self.initial_age + (now - self.requested)
    }
}

impl Entry {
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
