//! Who had a response's body, told by `Cache-Status` (RFC 9211) or the older `X-Cache`.
//!
//! Each cache adds a member to the list, so the last is that of the cache nearest the client.

use cachebed_metrics::Served;

use crate::Headers;
use crate::message::text::parts;

const FIELD: &str = "cache-status";
const OLD_FIELD: &str = "x-cache";

/// How one cache dealt with a request.
#[derive(Clone, Copy)]
pub(crate) enum Handling {
    Hit,
    Collapsed,
    Revalidated,
    Miss,
    Bypass,
}

/// The fields that tell of one response's journey, and are not stored with it.
pub(crate) const JOURNEY_FIELDS: [&str; 3] = ["age", FIELD, OLD_FIELD];

pub(crate) fn add(headers: &mut Headers, handling: Handling) {
    if headers.get(OLD_FIELD).is_some() {
        let hits: Vec<bool> = headers.list(OLD_FIELD).map(is_old_hit).collect();
        headers.remove(OLD_FIELD);
        hits.iter().for_each(|hit| {
            headers.append(FIELD, if *hit { "upstream; hit" } else { "upstream; fwd=miss" })
        });
    }
    let member = match handling {
        Handling::Hit => "cachebed; hit",
        Handling::Collapsed => "cachebed; fwd=miss; collapsed",
        Handling::Revalidated => "cachebed; fwd=stale; fwd-status=304",
        Handling::Miss => "cachebed; fwd=miss",
        Handling::Bypass => "cachebed; fwd=bypass",
    };
    headers.append_text(FIELD, member);
}

pub(crate) fn served(headers: &Headers) -> Served {
    let hits = headers.list(FIELD).map(is_hit).chain(headers.list(OLD_FIELD).map(is_old_hit));
    hits.fold(Served::Origin, |upstream, hit| match (hit, upstream) {
        (true, _) => Served::Local,
        (false, Served::Origin) => Served::Origin,
        (false, _) => Served::Peer,
    })
}

/// Whether the last cache took the body from its store. `None` if no cache has handled the response.
pub(crate) fn is_from_last_store(headers: &Headers) -> Option<bool> {
    headers.list(FIELD).last().map(|member| is_hit(member) && !member.ends_with("collapsed"))
}

fn is_hit(member: &str) -> bool {
    parts(member, b';')
        .skip(1)
        .any(|parameter| matches!(parameter.trim_ascii(), "hit" | "collapsed" | "fwd-status=304"))
}

fn is_old_hit(member: &str) -> bool {
    ["HIT", "REVALIDATED", "STALE", "UPDATING"].iter().any(|word| member.starts_with(word))
}
