//! Who had a response's body, told by `Cache-Status` (RFC 9211) or the older `X-Cache`.
//!
//! Each cache adds a member to the list, so the last is that of the cache nearest the client.

use cachebed_metrics::Served;

use crate::Headers;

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

pub(crate) fn is_provenance(field: &str) -> bool {
    field == FIELD || field == OLD_FIELD
}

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
    headers.append(FIELD, member);
}

pub(crate) fn served(headers: &Headers) -> Served {
    let hits = headers.list(FIELD).map(is_hit).chain(headers.list(OLD_FIELD).map(is_old_hit));
    hits.fold(Served::Origin, |upstream, hit| match (hit, upstream) {
        (true, _) => Served::Local,
        (false, Served::Origin) => Served::Origin,
        (false, _) => Served::Peer,
    })
}

fn is_hit(member: &str) -> bool {
    member
        .split(';')
        .skip(1)
        .any(|parameter| matches!(parameter.trim(), "hit" | "collapsed" | "fwd-status=304"))
}

fn is_old_hit(member: &str) -> bool {
    ["HIT", "REVALIDATED", "STALE", "UPDATING"].iter().any(|word| member.starts_with(word))
}
