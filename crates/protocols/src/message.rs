//! HTTP messages, small enough to keep millions of them in simulated caches.

mod body;
mod headers;
pub(crate) mod text;
mod url;

pub use body::{Body, Chunk};
use bytes::Bytes;
pub use headers::Headers;
use http::{Method, StatusCode};
pub use url::Url;

use crate::FetchError;

const WARM_UP: &str = "x-warm-up";

#[derive(Clone, Debug)]
pub struct Request {
    pub method: Method,
    pub url: Url,
    /// Without `Host`, which follows from the URL, and without hop-by-hop fields.
    pub headers: Headers,
    pub body: Bytes,
}

impl Request {
    pub fn get(url: Url) -> Self {
        Self { method: Method::GET, url, headers: Headers::default(), body: Bytes::new() }
    }

    /// Whether this serves a request that was scheduled during warm-up. The mark travels with it,
    /// so that all nodes leave out the same requests.
    pub fn is_warm_up(&self) -> bool {
        self.headers.get(WARM_UP).is_some()
    }

    pub(crate) fn mark_warm_up(&mut self) {
        self.headers.append(WARM_UP, 1);
    }

    /// Tells a cache to answer from its store or not at all.
    pub fn only_if_cached(mut self) -> Self {
        self.headers.append("cache-control", "only-if-cached");
        self
    }
}

pub struct Response {
    pub status: StatusCode,
    pub headers: Headers,
    pub body: Body,
}

impl Response {
    pub fn empty(status: StatusCode) -> Self {
        Self { status, headers: Headers::default(), body: Body::empty() }
    }

    /// What a proxy answers when its own fetch failed.
    pub fn from_error(error: FetchError) -> Self {
        let status = if error == FetchError::Timeout {
            StatusCode::GATEWAY_TIMEOUT
        } else {
            StatusCode::BAD_GATEWAY
        };
        let mut response = Self::empty(status);
        response.headers.append("proxy-status", format_args!("cachebed; error={error}"));
        response
    }

    /// The error that [`Response::from_error`] was given.
    pub(crate) fn upstream_error(&self) -> Option<FetchError> {
        let (_, name) = self.headers.get("proxy-status")?.split_once("error=")?;
        FetchError::NAMES.iter().find(|(_, known)| *known == name).map(|(error, _)| *error)
    }

    /// Whether this gives or confirms the object that was asked for.
    pub fn has_object(&self) -> bool {
        matches!(self.status, StatusCode::OK | StatusCode::NOT_MODIFIED)
    }
}
