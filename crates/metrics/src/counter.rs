//! The names of the counters that the roles keep. Protocols declare further ones of their own.

pub const ORIGIN_REQUESTS: &str = "origin_requests";
pub const ORIGIN_BYTES: &str = "origin_bytes";
pub const ORIGIN_REFUSALS: &str = "origin_refusals";
pub const PROXY_REQUESTS: &str = "proxy_requests";
pub const PROXY_HITS: &str = "proxy_hits";
/// Misses that waited for another request's fetch.
pub const COLLAPSED: &str = "collapsed";
/// Expired copies that turned out to be current.
pub const REVALIDATIONS: &str = "revalidations";
/// Responses from a cache that held an older version than the origin's.
pub const STALE_HITS: &str = "stale_hits";
/// Fetches from a peer that did not have what it was believed to have.
pub const FALSE_HITS: &str = "false_hits";
pub const CONTROL_MESSAGES: &str = "control_messages";
pub const CONTROL_BYTES: &str = "control_bytes";
pub const MALFORMED_MESSAGES: &str = "malformed_messages";

/// Every trial reports these, even at zero.
pub const STANDARD: [&str; 12] = [
    ORIGIN_REQUESTS,
    ORIGIN_BYTES,
    ORIGIN_REFUSALS,
    PROXY_REQUESTS,
    PROXY_HITS,
    COLLAPSED,
    REVALIDATIONS,
    STALE_HITS,
    FALSE_HITS,
    CONTROL_MESSAGES,
    CONTROL_BYTES,
    MALFORMED_MESSAGES,
];

/// A level: what a node holds to know of other nodes' contents.
pub const DIRECTORY_BYTES: &str = "directory_bytes";
