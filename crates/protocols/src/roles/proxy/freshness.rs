//! The rules of RFC 9111 for a shared cache.

use std::time::SystemTime;

use cachebed_units::Span;
use http::{Method, StatusCode};

use crate::{Headers, Request};

/// Statuses that may be cached without being marked so (RFC 9110, section 15.1), less 206.
const CACHEABLE_BY_DEFAULT: [u16; 11] = [200, 203, 204, 300, 301, 308, 404, 405, 410, 414, 501];
const LONGEST_GUESS: Span = Span::from_secs(86_400);

/// Whether a request that missed may wait for, and leave behind, a stored response.
pub(super) fn may_use_cache(request: &Request) -> bool {
    let is_for_origin = |(name, _): (&str, &str)| {
        matches!(name, "range" | "authorization" | "if-match" | "if-unmodified-since")
    };
    request.method == Method::GET
        && request.headers.directive("no-store").is_none()
        && !request.headers.iter().any(is_for_origin)
}

/// Whether the client wants the origin's word, however fresh a cached copy is.
pub(super) fn insists_on_origin(request: &Headers) -> bool {
    request.directive("no-cache").is_some()
        || request.directive("max-age") == Some("0")
        || (request.get("cache-control").is_none()
            && request.list("pragma").any(|member| member == "no-cache"))
}

/// A directive's argument. One that is no number counts as zero, which is the safe reading.
pub(super) fn seconds(headers: &Headers, directive: &str) -> Option<Span> {
    headers.directive(directive).map(|argument| delta_seconds(argument).unwrap_or_default())
}

/// A number too large to hold counts as the largest (section 1.2.2).
pub(super) fn delta_seconds(text: &str) -> Option<Span> {
    let is_number = !text.is_empty() && text.bytes().all(|byte| byte.is_ascii_digit());
    is_number.then(|| Span::from_secs(text.parse().unwrap_or(u64::MAX)))
}

fn date(headers: &Headers, field: &str) -> Option<SystemTime> {
    httpdate::parse_http_date(headers.get(field)?).ok()
}

/// How long a response stays fresh (section 4.2.1), or `None` if it may not be stored (section 3).
pub(super) fn lifetime(
    status: StatusCode,
    headers: &Headers,
    is_dynamic: bool,
    received: SystemTime,
) -> Option<Span> {
    let is_personal = headers.directive("private").is_some() || headers.get("set-cookie").is_some();
    let is_partial = matches!(status, StatusCode::PARTIAL_CONTENT | StatusCode::NOT_MODIFIED);
    if is_personal
        || is_partial
        || headers.directive("no-store").is_some()
        || headers.list("vary").any(|field| field == "*")
    {
        return None;
    }
    let generated = || date(headers, "date").unwrap_or(received);
    let between =
        |earlier, later: SystemTime| Span::from(later.duration_since(earlier).unwrap_or_default());
    // An `Expires` that is no date means that the response has expired.
    let expires = || {
        headers
            .get("expires")
            .map(|_| date(headers, "expires").map_or(Span::ZERO, |at| between(generated(), at)))
    };
    let stated =
        seconds(headers, "s-maxage").or_else(|| seconds(headers, "max-age")).or_else(expires);
    let guessed = || {
        let has_validator = headers.get("etag").or(headers.get("last-modified")).is_some();
        let unchanged_for = date(headers, "last-modified")
            .filter(|_| !is_dynamic)
            .map(|at| between(at, generated()));
        let may_guess = CACHEABLE_BY_DEFAULT.contains(&status.as_u16())
            || headers.directive("public").is_some();
        (may_guess && has_validator)
            .then(|| (unchanged_for.unwrap_or_default() / 10).min(LONGEST_GUESS))
    };
    stated
        .or_else(guessed)
        .map(|lifetime| if headers.directive("no-cache").is_some() { Span::ZERO } else { lifetime })
}

/// The entity tag, weak or not.
pub(super) fn opaque_tag(response: &Headers) -> Option<&str> {
    response.get("etag").map(|tag| tag.trim_start_matches("W/"))
}

/// Whether a conditional request already has the representation with these fields (RFC 9110, section 13.2.2).
pub(crate) fn is_unmodified(request: &Headers, response: &Headers) -> bool {
    if request.get("if-none-match").is_some() {
        let current = opaque_tag(response);
        return request
            .list("if-none-match")
            .any(|tag| tag == "*" || Some(tag.trim_start_matches("W/")) == current);
    }
    date(request, "if-modified-since")
        .is_some_and(|since| date(response, "last-modified").is_some_and(|at| at <= since))
}

#[cfg(test)]
mod tests {
    use super::*;

    const DATE: (&str, &str) = ("date", "Sat, 11 Jan 2020 00:00:00 GMT");
    const MODIFIED: (&str, &str) = ("last-modified", "Fri, 10 Jan 2020 00:00:00 GMT");

    fn headers(fields: &[(&str, &str)]) -> Headers {
        let mut headers = Headers::default();
        fields.iter().for_each(|(name, value)| headers.append(name, value));
        headers
    }

    fn lifetime_in_seconds(status: u16, fields: &[(&str, &str)]) -> Option<u64> {
        lifetime(status.try_into().unwrap(), &headers(fields), false, SystemTime::UNIX_EPOCH)
            .map(Span::as_secs)
    }

    #[test]
    fn lifetimes_follow_the_order_of_precedence() {
        let expires = ("expires", "Sat, 11 Jan 2020 00:01:00 GMT");
        assert_eq!(
            lifetime_in_seconds(
                200,
                &[("cache-control", "max-age=5, S-MaxAge=\"7\""), expires, DATE]
            ),
            Some(7)
        );
        assert_eq!(
            lifetime_in_seconds(200, &[("cache-control", "max-age=5"), expires, DATE]),
            Some(5)
        );
        assert_eq!(lifetime_in_seconds(200, &[expires, DATE, MODIFIED]), Some(60));
        assert_eq!(lifetime_in_seconds(200, &[("expires", "0"), DATE, MODIFIED]), Some(0));
        assert_eq!(lifetime_in_seconds(200, &[DATE, MODIFIED]), Some(8640));
        assert_eq!(lifetime_in_seconds(200, &[("cache-control", "no-cache, max-age=5")]), Some(0));
    }

    #[test]
    fn seconds_that_overflow_are_many_and_others_that_are_no_number_are_none() {
        let lifetime = |directive| lifetime_in_seconds(200, &[("cache-control", directive)]);
        assert!(lifetime("max-age=99999999999999999999") >= Some(1 << 31));
        assert_eq!(["max-age=-1", "max-age=+5", "max-age"].map(lifetime), [Some(0); 3]);
    }

    #[test]
    fn what_a_shared_cache_must_not_keep_is_refused() {
        for field in [
            ("cache-control", "no-store"),
            ("cache-control", "private"),
            ("vary", "*"),
            ("set-cookie", "a=b"),
        ] {
            assert_eq!(
                lifetime_in_seconds(200, &[("cache-control", "max-age=5"), field]),
                None,
                "{field:?}"
            );
        }
        assert_eq!(lifetime_in_seconds(206, &[("cache-control", "max-age=5")]), None);
        assert_eq!(lifetime_in_seconds(302, &[DATE, MODIFIED]), None);
    }

    #[test]
    fn an_entity_tag_outranks_a_date() {
        let stored = headers(&[("etag", "\"b\""), MODIFIED]);
        let since = ("if-modified-since", DATE.1);
        assert!(is_unmodified(&headers(&[since]), &stored));
        assert!(is_unmodified(&headers(&[("if-none-match", "\"a\", W/\"b\"")]), &stored));
        assert!(!is_unmodified(&headers(&[("if-none-match", "\"a\""), since]), &stored));
    }
}
